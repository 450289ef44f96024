"""The plain gaze format, as docs/formats.md gives it."""

import heapq
import math
import operator
import re
from collections.abc import Iterable

from gazecast.errors import InputError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry, parse_pixels, parse_size
from gazecast_trackers.recordings.export import Export, FormatError
from gazecast_trackers.recordings.layout import Eye, Header, Layout

FORMAT_VERSION = 1
MAX_MARK_CHARS = 1000

_SETTING = re.compile(
    r"\b(version|screen_px|screen_mm|distance_mm)\s*=\s*"
    r"(\S*?\d\s*[x\N{MULTIPLICATION SIGN}]\s*\d[^\s;\"|]*|[^\s;\"|]*)"
)


def plain_layout(header: Header) -> Layout | None:
    if not (header.has("times") and header.has("x") and header.has("y")):
        return None
    time, x, y = (header.find(name) or 0 for name in ("times", "x", "y"))
    geometry = stated_geometry(header.above)
    return Layout(
        Export("plain", ("s",), "fraction", geometry=geometry, own_zero=True), time, [Eye(x, y)]
    )


def stated_geometry(text: str) -> Geometry:
    """From the lines above the header."""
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
