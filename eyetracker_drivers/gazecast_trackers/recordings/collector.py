"""Turns a table's rows into samples, messages and trials, as its layout says."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gazecast_trackers.recordings import cells, stated
from gazecast_trackers.recordings.export import (
    Bools,
    Export,
    Floats,
    FormatError,
    Message,
    Part,
    PixelGrid,
)
from gazecast_trackers.recordings.layout import Eye, Layout
from gazecast_trackers.recordings.rows import Block

Texts = NDArray[Any]

_FALSE_WORDS = frozenset(
    ("false", "f", "no", "n", "invalid", "lost", "falsch", "faux", "falso", "onwaar")
)
_NO_TEXT = ("", ".", "-")


class Collector:
    """Fills a layout's export from the blocks of one table."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._export = layout.export
        self._valid_values = {_flag_value(text) for text in layout.valid_values}
        self._last_event = ""
        self._loosely_timed: list[int] = []
        """The messages whose time has yet to be held between their neighbours'."""

    def add(self, block: Block) -> None:
        """Take the table's next rows."""
        layout = self._layout
        eyes = [_positions(eye, block) for eye in layout.eyes]
        is_sample = np.ones(len(block.time), np.bool_)
        if layout.kind is not None:
            column, key = layout.kind
            is_sample = _where(block.texts[column], lambda text: cells.key(text) == key)
        events = self._events(block, is_sample)
        if layout.blank_rows:
            is_sample &= ~self._blank(block, eyes)
        elif layout.event_rows and events:
            rows = list(events)
            is_sample[rows] &= ~self._blank(block, eyes)[rows]
        self._add_messages(block, events, is_sample)

        for eye, position in zip(layout.eyes, eyes, strict=True):
            if eye.flag is not None:
                position[~_where(block.texts[eye.flag], self._is_valid)] = np.nan
            if eye.score is not None:
                position[~eye.score.passes(block.numbers[eye.score.column])] = np.nan
        kept: Bools | slice = slice(None) if is_sample.all() else is_sample
        if layout.recording is not None:
            self._add_parts(self._export.recordings, [block.texts[layout.recording][kept]])
        self._add_parts(self._export.trials, [block.texts[index][kept] for index in layout.trial])
        self._add_grids([block.texts[index][kept] for index in layout.screen])
        self._export.add(block.time[kept], [position[kept] for position in eyes])

    def finish(self) -> Export:
        """The export, after the last block."""
        time = self._export.arrays()[0]
        messages = self._export.messages
        for index in self._loosely_timed if len(time) else ():
            message = messages[index]
            messages[index] = message._replace(time=_between_neighbours(message, time))
        return self._export

    def _is_valid(self, flag: str) -> bool:
        value = _flag_value(flag)
        if self._valid_values:
            return value in self._valid_values
        if isinstance(value, float):
            return value > 0
        return value != "" and value not in _FALSE_WORDS

    def _blank(self, block: Block, eyes: list[Floats]) -> Bools:
        """The rows with neither gaze nor validity."""
        blank = np.ones(len(block.time), np.bool_)
        for eye, position in zip(self._layout.eyes, eyes, strict=True):
            blank &= np.isnan(position[:, 0]) & np.isnan(position[:, 1])
            if eye.score is not None:
                blank &= np.isnan(block.numbers[eye.score.column])
            if eye.flag is not None and blank.any():
                blank[blank] = ~_where(block.texts[eye.flag][blank], _is_text)
        return blank

    def _events(self, block: Block, is_sample: Bools) -> dict[int, str]:
        """The text of each row that has a message."""
        layout = self._layout
        columns = [block.texts[index] for index in layout.events]
        marked = ~is_sample
        if layout.kind is None:
            for column in columns:
                marked |= _where(column, _is_text)
        rows = np.flatnonzero(marked).tolist()
        if rows and layout.kind is None and not layout.event_rows:
            # A label may stay on every row. Only its changes count.
            rows = _changes(columns)
        events = {}
        for row in rows:
            text = _joined(columns, row)
            if layout.escaped_events:
                text = text.removeprefix("'")
            if text:
                events[row] = text
        return events

    def _add_messages(self, block: Block, events: dict[int, str], is_sample: Bools) -> None:
        found = []
        if events or block.text_rows:
            samples_before = len(self._export) + np.concatenate(([0], np.cumsum(is_sample)))
            for row in block.text_rows:
                if not cells.key(row.text):  # Only a rule of dashes, or the like.
                    continue
                message = Message(row.time, row.text, int(samples_before[row.following]))
                found.append((row.following, message, row.in_time_column))
            for index, text in events.items():
                previous = events.get(index - 1) if index else self._last_event
                # A text that stays on sample after sample counts once.
                if text != previous or not is_sample[index]:
                    message = Message(float(block.time[index]), text, int(samples_before[index]))
                    found.append((index, message, True))
        for _, message, is_timed in sorted(found, key=lambda item: item[0]):
            if not is_timed:
                self._loosely_timed.append(len(self._export.messages))
            self._export.add_message(message)
        if len(is_sample):
            self._last_event = _joined([block.texts[index] for index in self._layout.events], -1)

    def _add_parts(self, parts: list[Part], columns: Sequence[Texts]) -> None:
        for row in _changes(columns):
            name = _joined(columns, row)
            if not parts or parts[-1].name != name:
                parts.append(Part(name, len(self._export) + row))

    def _add_grids(self, columns: Sequence[Texts]) -> None:
        for row in _changes(columns):
            size_px = _size_px(tuple(column[row] for column in columns))
            if size_px is not None:
                self._export.add_grid(PixelGrid(len(self._export) + row, size_px))


def _positions(eye: Eye, block: Block) -> Floats:
    """Shape (rows, 2)."""
    if eye.x != eye.y:
        return np.stack((block.numbers[eye.x], block.numbers[eye.y]), 1)
    texts = block.texts[eye.x]
    try:
        pairs = [text.strip(" ()[]").split(",") if text.strip() else ["nan"] * 2 for text in texts]
        return np.array(pairs, np.float64).reshape(len(texts), 2)
    except ValueError:
        raise FormatError("a gaze point is not written as (x, y)") from None


def _changes(columns: Sequence[Texts]) -> list[int]:
    """The first row, and each that differs from the one before."""
    if not columns or not len(columns[0]):
        return []
    rows = {0}
    for column in columns:
        texts = column.tolist()
        if texts.count(texts[0]) < len(texts):  # Several times quicker than the comparison.
            rows.update((np.flatnonzero(column[1:] != column[:-1]) + 1).tolist())
    return sorted(rows)


def _where(column: Texts, test: Callable[[str], bool]) -> Bools:
    """Apply `test` once for each different text, as a column has few."""
    texts = column.tolist()
    answers = {text: test(text) for text in set(texts)}
    return np.fromiter(map(answers.__getitem__, texts), np.bool_, len(texts))


def _is_text(cell: str) -> bool:
    return cells.clean(cell) not in _NO_TEXT


def _joined(columns: Sequence[Texts], row: int) -> str:
    return " ".join(cells.clean(column[row]) for column in columns if _is_text(column[row]))


@functools.lru_cache(maxsize=8)
def _size_px(texts: tuple[str, ...]) -> tuple[int, int] | None:
    return stated.pixels_in(" x ".join(map(_ungrouped, texts)))


def _ungrouped(cell: str) -> str:
    """Without the spaces and apostrophes that some countries put between thousands."""
    value = cells.rough_number(cell)
    return f"{value:.0f}" if value is not None and value.is_integer() and value > 99 else cell


def _flag_value(text: str) -> float | str:
    """The same for every spelling of a number or a word. Empty if it is missing."""
    value = cells.rough_number(text)
    if value is None:
        return cells.key(text)
    return "" if math.isnan(value) else value


def _between_neighbours(message: Message, time: Floats) -> float:
    """A text row's time, held between those of the samples around it."""
    if math.isnan(message.time):
        return float(time[min(message.row, len(time) - 1)])
    held = message.time
    if message.row > 0:
        held = max(held, time[message.row - 1])
    if message.row < len(time):
        held = min(held, time[message.row])
    return float(held)
