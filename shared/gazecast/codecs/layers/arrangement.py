"""How large each layer is, from the viewer's geometry and what the eye can resolve."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from gazecast.codecs.layers.layout import (
    FADE_SHARE,
    GUTTER_PX,
    STRIP_WIDTH_PX,
    Rect,
    strip_height_px,
)
from gazecast.geometry import Screen
from gazecast.video.limits import MAX_FRAME_SIZE
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import MACROBLOCK_PX

SHARP_DEG = 12.0, 8.8
"""The width and height of the part that has full detail. Eyes move sideways more."""
SMALL_COPY_FROM_DEG = 16.0
"""The small copy has all the detail that the eye resolves this far from where it looks."""
MAX_SHARP_PARTS = 4

# Scales are whole eighths, so that a step of one macroblock is a whole, even number of pixels.
_SCALE_STEPS = 8
# Layers that save less than this share of the pixels are not worth their seams.
_MIN_SAVING = 0.2


def eye_resolution(eccentricity_deg: float) -> float:
    """How many pixels a degree people resolve, this far from where they look.

    This is a fit to the medians of the data in gfxdisp/resolution_limit.
    """
    return 94 / (1 + 0.15 * eccentricity_deg)


class Part(NamedTuple):
    """One layer's fixed place in the frame."""

    slot: Rect
    scale: float
    """How many of the source's pixels, across and down, make one of its own."""


class Arrangement(NamedTuple):
    """All that stays the same from frame to frame. A change of it takes a keyframe."""

    width: int
    height: int
    """Of the coded frame."""
    whole: Part
    sharp: tuple[Part, ...] = ()
    """One for each viewer whose gaze is followed."""


class Scales(NamedTuple):
    """What a viewer's geometry calls for."""

    finest: float
    """The scale of the sharp part: no finer than the screen shows, or the eye resolves."""
    small: int
    """The scale of the small copy."""
    per_deg: float
    """The source's pixels in one degree."""

    @classmethod
    def of(cls, video: VideoFormat, screen: Screen) -> "Scales":
        """For a picture that the viewer sees as `screen`."""
        per_deg = video.width * screen.fractions(1)[0]
        shown = min(video.width / screen.size_px[0], video.height / screen.size_px[1])
        needed = min(max(shown, per_deg / eye_resolution(0), 1), MACROBLOCK_PX)
        finest = math.floor(needed * _SCALE_STEPS + 0.01) / _SCALE_STEPS
        small = max(round(per_deg / eye_resolution(SMALL_COPY_FROM_DEG)), math.ceil(1.5 * finest))
        return cls(finest, min(small, 2 * MACROBLOCK_PX), per_deg)

    def near(self, other: "Scales") -> bool:
        """Whether the difference is too small to be worth a keyframe, as when a head sways."""
        return 1 <= other.finest / self.finest < 1.15 and 0.8 < other.per_deg / self.per_deg < 1.25


@functools.lru_cache(maxsize=64)
def following_gaze(video: VideoFormat, scales: Scales, viewers: int) -> Arrangement:
    """A small copy and a sharp part for each viewer, unless one whole picture is about as cheap."""
    everywhere = whole_picture(video, scales.finest)
    if viewers > MAX_SHARP_PARTS:
        return everywhere
    width = _sharp_side(SHARP_DEG[0], video.width, scales)
    height = _sharp_side(SHARP_DEG[1], video.height, scales)
    options = [
        _pack(video, scales.small, viewers * [(width, height)], scales.finest, below=below)
        for below in (True, False)
    ]
    layered = min(options, key=lambda option: (not _decodable(option), _area(option)))
    worthwhile = _area(layered) < (1 - _MIN_SAVING) * _area(everywhere)
    return layered if worthwhile and _decodable(layered) else everywhere


@functools.lru_cache(maxsize=64)
def whole_picture(video: VideoFormat, scale: float) -> Arrangement:
    """One layer at this scale, or at the finest that a decoder is sure to take."""
    while not _decodable(arrangement := _pack(video, scale, [], scale, below=True)):
        scale += 1 / _SCALE_STEPS
    return arrangement


def without_gaze(video: VideoFormat, scales: Scales) -> Arrangement:
    """For a moving picture: the same detail everywhere, for about the work of following gaze."""
    affordable = math.sqrt(video.width * video.height / _area(following_gaze(video, scales, 1)))
    if affordable < 1.2 * scales.finest:
        return whole_picture(video, scales.finest)
    return whole_picture(video, max(round(affordable), math.ceil(scales.finest)))


def _sharp_side(degrees: float, picture_px: int, scales: Scales) -> int:
    """In its own pixels. It need not reach further than its fade beyond the picture's edges."""
    enough = picture_px / scales.finest / (1 - 2 * FADE_SHARE) + MACROBLOCK_PX
    return max(_in_blocks(min(degrees * scales.per_deg / scales.finest, enough)), 4 * MACROBLOCK_PX)


def _pack(
    video: VideoFormat,
    scale: float,
    sharp_sizes: list[tuple[int, int]],
    sharp_scale: float,
    *,
    below: bool,
) -> Arrangement:
    """The strip, the whole picture under it, and a row of sharp parts below or beside that."""
    # An odd scale in eighths gives whole, even areas only for whole macroblocks.
    step = 2 if scale % 1 == 0 else MACROBLOCK_PX
    width, height = (math.ceil(side / scale / step) * step for side in (video.width, video.height))
    top = strip_height_px(1 + len(sharp_sizes))
    whole = Part(Rect(GUTTER_PX, top + GUTTER_PX, width, height), scale)
    right = _in_blocks(width + 2 * GUTTER_PX, math.ceil)
    bottom = top + _in_blocks(height + 2 * GUTTER_PX, math.ceil)
    left = 0 if below else right
    top = bottom if below else top
    sharp = []
    for width, height in sharp_sizes:
        sharp.append(Part(Rect(left + GUTTER_PX, top + GUTTER_PX, width, height), sharp_scale))
        left += width + 2 * GUTTER_PX
        right = max(right, left)
        bottom = max(bottom, top + height + 2 * GUTTER_PX)
    return Arrangement(max(right, STRIP_WIDTH_PX), bottom, whole, tuple(sharp))


def _in_blocks(pixels: float, rounding: Callable[[float], int] = round) -> int:
    return rounding(pixels / MACROBLOCK_PX) * MACROBLOCK_PX


def _area(arrangement: Arrangement) -> int:
    return arrangement.width * arrangement.height


def _decodable(arrangement: Arrangement) -> bool:
    return MAX_FRAME_SIZE.holds(arrangement.width, arrangement.height)
