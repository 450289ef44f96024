"""Do two groups look at one video in the same way? (Nyström and Holmqvist 2010, section 3.5)"""

import logging
import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from gazecast.errors import InputError, require_range
from gazecast.gaze.samples import Recording
from gazecast.settings import MAX_FPS, MIN_FPS
from gazecast_analysis.density import SIGMA, DensityGrid
from gazecast_analysis.evaluate import MAX_DURATION_S
from gazecast_analysis.events import Events, find_events
from gazecast_analysis.looks import Points, looks
from gazecast_analysis.results import VERSION

Values = NDArray[np.float64]

log = logging.getLogger(__name__)


class Sample(Struct):
    """One group's values of a measure. Without any, their mean and median are None."""

    count: int
    mean: float | None
    median: float | None


class Difference(Struct):
    """Two samples, and the two-sided Kolmogorov-Smirnov test between them."""

    a: Sample
    b: Sample
    ks: float | None
    """The largest gap between the two cumulative distributions, from 0 to 1."""
    p: float | None


class GazeComparison(Struct):
    """What `compare_gaze` found, as `gaze compare --json` prints it."""

    version: int
    viewers: tuple[int, int]
    seconds: float
    frames: int
    """The moments at which someone of each group looks at the picture."""
    correlation: float
    """Of the two groups' gaze densities, as a mean over those moments."""
    dispersion: Difference
    """How far each viewer looks from where the rest of the group does."""
    fixation_s: Difference
    """How long the eye rests."""
    saccade_deg: Difference
    """How far it jumps."""


def dispersions(points: Points, grid: DensityGrid) -> Values:
    """Each viewer's term of equation 1 in one frame: 0 at the others' peak, 1 at their mean."""
    result = np.full(len(points), np.nan)
    seen = np.isfinite(points[:, 0])
    if seen.sum() >= 2:
        down, across = grid.factors(points[seen])
        own = down[:, :, None] * across[:, None, :]
        others = own.sum(0) - own
        here = np.exp(-((grid.distances(points[seen], points[seen]) / SIGMA) ** 2) / 2).sum(1) - 1
        peaks = np.maximum(others.max((1, 2)), here)
        result[seen] = (peaks - here) / np.maximum(peaks - others.mean((1, 2)), 1e-12)
    return result


def correlation(a: Points, b: Points, grid: DensityGrid) -> float:
    """How alike two groups' densities are in one frame (equation 4). NaN if one sees nothing."""
    one, other = (density - density.mean() for density in map(grid.summed, (a, b)))
    norm = math.sqrt((one**2).sum() * (other**2).sum())
    return float((one * other).sum()) / norm if norm else math.nan


def compare_gaze(
    a: Sequence[Recording], b: Sequence[Recording], *, fps: float = 25.0
) -> GazeComparison:
    """Test whether groups `a` and `b` looked at one video in the same way.

    The video starts at each recording's time 0, and lasts until one of the groups has ended. Gaze
    is compared `fps` times a second. Raises `GazecastError` if a group is empty, if the two never
    look at the picture at the same time, or if they span more than 24 hours.
    """
    require_range("fps", fps, MIN_FPS, MAX_FPS)
    if not (a and b):
        raise InputError("a group has no viewer; give each at least one recording")
    sizes_mm = [each.geometry.screen().size_mm for group in (a, b) for each in group]
    shapes = [width / height for width, height in sizes_mm]
    if max(shapes) > 1.05 * min(shapes):
        log.warning("the screens differ in shape; gaze is compared as fractions of the first")
    grid = DensityGrid(shapes[0])
    seconds = min(max(float(each.time_s[-1]) for each in group) for group in (a, b))
    if seconds > MAX_DURATION_S:
        raise InputError("the recordings span more than 24 hours; check their unit of time")
    times_s = (np.arange(max(math.floor(seconds * fps), 1)) + 0.5) / fps
    # Each has the shape (frames, viewers, 2).
    looks_a = np.stack([looks(each, times_s) for each in a], 1)
    looks_b = np.stack([looks(each, times_s) for each in b], 1)

    correlations = np.array(
        [correlation(one, other, grid) for one, other in zip(looks_a, looks_b, strict=True)]
    )
    shared = np.isfinite(correlations)
    if not shared.any():
        raise InputError("the two groups never look at the picture at the same time; check them")
    events_a = _pooled_events(a)
    events_b = _pooled_events(b)
    return GazeComparison(
        version=VERSION,
        viewers=(len(a), len(b)),
        seconds=seconds,
        frames=int(shared.sum()),
        correlation=float(correlations[shared].mean()),
        dispersion=_difference(_mean_dispersions(looks_a, grid), _mean_dispersions(looks_b, grid)),
        fixation_s=_difference(events_a.fixations_s, events_b.fixations_s),
        saccade_deg=_difference(events_a.saccades_deg, events_b.saccades_deg),
    )


def _mean_dispersions(frames: Points, grid: DensityGrid) -> Values:
    """One for each viewer, because frames follow one another too closely to be a sample."""
    terms = np.array([dispersions(frame, grid) for frame in frames])
    return np.asarray(np.nanmean(terms[:, np.isfinite(terms).any(0)], 0))


def _pooled_events(group: Sequence[Recording]) -> Events:
    events = [find_events(each) for each in group]
    return Events(
        fixations_s=np.concatenate([each.fixations_s for each in events]),
        saccades_deg=np.concatenate([each.saccades_deg for each in events]),
    )


def _sample(values: Values) -> Sample:
    if not values.size:
        return Sample(count=0, mean=None, median=None)
    return Sample(count=values.size, mean=float(values.mean()), median=float(np.median(values)))


def _difference(a: Values, b: Values) -> Difference:
    from scipy.stats import ks_2samp

    if not (a.size and b.size):
        return Difference(_sample(a), _sample(b), ks=None, p=None)
    # Rounding stops the error of subtracting timestamps from breaking ties.
    test = ks_2samp(a.round(9), b.round(9))
    return Difference(_sample(a), _sample(b), ks=float(test.statistic), p=float(test.pvalue))
