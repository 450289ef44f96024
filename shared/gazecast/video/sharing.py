"""Lets the encoders of a live source's viewers do their common work on a picture only once."""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import av

T = TypeVar("T")


class SharedWork:
    """What has been made from one picture. It is forgotten when its last holder lets go."""

    def __init__(self, picture: av.VideoFrame) -> None:
        self.picture = picture
        self._lock = threading.Lock()
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` returned for this key before, on any thread, or else what it returns now."""
        with self._lock:
            if key not in self._made:
                self._made[key] = make()
            made: T = self._made[key]
        return made


# Each holds its picture, so no other picture can come to have the same id.
_held: weakref.WeakValueDictionary[int, SharedWork] = weakref.WeakValueDictionary()
_held_lock = threading.Lock()


def work_on(picture: av.VideoFrame, *, live: bool) -> SharedWork:
    """Keep the result for as long as the picture is in use.

    Only `live` work is shared. Offline, a caller may fill the same picture with new pixels.
    """
    if not live:
        return SharedWork(picture)
    with _held_lock:
        return _held.setdefault(id(picture), SharedWork(picture))
