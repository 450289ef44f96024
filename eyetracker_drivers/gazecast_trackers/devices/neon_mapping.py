"""From the picture of Neon's scene camera to the screen, by markers in the screen's corners."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gazecast_trackers.devices.device import LOST, MarkerSpec, Point, require

MARKER_WIDTH = 0.085
"""In fractions of the screen's width, with its margin. This leaves the validation targets clear."""
MIN_MARKERS = 2
"""With one, the far side of the screen is out by degrees."""
MAX_AGE_S = 0.5
"""For this long, the screen is taken to be where it was last seen."""

# An AprilTag is 8 cells wide, and needs a white margin of one cell.
_CELLS = 10
# About three degrees: a head that turns further between two pictures blurs them anyway.
_SEARCH_MARGIN_PX = 50
_MAX_PX = 100_000

Matrix = list[list[float]]


def corner_markers(screen_px: tuple[int, int], width: float = MARKER_WIDTH) -> list[MarkerSpec]:
    """Four square markers, whose AprilTag numbers are their places in the list.

    On a screen of another shape they are stretched, which does no harm.
    """
    generator = _vendor("marker_generator")
    height = min(width * screen_px[0] / screen_px[1], 0.45)
    corners = [(0, 0), (1 - width, 0), (1 - width, 1 - height), (0, 1 - height)]
    margin = "." * _CELLS
    markers: list[MarkerSpec] = []
    for number, (left, top) in enumerate(corners):
        # The generator's pictures are upside down to the detector. Left so, each marker's corners
        # are paired with their opposites, which costs about a degree.
        cells = generator.generate_marker(number, flip_x=True, flip_y=True).tolist()
        rows = ["".join("." if value else "#" for value in row) for row in cells]
        markers.append((left, top, width, height, [margin, *(f".{row}." for row in rows), margin]))
    return markers


def check_installed() -> None:
    """Raise `DeviceError` unless the vendor's mapping package loads."""
    _vendor("gaze_mapper")


class _Sighting(NamedTuple):
    """When the screen was seen, and its perspective in the picture once the lens is undone."""

    time_s: float
    marker_count: int
    to_screen: Matrix
    to_picture: Matrix


class ScreenMapper:
    """One thread may call `locate` while another calls `to_screen`."""

    def __init__(self, calibration: Any, markers: Sequence[MarkerSpec]) -> None:
        """`calibration` is the phone's description of the camera's lens."""
        self._mapper = _vendor("gaze_mapper").GazeMapper(calibration)
        # When pupil-apriltags drops its detector, it frees the table of markers and then writes to
        # it, which corrupts the heap. If it does not know of the table, a few kB leak instead.
        with contextlib.suppress(AttributeError):
            self._mapper._detector._detector.tag_families.clear()
        self._corners = [_tag_corners(marker) for marker in markers]
        self._surface = self._mapper.add_surface(dict(enumerate(self._corners)), (1, 1))
        self._sighting = _Sighting(-math.inf, 0, [], [])

    def locate(self, bgr_pixels: Any, time_s: float) -> bool:
        """Look for the screen in a picture that was taken at `time_s`, and say if it is there."""
        # The detector's time goes on edges, of which a room and a film have many.
        if abs(time_s - self._sighting.time_s) <= MAX_AGE_S:
            nearby = self._only_near_markers(bgr_pixels)
            if self._search(nearby, time_s, at_least=self._sighting.marker_count):
                return True
        return self._search(bgr_pixels, time_s, at_least=MIN_MARKERS)

    def to_screen(self, x_px: float, y_px: float, time_s: float) -> Point:
        """A point in the camera's picture, in fractions of the screen. Lost if that is unseen."""
        sighting = self._sighting
        if abs(time_s - sighting.time_s) > MAX_AGE_S:
            return LOST
        ((x, y),) = self._mapper.camera.undistort_points_on_image_plane([[x_px, y_px]]).tolist()
        across, up = _transform(sighting.to_screen, x, y)
        return across, 1 - up

    def _search(self, bgr_pixels: Any, time_s: float, *, at_least: int) -> bool:
        self._mapper.process_scene(bgr_pixels)
        # The mapper tells where the surface is only along with some gaze.
        location = self._mapper.process_gaze((0.0, 0.0)).located_aois[self._surface.uid]
        if location is None or location.number_of_markers_detected < at_least:
            return False
        self._sighting = _Sighting(
            time_s,
            marker_count=location.number_of_markers_detected,
            to_screen=location.transform_matrix_from_image_to_surface_undistorted.tolist(),
            to_picture=location.transform_matrix_from_surface_to_image_undistorted.tolist(),
        )
        return True

    def _only_near_markers(self, bgr_pixels: Any) -> Any:
        """A copy that is plain grey, except around where each marker last was."""
        camera = self._mapper.camera
        kept = bgr_pixels.copy()
        kept.fill(128)
        for corners in self._corners:
            straight = [_transform(self._sighting.to_picture, x, 1 - y) for x, y in corners]
            points = camera.projectPoints(camera.unprojectPoints(straight, use_distortion=False))
            if not math.isfinite(points.sum()):
                continue
            left, top = (points.min(0) - _SEARCH_MARGIN_PX).clip(0, _MAX_PX).astype(int)
            right, bottom = (points.max(0) + _SEARCH_MARGIN_PX).clip(0, _MAX_PX).astype(int)
            kept[top:bottom, left:right] = bgr_pixels[top:bottom, left:right]
        return kept


def _transform(matrix: Matrix, x: float, y: float) -> Point:
    new_x, new_y, scale = (row[0] * x + row[1] * y + row[2] for row in matrix)
    return (new_x / scale, new_y / scale) if scale else LOST


def _tag_corners(marker: MarkerSpec) -> list[Point]:
    """Those of its black square, clockwise from the top left."""
    left, top, width, height, _ = marker
    near = 1 / _CELLS
    far = 1 - near
    corners = [(near, near), (far, near), (far, far), (near, far)]
    return [(left + x * width, top + y * height) for x, y in corners]


def _vendor(module: str) -> Any:
    return require(
        f"pupil_labs.real_time_screen_gaze.{module}",
        "real-time-screen-gaze",
        "neon",
        if_broken="install the 'neon' extra again; on Linux, its OpenCV also needs libgl1",
    )
