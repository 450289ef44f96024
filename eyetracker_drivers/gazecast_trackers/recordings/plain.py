"""The plain gaze format, as docs/reference/formats.md gives it."""

import bisect
import heapq
import math
import operator
import re
from collections.abc import Iterable, Iterator, Sequence

from gazecast.errors import InputError
from gazecast.gaze.samples import GazeSample, Recording
from gazecast.geometry import Geometry, parse_pixels, parse_size
from gazecast_trackers.recordings.export import Export, FormatError
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Layout, find_eyes

FORMAT_VERSION = 1
MAX_MARK_CHARS = 1000

_ROWS_PER_PIECE = 20_000
_MARK_ROWS = re.compile(r"\bmarks\s*=\s*rows\b", re.IGNORECASE)
_SETTING = re.compile(
    r"\b(version|screen_px|screen_mm|distance_mm)\s*=\s*"
    r"(\S*?\d\s*[x\N{MULTIPLICATION SIGN}]\s*\d[^\s;\"|]*|[^\s;\"|]*)"
)


def plain_layout(header: Header) -> Layout | None:
    """The layout of a plain file, or None if this is not the header of one."""
    if not (header.has("times") and header.has("x") and header.has("y")):
        return None
    export = Export(
        "plain", ("s",), "fraction", geometry=stated_geometry(header.above), own_zero=True
    )
    # Without this setting, a row with a message and no gaze is a lost sample with a label.
    has_marks = _MARK_ROWS.search(header.above) is not None
    return Layout(
        export,
        header.find("times"),
        find_eyes(header, [""], "{axis}"),
        events=header.each("message"),
        event_rows=has_marks,
        escaped_events=has_marks,
        strict=True,
    )


def stated_geometry(text: str) -> Geometry:
    """From the lines above the header. Raises `FormatError` for a bad value or a later version."""
    found = {
        name: re.sub(r"\s", "", value).rstrip(",").replace(",", ".")
        for name, value in _SETTING.findall(re.sub(r",(?=\s*[a-z])", " ", text.lower()))
    }
    if found.get("version", str(FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise FormatError(f"it is in gaze format {found['version']!r}; upgrade gazecast")
    try:
        return Geometry(
            parse_pixels(found["screen_px"]) if "screen_px" in found else None,
            parse_size(found["screen_mm"]) if "screen_mm" in found else None,
            float(found["distance_mm"]) if "distance_mm" in found else None,
        )
    except (InputError, ValueError) as error:
        reason = error if isinstance(error, InputError) else "distance_mm must be a number"
        raise FormatError(f"above the header, {reason}") from error


def heading(geometry: Geometry, *, with_marks: bool = False) -> str:
    """The two lines that start a file. Geometry that is not known is left out.

    Follow them with `rows`, or if `with_marks` is true with `marked_rows`.
    """
    items = []
    if geometry.size_px is not None:
        items.append("screen_px={}x{}".format(*geometry.size_px))
    if geometry.size_mm is not None:
        items.append("screen_mm={:g}x{:g}".format(*geometry.size_mm))
    if geometry.distance_mm is not None:
        items.append(f"distance_mm={geometry.distance_mm:g}")
    columns = "time_s,x,y"
    if with_marks:
        items.append("marks=rows")
        columns += ",message"
    items.append(f"version={FORMAT_VERSION}")
    return f"# {' '.join(items)}\n{columns}\n"


def rows(samples: Iterable[GazeSample]) -> str:
    """The lines for these samples, in a file without marks."""
    return "".join(f"{_cells(sample)}\n" for sample in samples)


def marked_rows(samples: Iterable[GazeSample], marks: Iterable[tuple[float, str]]) -> str:
    """The lines for samples and marks, merged by time. A mark is a time in seconds and a text.

    Each of the two must be in time order, and no earlier than the lines already written.
    """
    mark_lines = (
        (time_s, f"{time_s:.6f},,,{_text_cell(text)}\n") for time_s, text in marks if text.strip()
    )
    sample_lines = ((sample.time_s, f"{_cells(sample)},\n") for sample in samples)
    merged = heapq.merge(mark_lines, sample_lines, key=operator.itemgetter(0))
    return "".join(line for _, line in merged)


def whole_file(recording: Recording, marks: Sequence[tuple[float, str]] = ()) -> Iterator[str]:
    """A recording as a plain file, in pieces. A mark is a time in seconds and a text."""
    yield heading(recording.geometry, with_marks=bool(marks))
    waiting = sorted(marks, key=operator.itemgetter(0))
    for start in range(0, len(recording), _ROWS_PER_PIECE):
        piece = slice(start, start + _ROWS_PER_PIECE)
        time_s = recording.time_s[piece].tolist()
        samples = map(GazeSample, time_s, recording.x[piece].tolist(), recording.y[piece].tolist())
        if marks:
            due = bisect.bisect_right(waiting, time_s[-1], key=operator.itemgetter(0))
            yield marked_rows(samples, waiting[:due])
            del waiting[:due]
        else:
            yield rows(samples)
    yield marked_rows([], waiting)


def _cells(sample: GazeSample) -> str:
    time_s, x, y = sample
    if math.isfinite(x + y):
        return f"{time_s:.6f},{x:.6f},{y:.6f}"
    return f"{time_s:.6f},,"


def _text_cell(text: str) -> str:
    """On one line, quoted, and with an apostrophe where a spreadsheet might see more than text."""
    text = " ".join(text.replace("\0", " ").split())[:MAX_MARK_CHARS]
    if not text[:1].isalpha():
        text = f"'{text}"
    escaped = text.replace('"', '""')
    return f'"{escaped}"'
