"""A table's header, with what lies just above and below it: the evidence for its format."""

import csv
import functools
import re
from collections.abc import Sequence

from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.export import FormatError


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without their quotes. Empty if it is not a row."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


class Header:
    """A row of column names, searched without regard to case, spaces or punctuation.

    `above` is the file's text before the header, and `below` its first lines after it.
    Patterns are regular expressions for a whole name as `cells.key` gives it.
    """

    def __init__(
        self, names: list[str], separator: str = "\t", above: str = "", below: Sequence[str] = ()
    ) -> None:
        self.names = names
        self.separator = separator
        self.above = above
        self.below = below
        self._keys = [cells.key(name) for name in names]
        # One search of these is far quicker than a match of each key.
        self._key_lines = "\n".join(self._keys)

    @functools.cached_property
    def rows(self) -> list[list[str]]:
        """The cells of the first lines below, without comments."""
        return [split(line, self.separator) for line in self.below if not line.startswith("#")]

    def column(self, index: int) -> list[str]:
        """This column's cell in each of `rows`, or an empty text where a row is too short."""
        return [cells.clean(row[index]) if index < len(row) else "" for row in self.rows]

    def find(self, *patterns: str) -> int | None:
        """Like `first`, but raises `FormatError` if two columns have the name that is found."""
        index = self.first(*patterns)
        if index is not None and self._keys.count(self._keys[index]) > 1:
            name = cells.clean(self.names[index])
            raise FormatError(f"it repeats the column {name!r}; pick by number with --columns")
        return index

    def first(self, *patterns: str) -> int | None:
        """The first column that matches the first of `patterns` that any does."""
        for pattern in patterns:
            found = re.search(f"^(?:{pattern})$", self._key_lines, re.MULTILINE)
            if found is not None:
                return self._key_lines.count("\n", 0, found.start())
        return None

    def each(self, *patterns: str) -> list[int]:
        """The first column for each of `patterns` that has one."""
        return [index for index in map(self.first, patterns) if index is not None]

    def has(self, pattern: str) -> bool:
        """Whether any column matches."""
        return self.first(pattern) is not None

    def named(self, name: str) -> int | None:
        """A column as a user gives it: by name, or by number from 1."""
        if name.isdecimal():
            return int(name) - 1 if 0 < int(name) <= len(self.names) else None
        return self.find(re.escape(cells.key(name))) if cells.key(name) else None
