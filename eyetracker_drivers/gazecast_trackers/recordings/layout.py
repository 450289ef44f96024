"""Which columns of a table mean what."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.export import Bools, Export, Floats, FormatError
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.options import ReadOptions


class Score(NamedTuple):
    """A numeric column that grades an eye, and the test that a valid eye passes."""

    column: int
    passes: Callable[[Floats], Bools]


def between(column: int, low: float, high: float) -> Score:
    """A score that is valid from `low` to `high`."""
    return Score(column, lambda values: (low <= values) & (values <= high))


class Eye(NamedTuple):
    """The columns of one eye, or of a tracker's own average of two."""

    x: int
    y: int
    """The same as `x` where one cell holds "(x, y)"."""
    flag: int | None = None
    """A column of words or of 1 and 0."""
    score: Score | None = None


@dataclass
class Layout:
    """A table's format. Columns are counted from 0."""

    export: Export
    """Where the samples go, with what the format says about them."""
    time: int | None
    eyes: Sequence[Eye]
    _: KW_ONLY
    recording: int | None = None
    trial: Sequence[int] = ()
    """Columns that together name a trial."""
    screen: Sequence[int] = ()
    """Columns that together hold the screen's width and height in pixels."""
    events: Sequence[int] = ()
    """Columns that together make a message."""
    event_rows: bool = False
    """Whether a row with a message, and with neither gaze nor validity, is no sample."""
    blank_rows: bool = False
    """Whether any row with neither gaze nor validity is no sample."""
    kind: tuple[int, str] | None = None
    """A column, and the key that marks a sample in it."""
    valid_values: Sequence[str] = ()
    """What a valid eye's flag holds. Without them, anything but 0, "false" and the like."""
    escaped_events: bool = False
    """Whether a message may start with an apostrophe that is only there for spreadsheets."""
    missing: str | None = None
    """What the format writes for a missing number."""
    strict: bool = False
    """Whether a row of text is an error, and not a message."""

    @property
    def positions(self) -> list[int]:
        """The columns that hold one coordinate each."""
        return _unique([column for eye in self.eyes if eye.x != eye.y for column in (eye.x, eye.y)])

    @property
    def scores(self) -> list[int]:
        """The other columns to read as numbers, without time."""
        return _unique([eye.score.column for eye in self.eyes if eye.score is not None])

    @property
    def textual(self) -> list[int]:
        """The columns to read as text."""
        columns = [self.recording, *self.trial, *self.screen, *self.events]
        if self.kind is not None:
            columns.append(self.kind[0])
        columns += [eye.flag for eye in self.eyes]
        columns += [eye.x for eye in self.eyes if eye.x == eye.y]
        return _unique(columns)

    def with_validity(self, header: Header, options: ReadOptions) -> "Layout":
        """With the user's columns of validity, if any. Raises `FormatError` if one is not there."""
        if options.valid_column is None:
            return self
        names = [options.valid_column]
        if header.named(options.valid_column) is None:
            names = [name.strip() for name in options.valid_column.split(",")]
        if len(names) == 1:
            names *= len(self.eyes)
        if len(names) != len(self.eyes):
            raise FormatError("--valid-column takes one column, or one for each eye that is read")
        eyes = []
        for eye, name in zip(self.eyes, names, strict=True):
            flag = header.named(name)
            if flag is None:
                raise FormatError(f"it has no column {name!r} for --valid-column")
            overruled = eye.score is not None and eye.score.column == flag
            eyes.append(Eye(eye.x, eye.y, flag, None if overruled else eye.score))
        return dataclasses.replace(self, eyes=eyes, valid_values=options.valid_values)

    def decimal_mark(self, header: Header, options: ReadOptions) -> str | None:
        """The user's, or else `point` or `comma` if the first rows show which."""
        if options.decimal is not None:
            return options.decimal
        wanted = {
            index: header.column(index)
            for index in _unique([self.time, *self.positions, *self.scores])
        }
        sizes = [cell for index in self.screen for cell in header.column(index)]
        in_px = (options.gaze_unit or self.export.gaze_unit) == "px"
        whole = (
            cell
            for index, column in wanted.items()
            if cells.are_whole_numbers(column, pixels=in_px and index in self.positions)
            for cell in column
        )
        return (
            cells.decimal_mark(cell for column in wanted.values() for cell in column)
            or cells.decimal_mark_of_whole_numbers(sizes)
            or cells.decimal_mark(cell for row in header.rows for cell in row)
            or cells.decimal_mark_of_whole_numbers(list(whole))
        )


def find_eyes(
    header: Header, sides: Sequence[str], position: str, flag: str | None = None
) -> list[Eye]:
    """The eyes that are present. In the patterns, {side} and {axis} are filled in."""
    eyes = []
    for side in sides:
        x = header.find(position.format(side=side, axis="x"))
        y = header.find(position.format(side=side, axis="y"))
        if x is not None and y is not None:
            flags = None if flag is None else header.find(flag.format(side=side))
            eyes.append(Eye(x, y, flags))
    return eyes


def graded(eyes: Sequence[Eye], low: float, high: float) -> list[Eye]:
    """These eyes, with each one's flag read as a number that is valid from `low` to `high`."""
    return [
        eye if eye.flag is None else Eye(eye.x, eye.y, score=between(eye.flag, low, high))
        for eye in eyes
    ]


def _unique(columns: Sequence[int | None]) -> list[int]:
    return list(dict.fromkeys(column for column in columns if column is not None))
