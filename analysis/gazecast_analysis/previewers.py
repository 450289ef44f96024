"""From previewers' gaze to volumes of interest (Nyström and Holmqvist 2010, section 2).

The constants that the paper leaves open were chosen on four of the benchmark's clips, by the
quality at the gaze of viewers who were left out.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gazecast.attention.volumes import SLICES_PER_PART, VERSION, Header, write_volumes
from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.video.picture import VideoFormat
from gazecast.vision.interest import Interest
from gazecast_analysis.density import SIGMA, DensityGrid
from gazecast_analysis.looks import Points, looks

CLUSTER_S = 0.5
"""Gaze that stays together for less than this is left out."""
NEAR = 1.5 * SIGMA
"""Points this close, in picture widths, belong together."""
COMPANY = 1 / 16
"""A point is an outlier unless this share of the others who are looking is near."""
SATURATION = 0.08
"""Interest is full where the density reaches this."""
SMOOTHING_S = 0.15
"""The standard deviation of the temporal kernel."""
MAX_PREVIEWERS = 256
_MIN_RATE_HZ = 10.0
_MAX_RATE_HZ = 60.0
_MAX_S = 24 * 3600.0


def build_volumes(
    previewers: Iterable[Recording],
    video: VideoFormat,
    output: str | os.PathLike[str],
    *,
    video_s: float | None = None,
    progress: Callable[[float], None] = lambda time_s: None,
) -> None:
    """Write where in a video people look, as a .gcv file for `Settings(volumes=...)`.

    Args:
        previewers: Up to 256 viewers' gaze, each with its time 0 at the first frame. They are
            taken one at a time, and only a point for each frame is kept of them.
        video: The video's shape and rate.
        output: The file to write.
        video_s: The video's length, if known. Later gaze is left out.
        progress: Hears the time in the video that has been reached.

    Raises:
        GazecastError: If nobody looks at the picture, there are too many previewers, or the file
            cannot be written.
    """
    rate_hz = min(max(video.fps, _MIN_RATE_HZ), _MAX_RATE_HZ)
    paths: list[NDArray[np.float16]] = []
    for recording in previewers:
        if len(paths) == MAX_PREVIEWERS:
            raise InputError(f"there can be at most {MAX_PREVIEWERS} previewers")
        seconds = min(recording.time_s[-1], (video_s or _MAX_S) + 1)
        times_s = (np.arange(max(math.ceil(seconds * rate_hz), 0)) + 0.5) / rate_hz
        paths.append(looks(recording, times_s).astype(np.float16))
    if not any(np.isfinite(path).any() for path in paths):
        raise InputError("no previewer looks at the picture while the video plays; check the gaze")
    grid = DensityGrid(video.width / video.height)
    count = max(map(len, paths))

    def parts() -> Iterator[Interest]:
        for start in range(0, count, SLICES_PER_PART):
            yield _slices(paths, grid, rate_hz, start, min(start + SLICES_PER_PART, count))
            progress(start / rate_hz)

    header = Header(VERSION, rate_hz, grid.rows, grid.columns, grid.aspect, video_s, count)
    write_volumes(Path(output), header, parts())


def _slices(
    paths: list[NDArray[np.float16]], grid: DensityGrid, rate_hz: float, start: int, stop: int
) -> Interest:
    """The interest in frames `start` to `stop`. Each depends only on gaze within a second of it."""
    reach = math.ceil(3 * SMOOTHING_S * rate_hz)
    lasting = math.ceil(CLUSTER_S * rate_hz)
    first = max(start - reach - lasting, 0)
    end = min(stop + reach + lasting, max(map(len, paths)))
    points = np.full((end - first, len(paths), 2), np.nan)
    for viewer, path in enumerate(paths):
        points[: len(path[first:end]), viewer] = path[first:end]

    looking = np.isfinite(points[..., 0]).sum(1)
    points = without_outliers(points, grid)
    points[lifetimes(points, grid) < lasting] = np.nan
    density = grid.summed(points) / np.maximum(looking, 1)[:, None, None]
    # One previewer's own peak must count in full, or few of them would leave nothing sharp.
    full = np.maximum(SATURATION, 0.5 / np.maximum(looking, 1))[:, None, None]
    interest = np.minimum(density / full, 1)
    interest[np.isnan(points[..., 0]).all(1)] = 1  # No cluster: they may look anywhere.

    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-((offsets / (SMOOTHING_S * rate_hz)) ** 2) / 2)
    result = np.zeros((stop - start, grid.rows, grid.columns), np.float32)
    for offset, weight in zip(offsets, kernel / kernel.sum(), strict=True):
        result += weight * interest.take(np.arange(start, stop) + offset - first, 0, mode="clip")
    return result


def without_outliers(points: Points, grid: DensityGrid) -> Points:
    """A copy of `points`, of shape (frames, viewers, 2), with NaN for each that lacks company.

    With fewer than four looking, nobody is an outlier.
    """
    kept = points.copy()
    for frame in kept:
        others = np.isfinite(frame[:, 0]).sum() - 1
        if others >= 3:
            company = (grid.distances(frame, frame) <= NEAR).sum(1) - 1
            frame[company < math.ceil(COMPANY * others)] = np.nan
    return kept


def lifetimes(points: Points, grid: DensityGrid) -> NDArray[np.int64]:
    """For each point, the frames in the longest chain of near points that passes through it."""
    valid = np.isfinite(points[..., 0])
    # The longest chain that ends at each point, and the longest that starts there.
    before = valid.astype(np.int64)
    after = valid.astype(np.int64)
    for runs, order in ((before, points), (after[::-1], points[::-1])):
        for frame in range(1, len(points)):
            linked = grid.distances(order[frame], order[frame - 1]) <= NEAR
            runs[frame] += (linked * runs[frame - 1]).max(1)
    return np.asarray(before + after - valid)
