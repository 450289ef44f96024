"""An iterator that can be read ahead without losing its place."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Lookahead(Generic[Item]):
    """Gives each item once. It holds only those that `ahead` has been asked for."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = iter(items)
        self._waiting: deque[Item] = deque()

    def __iter__(self) -> Iterator[Item]:
        return self

    def __next__(self) -> Item:
        return self._waiting.popleft() if self._waiting else next(self._items)

    def ahead(self) -> Iterator[Item]:
        """The items that are still to come, which stay so."""
        for index in itertools.count():
            if index == len(self._waiting):
                try:
                    self._waiting.append(next(self._items))
                except StopIteration:
                    return
            yield self._waiting[index]
