"""Writes gaze in the plain format as it arrives."""

import bisect
import contextlib
import logging
import math
import operator
from collections import deque
from collections.abc import Callable
from pathlib import Path

from gazecast import clock
from gazecast.errors import InputError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry, Screen
from gazecast.output import check_outputs
from gazecast_trackers.recordings import plain

HOLD_S = 0.5
"""How long rows wait before they are written, so that marks and late samples fall into order."""

_FLUSH_INTERVAL_S = 0.25
_time_of = operator.itemgetter(0)

log = logging.getLogger(__name__)


def check_new_recording(path: Path) -> None:
    """Raise `InputError` unless a recording can be made at `path` without replacing a file."""
    check_outputs([path], [])
    if path.exists():
        raise InputError(f"{path} exists, and a recording is never replaced; choose a new name")


class Recorder:
    """Records one viewing, in fractions of its picture. All methods raise `InputError`."""

    def __init__(self, path: Path, picture: Screen, zero_s: float) -> None:
        """If `zero_s` is still to come, what leads up to it is recorded with negative times."""
        self._zero_s = zero_s
        self._first_s = min(zero_s, clock.now_s())
        self._waiting: list[GazeSample] = []
        self._flushed_s = -math.inf
        self._file = _NewFile(path)
        geometry = Geometry(picture.size_px, picture.size_mm, picture.distance_mm)
        self._file.write(plain.heading(geometry))

    def add(self, samples: list[GazeSample], now_s: float) -> None:
        """Take new samples. Call this often, with or without any."""
        self._waiting += (
            GazeSample(time_s - self._zero_s, x, y)
            for time_s, x, y in samples
            if time_s >= self._first_s
        )
        if now_s - self._flushed_s >= _FLUSH_INTERVAL_S:
            self._flushed_s = now_s
            self._flush()

    def close(self) -> None:
        """Write what is waiting, and close the file."""
        try:
            self._flush()
        finally:
            self._file.close()

    def _flush(self) -> None:
        samples = self._waiting
        self._waiting = []
        self._file.write(plain.rows(samples))


class MarkedRecorder:
    """Records all that a tracker gives, with a program's marks among the samples.

    Any thread may call `mark`. One thread calls the rest, which raise `InputError`.
    """

    def __init__(self, path: Path, zero_s: float, geometry: Callable[[], Geometry]) -> None:
        """`geometry` is asked just before the first rows, when a tracker has measured it."""
        self._file = _NewFile(path)
        self._zero_s = zero_s
        self._geometry = geometry
        self._heading_due = True
        self._samples: list[GazeSample] = []
        self._new_marks: deque[tuple[float, str]] = deque()
        self._marks: list[tuple[float, str]] = []
        self._last_row_s = -math.inf

    def mark(self, time_s: float, text: str) -> None:
        """Take a mark. It never waits for the disk."""
        self._new_marks.append((time_s - self._zero_s, text))

    def add(self, samples: list[GazeSample], now_s: float) -> None:
        """Take new samples, in time order. Call this often, with or without any."""
        self._samples += (
            GazeSample(max(time_s - self._zero_s, self._last_row_s), x, y)
            for time_s, x, y in samples
        )
        until_s = now_s - self._zero_s - HOLD_S
        if until_s >= 0:
            self._write_until(until_s)

    def close(self) -> None:
        """Write what is waiting, and close the file."""
        try:
            self._write_until(math.inf)
        finally:
            self._file.close()

    def _write_until(self, until_s: float) -> None:
        self._sort_in_new_marks()
        samples = self._samples[: bisect.bisect(self._samples, until_s, key=_time_of)]
        marks = self._marks[: bisect.bisect(self._marks, until_s, key=_time_of)]
        del self._samples[: len(samples)]
        del self._marks[: len(marks)]
        for rows in (samples, marks):
            if rows:
                self._last_row_s = max(self._last_row_s, _time_of(rows[-1]))
        if self._heading_due:
            self._heading_due = False
            self._file.write(plain.heading(self._geometry(), with_marks=True))
        self._file.write(plain.marked_rows(samples, marks))

    def _sort_in_new_marks(self) -> None:
        while self._new_marks:
            time_s, text = self._new_marks.popleft()
            if time_s < self._last_row_s:
                late_ms = 1000 * (self._last_row_s - time_s)
                log.warning("the mark %r came too late, and is recorded %.0f ms on", text, late_ms)
                time_s = self._last_row_s
            bisect.insort(self._marks, (time_s, text), key=_time_of)


class _NewFile:
    """Never replaces a file, as a session cannot be recorded again.

    Only whole rows stay in it, so it can be read whenever the program dies or the disk fills.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._whole_bytes = 0
        self._failed = False
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise self._failure(error) from error

    def write(self, text: str) -> None:
        if self._failed:  # Later rows would hide the hole.
            return
        data = text.encode()
        rest = data
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._failed = True
            with contextlib.suppress(OSError):
                self._file.truncate(self._whole_bytes)
            raise self._failure(error) from error
        self._whole_bytes += len(data)

    def close(self) -> None:
        self._file.close()

    def _failure(self, error: OSError) -> InputError:
        return InputError(f"cannot record to {self._path}: {error.strerror}")
