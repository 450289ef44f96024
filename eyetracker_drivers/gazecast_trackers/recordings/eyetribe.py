"""The EyeTribe server's own log: one JSON object on each line."""

import itertools
from collections.abc import Iterator

import msgspec
import numpy as np

from gazecast_trackers.recordings.export import Export, FormatError, refuse_column_flags
from gazecast_trackers.recordings.options import ReadOptions

_BLOCK_LINES = 4096
_TRACKING_GAZE = 0x1


class _Point(msgspec.Struct):
    x: float | None
    y: float | None


class _Frame(msgspec.Struct):
    time: float
    state: int
    raw: _Point


class _Values(msgspec.Struct):
    frame: _Frame


class _Reply(msgspec.Struct):
    values: _Values


def is_eyetribe_log(head: list[str]) -> bool:
    """Whether a file's first lines hold one of the server's samples."""
    return any(_is_sample(line) and '"lefteye"' in line for line in head)


def read_eyetribe_log(lines: Iterator[str], options: ReadOptions) -> Export:
    """Read the unsmoothed gaze. Heartbeats and other replies are passed over."""
    refuse_column_flags(options, "an EyeTribe log")
    export = Export("EyeTribe", ("ms",), "px", lost_values=(0,))
    export.take_lost_value(options)
    samples = _samples(lines)
    while block := list(itertools.islice(samples, _BLOCK_LINES)):
        values = np.array(block, np.float64)
        export.add(values[:, 0], [values[:, 1:]])
    return export


def _is_sample(line: str) -> bool:
    return line.lstrip().startswith("{") and '"frame"' in line


def _samples(lines: Iterator[str]) -> Iterator[tuple[float, float | None, float | None]]:
    decoder = msgspec.json.Decoder(_Reply, strict=False)
    for number, line in enumerate(lines, 1):
        if not _is_sample(line):
            continue
        try:
            frame = decoder.decode(line.strip(" \t\n,\x1a")).values.frame
        except (msgspec.DecodeError, RecursionError) as error:
            if not line.endswith("\n"):
                return  # The program that wrote it was stopped in mid-sample.
            raise FormatError(f"line {number} is not an EyeTribe sample: {error}") from error
        if frame.state & _TRACKING_GAZE:
            yield frame.time, frame.raw.x, frame.raw.y
        else:
            yield frame.time, None, None
