"""The screen, wherever a file describes it: above its header, in messages or in cells."""

import contextlib
import re

from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.export import PixelGrid

_PIXELS = r"(\d{1,2}[.,]\d{3}(?!\d)|\d{1,6})(?:[.,]0{1,2}(?!\d))?"
_LENGTH = r"(\d{1,6}(?:\.\d+|,\d{1,2}(?!\d))?)"
_AFTER_LABEL = r"[^\d\n-]{0,12}"
_BETWEEN = r"[^\d\n.-]{1,5}"
_PIXEL_PAIR = _PIXELS + _BETWEEN + _PIXELS
_LENGTH_PAIR = _LENGTH + _BETWEEN + _LENGTH

_RESOLUTION = re.compile(
    r"(?:(?:display|screen|monitor|recording)[ _]?resolution|calibration area)"
    + _AFTER_LABEL
    + _PIXEL_PAIR
)
# Each pattern, with the millimetres in its unit.
_SIZES = (
    (re.compile("display size in cm" + _AFTER_LABEL + _LENGTH_PAIR), 10),
    (re.compile("stimulus dimension" + _AFTER_LABEL + _LENGTH_PAIR), 1),
)
_DISTANCES = (
    (re.compile("distance between participant and display" + _AFTER_LABEL + _LENGTH), 10),
    (re.compile("head distance" + _AFTER_LABEL + _LENGTH), 1),
)
_CORNER = r"[\s,=]+(-?\d{1,6}(?:[.,]\d{1,2}(?!\d))?)\d*"
_COORDS = re.compile(r"(?:gaze|display)_coords" + _CORNER * 4, re.IGNORECASE)
# A smaller number in a column such as "screen width" is not pixels.
_MIN_SIDE_PX = 100
_MAX_SIDE_PX = 100_000


def geometry_in(text: str) -> Geometry:
    """What these lines say about the screen, in the words of any program that is known.

    A value that no screen can have, such as a placeholder of 0, counts as not stated.
    """
    text = cells.clean(text).lower()
    geometry = Geometry()
    grid = grid_in(text, 0)
    if grid is not None:
        geometry = Geometry(grid.size_px)
    resolution = _RESOLUTION.search(text)
    if resolution is not None:
        with contextlib.suppress(InputError):
            geometry = geometry.over(Geometry(_pixels(resolution)))
    for pattern, unit_mm in _SIZES:
        if found := pattern.search(text):
            size_mm = (_number(found[1]) * unit_mm, _number(found[2]) * unit_mm)
            with contextlib.suppress(InputError):
                geometry = geometry.over(Geometry(size_mm=size_mm))
    for pattern, unit_mm in _DISTANCES:
        if found := pattern.search(text):
            with contextlib.suppress(InputError):
                geometry = geometry.over(Geometry(distance_mm=_number(found[1]) * unit_mm))
    return geometry


def grid_in(text: str, start: int) -> PixelGrid | None:
    """From EyeLink's GAZE_COORDS or DISPLAY_COORDS message, holding from sample `start`."""
    found = _COORDS.search(text)
    if found is None:
        return None
    left, top, right, bottom = map(_number, found.groups())
    size_px = (_side_px(right - left), _side_px(bottom - top))
    if min(size_px) < 1 or max(size_px) > _MAX_SIDE_PX:
        return None
    return PixelGrid(start, size_px, (left, top))


def pixels_in(text: str) -> tuple[int, int] | None:
    """From cells such as "1920 x 1080". None if they hold no screen's size."""
    found = re.search(_PIXEL_PAIR, cells.clean(text))
    if found is None:
        return None
    size_px = _pixels(found)
    return size_px if min(size_px) >= _MIN_SIDE_PX and max(size_px) <= _MAX_SIDE_PX else None


def _side_px(span: float) -> int:
    """The corners should be inclusive, but many experiments give the size itself."""
    return round(span) + round(span) % 2


def _pixels(found: re.Match[str]) -> tuple[int, int]:
    """Pixels are whole, so a mark among their digits separates thousands."""
    width, height = (int(re.sub(r"\D", "", side)) for side in found.groups())
    return width, height


def _number(text: str) -> float:
    return float(text.replace(",", "."))
