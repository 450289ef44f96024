"""From a file's coordinates to fractions of the picture."""

import logging
import math

import numpy as np

from gazecast.geometry import Geometry
from gazecast_trackers.recordings.export import Export, Floats, FormatError, PixelGrid
from gazecast_trackers.recordings.options import ReadOptions

_MM_PER = {"mm": 1, "cm": 10}
_JUDGED_SAMPLES = 100_000
_FAR = 100

log = logging.getLogger(__name__)


def some_points(x: Floats, y: Floats) -> Floats:
    """A copy of enough samples to judge by, evenly spread. Shape (2, samples), NaN where lost."""
    stride = len(x) // _JUDGED_SAMPLES + 1
    return np.stack((x[::stride], y[::stride]))


def place_on_screen(
    export: Export,
    x: Floats,
    y: Floats,
    options: ReadOptions,
    geometry: Geometry,
    grids: list[PixelGrid],
) -> None:
    """Make x and y fractions of the screen from its top left, in place.

    `grids` count their samples as x and y do. Raises `FormatError`, before anything is changed,
    if a fact that is needed is unknown or does not fit the numbers.
    """
    points = some_points(x, y)
    points = points[:, np.isfinite(points).all(0)]
    unit = options.gaze_unit or _own_unit(export, points)
    origin = options.origin or _own_origin(export, unit)
    _check_scale(points, unit)
    if unit == "px":
        _from_pixels(x, y, options, geometry, grids)
    elif unit == "deg":
        _from_degrees(x, y, geometry, origin, linear=export.linear_degrees)
    elif unit != "fraction":
        width, height = _screen_in(unit, geometry)
        x /= width
        y /= height
    if origin in ("bottom-left", "centre-y-up"):
        y *= -1
    if origin == "bottom-left":
        y += 1
    elif origin.startswith("centre"):
        x += 0.5
        y += 0.5


def drop_far_points(x: Floats, y: Floats) -> None:
    """Take as lost what is a hundred screens away: some programs write a huge number for that."""
    far = (x > _FAR) | (x < -_FAR) | (y > _FAR) | (y < -_FAR)
    x[far] = np.nan
    y[far] = np.nan


def place_on_video(
    x: Floats, y: Floats, rect: tuple[float, float, float, float], geometry: Geometry
) -> Geometry:
    """Make fractions of the screen fractions of the video, which becomes the screen."""
    if geometry.size_px is None:
        raise FormatError("--video-rect is in pixels, so the screen's size is needed: --screen-px")
    screen = geometry.screen()
    if geometry.size_mm is None:
        log.info("assuming --screen-mm %gx%g around the video", *screen.size_mm)
    left, top, width, height = np.divide(rect, geometry.size_px * 2).tolist()
    for values, start, size in ((x, left, width), (y, top, height)):
        values -= start
        values /= size
    video = screen.part(width, height)
    return Geometry(video.size_px, video.size_mm, geometry.distance_mm)


def _own_unit(export: Export, points: Floats) -> str:
    may_be_pixels = export.px_beyond is not None and export.gaze_unit in (None, "fraction")
    if (
        may_be_pixels
        and points.size
        and np.percentile(np.abs(points).max(0), 90) > export.px_beyond
    ):
        return "px"
    if export.gaze_unit is not None:
        return export.gaze_unit
    if export.linear_degrees:
        raise FormatError(
            "its positions are in the PsychoPy window's unit, which it does not name; "
            "add --gaze-unit height, norm, px, deg or cm"
        )
    raise FormatError("say what its positions are measured in with --gaze-unit fraction, px or deg")


def _own_origin(export: Export, unit: str) -> str:
    if unit in ("height", "norm"):
        return "centre-y-up"
    # Degrees are mostly counted from the centre, but y runs up in some labs and down in others.
    if export.origin is None or (unit == "deg" and export.origin == "top-left"):
        raise FormatError("say where its positions start, and which way y runs, with --origin")
    return export.origin


def _check_scale(points: Floats, unit: str) -> None:
    if not points.size:
        return
    typical = np.median(np.abs(points), 1).max()
    if unit == "fraction" and typical > 2:
        raise FormatError(
            f"its positions are typically {typical:g}, but should be fractions from 0 to 1; "
            "if they are pixels, add --gaze-unit px, and if they mark lost gaze, --lost-value"
        )
    if unit == "deg" and typical >= 90:
        raise FormatError(f"its positions are typically {typical:g}, too many for --gaze-unit deg")
    if unit == "px" and points.shape[1] > 10:
        # Without the commonest marks of lost gaze, which would hide how small the rest is.
        sizes = np.abs(points[:, points[0] != points[1]])
        if sizes.size and np.percentile(sizes, 95) < 2:
            raise FormatError("its positions look like fractions; add --gaze-unit fraction")


def _from_pixels(
    x: Floats, y: Floats, options: ReadOptions, geometry: Geometry, grids: list[PixelGrid]
) -> None:
    if geometry.size_px is None:
        raise FormatError(
            "its positions are pixels, but it does not say the screen's size; add --screen-px WxH"
        )
    grids = grids or [PixelGrid(0, geometry.size_px)]
    stops = [grid.start for grid in grids[1:]] + [len(x)]
    for grid, stop in zip(grids, stops, strict=True):
        size_px = options.geometry.size_px or grid.size_px
        for values, first, size in zip((x, y), grid.first_px, size_px, strict=True):
            part = values[grid.start : stop]
            part -= first
            part /= size


def _from_degrees(x: Floats, y: Floats, geometry: Geometry, origin: str, *, linear: bool) -> None:
    """Each coordinate is an angle along its own axis, from an eye in front of the centre."""
    if geometry.size_mm is None or geometry.distance_mm is None:
        raise FormatError("its positions are degrees, so --screen-mm and --distance-mm are needed")
    for values, size_mm in zip((x, y), geometry.size_mm, strict=True):
        np.radians(values, out=values)
        if not linear:
            edge = 0.0
            if not origin.startswith("centre"):
                edge = math.atan(size_mm / 2 / geometry.distance_mm)
            values -= edge
            values[np.abs(values) >= math.pi / 2] = np.nan
            np.tan(values, out=values)
            values += math.tan(edge)
        values *= geometry.distance_mm / size_mm


def _screen_in(unit: str, geometry: Geometry) -> tuple[float, float]:
    """The screen's width and height in this unit."""
    if unit == "norm":
        return 2, 2
    if unit == "height":
        size = geometry.size_px or geometry.size_mm
        if size is None:
            raise FormatError("its positions are in screen heights, so --screen-px is needed")
        return size[0] / size[1], 1
    if geometry.size_mm is None:
        raise FormatError(f"its positions are in {unit}, so --screen-mm is needed")
    return geometry.size_mm[0] / _MM_PER[unit], geometry.size_mm[1] / _MM_PER[unit]
