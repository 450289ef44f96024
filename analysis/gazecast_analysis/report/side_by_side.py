"""One frame of a foveated video, beside the same frame of a uniform one of the same bitrate."""

import functools
import itertools
import math
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.settings import MAX_QP
from gazecast.video.file import VideoFile
from gazecast.video.picture import UNSPECIFIED, Frame, Source, VideoFormat, likely_matrix
from gazecast_analysis import glossary
from gazecast_analysis.looks import looks
from gazecast_analysis.quality.ladder import Uniform
from gazecast_analysis.quality.pictures import open_video, video_bytes
from gazecast_analysis.report.figures import Plot, Rgb

Point = tuple[float, float]

COMPARED_S = 4.0
"""How much of the video's start the bitrates are matched over."""
_MAX_TRIES = 5
_ROUNDING_S = 0.002


class _Excerpt(NamedTuple):
    """The start of the foveated video, and the frame of it that is shown."""

    times_s: list[float]
    end_s: float
    frame: Frame
    gaze: Point | None
    """Where the viewer's eye had come to rest in that frame, if that is known."""


class _Side(NamedTuple):
    """One of the two videos."""

    name: str
    kbps: float
    pixels: Rgb


def side_by_side(
    source: Path, test: Path, preset: str, gaze: Recording | Point
) -> tuple[Plot, Rgb]:
    """The plot, and the test's frame. `gaze` is a recording, or one point to stand for it.

    Raises `InputError` if `test` cannot have been made from `source`.
    """
    foveated = open_video(test)
    original = _open_source(source, test, foveated.format)
    limit_s = min(COMPARED_S, original.duration_s or math.inf) - _ROUNDING_S
    excerpt = _excerpt(foveated, limit_s, gaze if isinstance(gaze, Recording) else None)
    if excerpt is None:
        raise InputError(f"{test} holds no frame")
    budget = video_bytes(test, len(excerpt.times_s))
    qp, spent, picture = _uniform_within(budget, original, preset, excerpt)
    sides = [
        _Side("Foveated", budget * 8 / excerpt.end_s / 1000, _rgb(excerpt.frame.picture)),
        _Side(f"Uniform x264, QP {qp}", spent * 8 / excerpt.end_s / 1000, _rgb(picture)),
    ]
    if not isinstance(gaze, Recording):
        draw = functools.partial(_draw, sides, "Most watched", gaze)
    elif excerpt.gaze is not None:
        draw = functools.partial(_draw, sides, "At the gaze point", excerpt.gaze)
    else:
        draw = functools.partial(_draw, sides, "Centre", (0.5, 0.5))
    caption = (
        f"The frame at {excerpt.frame.time_s:.2f} s. The bitrates are those of the first "
        f"{excerpt.end_s:.1f} s, and the uniform QP is the one that comes nearest. {glossary.QP}"
    )
    rows = [(side.name, side.kbps) for side in sides]
    plot = Plot("Foveated beside uniform", caption, ("Video", "kbit/s"), rows, draw, (11.4, 5.6))
    return plot, sides[0].pixels


def _open_source(source: Path, test: Path, wanted: VideoFormat) -> VideoFile:
    """The source, scaled as it was for the test."""
    video = VideoFile(source, sound=False)
    size = wanted.width, wanted.height
    if abs(video.format.width * wanted.height / video.format.height / wanted.width - 1) > 0.05:
        raise InputError(f"{source} is not the source of {test}: their shapes differ")
    if size in (video.format.coded_size, (video.format.width, video.format.height)):
        return video
    return VideoFile(source, size=size, sound=False)


def _excerpt(video: Source, limit_s: float, gaze: Recording | None) -> _Excerpt | None:
    """It shows the last frame in which gaze is at rest, or else the last. None without a frame."""
    times_s: list[float] = []
    end_s = 0.0
    chosen = None
    resting_at = None
    with closing(video.frames()) as frames:
        for frame in frames:
            if frame.time_s and frame.time_s >= limit_s:
                break
            times_s.append(frame.time_s)
            end_s = frame.time_s + frame.duration_s
            point = None if gaze is None else _resting_point(gaze, frame.time_s)
            if point is not None or resting_at is None:
                chosen = frame
                resting_at = point
    return None if chosen is None else _Excerpt(times_s, end_s, chosen, resting_at)


def _resting_point(gaze: Recording, time_s: float) -> Point | None:
    """Where gaze has been for a moment, so that a frame can have followed it."""
    points = looks(gaze, time_s - np.array((0.0, 0.1, 0.2)))
    if np.ptp(points, axis=0).max() < 0.03:
        return points[0, 0], points[0, 1]
    return None


def _uniform_within(
    budget: int, source: VideoFile, preset: str, excerpt: _Excerpt
) -> tuple[int, int, av.VideoFrame]:
    """The QP whose size comes nearest to `budget`, that size in bytes, and its picture."""
    sizes: dict[int, int] = {}
    pictures: dict[int, av.VideoFrame] = {}
    qp = 30
    while qp not in sizes and len(sizes) < _MAX_TRIES:
        sizes[qp], pictures[qp] = _uniform(
            source, qp, preset, excerpt.times_s, excerpt.frame.time_s
        )
        # The size halves with about every five steps.
        qp = min(max(qp + round(5 * math.log2(sizes[qp] / budget)), 1), MAX_QP)
    best = min(sizes, key=lambda qp: abs(math.log(sizes[qp] / budget)))
    return best, sizes[best], pictures[best]


def _draw(sides: list[_Side], near_title: str, near: Point, figure: Any) -> None:
    """Each whole picture, and below it a close-up at `near` and one far from it."""
    far = (0.15 if near[0] > 0.5 else 0.85), (0.25 if near[1] > 0.5 else 0.75)
    close_ups = [(near_title, near, "#00b070"), ("Far from it", far, "#e69f00")]
    grid = figure.add_gridspec(2, 4, height_ratios=(2, 1.15))
    for index, side in enumerate(sides):
        whole = figure.add_subplot(grid[0, 2 * index : 2 * index + 2])
        whole.imshow(side.pixels)
        whole.set_title(f"{side.name}: {side.kbps:,.0f} kbit/s")
        height, width, _ = side.pixels.shape
        for column, (title, (x, y), ink) in enumerate(close_ups):
            left, right = _span(x, width, width // 7)
            top, bottom = _span(y, height, height // 6)
            outline_x = left, right, right, left, left
            outline_y = top, top, bottom, bottom, top
            whole.plot(outline_x, outline_y, color=ink, lw=1.2)
            crop = figure.add_subplot(grid[1, 2 * index + column])
            crop.imshow(side.pixels[top:bottom, left:right], interpolation="nearest")
            crop.set_title(title, color=ink, fontsize="medium")
    for axes in figure.axes:
        axes.set_axis_off()


def _uniform(
    source: VideoFile, qp: int, preset: str, times_s: list[float], time_s: float
) -> tuple[int, av.VideoFrame]:
    """Code only the frames up at `times_s`, as a stream may skip others.

    Returns their bytes, and the decoded picture that is up at `time_s`.
    """
    encoder = Uniform(source.format, qp, preset)
    up_s = np.add(times_s, _ROUNDING_S)
    with closing(source.frames()) as frames:
        for frame in itertools.takewhile(lambda f: f.time_s <= up_s[-1], frames):
            span = up_s.searchsorted((frame.time_s, frame.time_s + frame.duration_s))
            if span[0] < span[1] or not encoder.bytes:
                decoded = encoder.code(frame.picture)
                if frame.time_s <= time_s + _ROUNDING_S:
                    picture = decoded
    return encoder.bytes, picture


def _rgb(picture: av.VideoFrame) -> Rgb:
    if picture.colorspace == UNSPECIFIED:
        picture.colorspace = likely_matrix(picture.width, picture.height)
    return np.asarray(picture.to_ndarray(format="rgb24"), np.uint8)


def _span(centre: float, side: int, length: int) -> tuple[int, int]:
    """The ends of so many pixels around a fraction of `side`, moved to lie inside it."""
    length = max(length, 1)
    start = min(max(round(centre * side - length / 2), 0), side - length)
    return start, start + length
