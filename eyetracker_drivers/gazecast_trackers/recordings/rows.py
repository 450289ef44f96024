"""Reads a table row by row, telling samples from text and naming any cell that is unclear."""

import csv
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.export import Floats, FormatError
from gazecast_trackers.recordings.stamps import StampReader, is_stamp

MESSAGE_WORD = "MSG"
SWAP_MARKS = str.maketrans(",.", ".,")

_SPREADSHEET_ERROR = re.compile(r"#+|#n/?[av]|#[\w/]+[!?]", re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d_]")


class TextRow(NamedTuple):
    """A row among the samples that is none."""

    following: int
    """The block's row that comes after it."""
    text: str
    time: float
    """NaN if it gives none."""
    in_time_column: bool
    """If not, `time` is just a number that stands where loggers put a message's time."""


class Block(NamedTuple):
    """Some consecutive rows of a table, by column."""

    time: Floats
    """Never missing. All 0 in a table without time."""
    numbers: dict[int, Floats]
    texts: dict[int, NDArray[Any]]
    text_rows: list[TextRow]


@dataclass(kw_only=True)
class Table:
    """How a table is written, and which of its columns are wanted."""

    separator: str
    names: list[str]
    """The header's cells; for a table without one, whatever should name its columns."""
    time: int | None
    positions: list[int]
    """The columns of gaze coordinates."""
    scores: list[int] = field(default_factory=list)
    """Other columns to read as numbers."""
    textual: list[int] = field(default_factory=list)
    decimal: str | None = None
    missing: str | None = None
    """What the format writes for a missing number. Knowing it only makes reading quicker."""
    stamped: bool = False
    """Whether times are dates or clock readings."""
    strict: bool = False
    """Whether a row of text is an error, and not a message."""
    only_samples_have: tuple[int, str] | None = None
    """A column and a key. Rows with another hold text where the numbers would be."""

    @property
    def numeric(self) -> list[int]:
        """The columns to read as numbers, without time."""
        return self.positions + self.scores

    @property
    def may_clash(self) -> bool:
        """Whether surplus cells could be the halves of numbers such as 0,004."""
        return self.separator == "," and self.decimal != "point"

    def block(self, numbers: Floats, texts: NDArray[Any], text_rows: list[TextRow]) -> Block:
        """From rows of time followed by `numeric`, and rows of `textual`."""
        return Block(
            numbers[:, 0],
            dict(zip(self.numeric, numbers.T[1:], strict=True)),
            dict(zip(self.textual, texts.T, strict=True)),
            text_rows,
        )


def has_open_quote(text: str) -> bool:
    """Whether a quotation mark lacks its partner."""
    return '"' in text and text.count('"') % 2 == 1


class RowReader:
    """Reads the lines of one table, in order, however irregular they are."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._numeric = table.numeric
        self._width = max([table.time or 0, *table.numeric, *table.textual]) + 1
        self._stamps = StampReader() if table.stamped else None
        self.first_fault: str | None = None
        """Why the first row of text that was as wide as a sample is none."""
        self.doubtful_lines: list[int] = []
        """Rows that were taken as text, though only their time is unlike a sample's."""

    def read(self, lines: list[str], lines_above: int) -> Block:
        """Raises `FormatError` for a row that is neither a sample nor text."""
        table = self._table
        numbers: list[list[float]] = []
        texts = []
        text_rows = []
        text = "".join(lines)
        # Strictness catches a quote that never closes. Tab-separated exports do not escape theirs.
        strict = table.separator != "\t" and has_open_quote(text)
        may_swallow_lines = table.separator == "\t" and '"' in text
        rows = csv.reader(lines, delimiter=table.separator, skipinitialspace=True, strict=strict)
        try:
            for row in rows:
                if may_swallow_lines:
                    _refuse_open_quote(row)
                values = self._simple_numbers(row)
                if values is None and self._holds_data(row):
                    values = self._numbers_unless_text(row, lines_above + rows.line_num)
                    if values is None:
                        text_rows.append(self._text_row(row, len(numbers)))
                if values is not None:
                    row += [""] * (self._width - len(row))
                    numbers.append(values)
                    texts.append([row[index] for index in table.textual])
        except (ValueError, csv.Error) as error:
            raise FormatError(f"line {lines_above + rows.line_num}: {error}") from error
        return table.block(
            np.array(numbers, np.float64).reshape(len(numbers), 1 + len(self._numeric)),
            np.array(texts, object).reshape(len(texts), len(table.textual)),
            text_rows,
        )

    def _simple_numbers(self, row: list[str]) -> list[float] | None:
        """A short cut for the usual row, which is ten times quicker. None for any other."""
        table = self._table
        if len(row) < self._width or row[0].startswith(("#", MESSAGE_WORD)):
            return None
        if len(row) > len(table.names) and table.may_clash:
            return None
        wanted = [row[index] or "nan" for index in self._numeric]
        if table.time is None:
            wanted.insert(0, "0")
        elif self._stamps is None:
            wanted.insert(0, row[table.time])
        if "_" in "".join(wanted):  # Python would read 1_0 as 10.
            return None
        if table.decimal == "comma":
            wanted = [cell.translate(SWAP_MARKS) for cell in wanted]
        try:
            values = list(map(float, wanted))
            if self._stamps is not None:
                values.insert(0, self._time(row))
        except ValueError:
            return None
        return values if math.isfinite(values[0]) else None

    def _holds_data(self, row: list[str]) -> bool:
        """Not blank, not a comment, and not the header again."""
        table = self._table
        first = next(filter(None, map(cells.clean, row)), "")
        if not first:
            # Where time is counted in rows, a row of empty cells is lost gaze and must count.
            return table.time is None and len(row) > 1
        if first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first):
            return False
        column = table.positions[0] if table.time is None else table.time
        name = cells.key(table.names[column])
        return not name or cells.key(_cell(row, column)) != name

    def _numbers_unless_text(self, row: list[str], line: int) -> list[float] | None:
        table = self._table
        if table.strict:
            return self._numbers(row)
        if _cell(row, 0) == MESSAGE_WORD and table.only_samples_have is None:
            return None
        try:
            values = self._numbers(row)
        except ValueError as error:
            if self._is_lost_in_words(row):
                return [self._time(row)] + [math.nan] * len(self._numeric)
            if not self._is_text(row, line):
                raise
            if len(row) >= self._width:
                self.first_fault = self.first_fault or f"line {line}: {error}"
            return None
        ends_before_gaze = len(row) <= min(table.positions, default=0)
        if ends_before_gaze and table.only_samples_have is None and _is_words(row[-1]):
            return None
        return values

    def _is_lost_in_words(self, row: list[str]) -> bool:
        """Such as "blink" for both x and y."""
        words = {_cell(row, index) for index in self._table.positions}
        return len(words) == 1 and _is_words(words.pop()) and self._has_time(row)

    def _is_text(self, row: list[str], line: int) -> bool:
        """For a row that cannot be read as a sample: whether it is text, or a damaged sample."""
        table = self._table
        positions = [_cell(row, index) for index in table.positions]
        numbers = [cell for cell in positions if _is_number(cell)]
        has_full_width = len(row) == len(table.names)
        if self._has_time(row):
            return any(map(_is_words, positions)) and not (numbers and has_full_width)
        time = _cell(row, table.time or 0)
        if not numbers:
            return not _SPREADSHEET_ERROR.fullmatch(time)
        if has_full_width and not any(map(_is_words, positions)):
            if _is_words(time):
                self.doubtful_lines.append(line)
            return _is_words(time)
        return any(map(_is_words, row))

    def _has_time(self, row: list[str]) -> bool:
        try:
            self._time(row)
        except ValueError:
            return False
        return True

    def _text_row(self, row: list[str], following: int) -> TextRow:
        table = self._table
        words = list(map(cells.clean, row))
        time = math.nan
        in_time_column = False
        if words[0] == MESSAGE_WORD:
            words = [word for word in words[1:] if word and not is_stamp(word)]
            if len(words) > 1 and _is_number(words[0]):
                time = cells.number(words.pop(0), table.decimal or "point")
        elif table.time is not None and self._has_time(row):
            time = self._time(row)
            in_time_column = True
            del words[table.time]
        if table.stamped and not in_time_column:
            time = math.nan
        return TextRow(following, " ".join(filter(None, words)), time, in_time_column)

    def _numbers(self, row: list[str]) -> list[float]:
        table = self._table
        surplus = any(map(cells.clean, row[len(table.names) :]))
        if table.may_clash and surplus and all(cell.lstrip("-").isdigit() for cell in row[:2]):
            raise ValueError("decimal commas clash with the separator; use decimal points")
        time = self._time(row)
        if table.only_samples_have is not None:
            column, sample_key = table.only_samples_have
            if cells.key(_cell(row, column)) != sample_key:
                return [time] + [math.nan] * len(self._numeric)
        values = [time]
        for index in self._numeric:
            try:
                values.append(cells.number(_cell(row, index), table.decimal))
            except ValueError as error:
                raise self._fault(row, index, error) from None
        return values

    def _time(self, row: list[str]) -> float:
        column = self._table.time
        if column is None:
            return 0.0
        try:
            if self._stamps is not None:
                return self._stamps.seconds(_cell(row, column))
            time = cells.number(_cell(row, column), self._table.decimal)
        except ValueError as error:
            raise self._fault(row, column, error) from None
        if not math.isfinite(time):
            raise self._fault(row, column, "is not a time")
        return time

    def _fault(self, row: list[str], column: int, reason: object) -> ValueError:
        name = cells.clean(self._table.names[column])
        return ValueError(f"{name} is {_cell(row, column)[:40]!r}, which {reason}")


def _refuse_open_quote(row: list[str]) -> None:
    if any("\t" in cell and "\n" in cell for cell in row):
        raise ValueError("a quotation mark is not closed on its line")


def _cell(row: list[str], column: int) -> str:
    return cells.clean(row[column]) if column < len(row) else ""


def _is_number(cell: str) -> bool:
    value = cells.rough_number(cell)
    return value is not None and not math.isnan(value)


def _is_words(cell: str) -> bool:
    """Text that somebody wrote: not a number, a missing value, a date or a spreadsheet's error."""
    if not _LETTER.search(cell) or _SPREADSHEET_ERROR.fullmatch(cells.clean(cell)):
        return False
    return cells.rough_number(cell) is None and not is_stamp(cell)
