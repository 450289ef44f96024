"""How good a tracker's gaze is, from samples taken while the viewer looked at known targets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gazecast.errors import TrackerError
from gazecast.gaze.samples import GazeSample, sample_rate_hz
from gazecast.geometry import Screen

Point = tuple[float, float]

TARGETS: tuple[Point, ...] = (
    (0.5, 0.5),
    (0.1, 0.1),
    (0.9, 0.5),
    (0.1, 0.9),
    (0.5, 0.1),
    (0.9, 0.9),
    (0.1, 0.5),
    (0.9, 0.1),
    (0.5, 0.9),
)
_MIN_VALID_SAMPLES = 3


@dataclass(frozen=True)
class TargetResult:
    """Where the tracker put the gaze while the eye was on one target."""

    target: Point
    gaze: Point | None
    """The median position. None if the tracker saw too little."""
    error_deg: float | None


@dataclass(frozen=True)
class Validation:
    """How good a tracker's gaze was on known targets."""

    accuracy_deg: float
    """The mean over targets of the angle between the target and the median gaze."""
    precision_deg: float
    """The RMS angle between successive samples; the median over targets."""
    rate_hz: float
    loss_percent: float
    """Of the samples due at `rate_hz`, those that were lost or never came."""
    targets: list[TargetResult]


def validate(
    looks: Sequence[tuple[Point, Sequence[GazeSample]]], span_s: float, screen: Screen
) -> Validation:
    """Each look is a target and `span_s` of samples. The eye faces the screen's centre.

    Raises `TrackerError` unless more than half of the targets had gaze.
    """
    results = []
    precisions = []
    steps = []
    valid_count = 0
    for target, samples in looks:
        values = np.array(samples, np.float64).reshape(-1, 3)
        steps += np.diff(values[:, 0]).tolist()
        points = values[np.isfinite(values).all(1), 1:]
        valid_count += len(points)
        if len(points) < _MIN_VALID_SAMPLES:
            results.append(TargetResult(target, None, None))
            continue
        median = np.median(points, 0)
        error_deg = float(_angles_deg(median, np.array(target), screen))
        results.append(TargetResult(target, (float(median[0]), float(median[1])), error_deg))
        precisions.append(np.sqrt(np.mean(_angles_deg(points[1:], points[:-1], screen) ** 2)))

    errors = [result.error_deg for result in results if result.error_deg is not None]
    if 2 * len(errors) <= len(results):
        raise TrackerError(
            f"there was gaze for only {len(errors)} of {len(results)} targets; "
            "check that the tracker sees the eyes, and try again"
        )
    rate_hz = sample_rate_hz(np.array(steps))
    loss = max(1 - valid_count / (rate_hz * span_s * len(looks)), 0)
    return Validation(
        accuracy_deg=float(np.mean(errors)),
        precision_deg=float(np.median(precisions)),
        rate_hz=rate_hz,
        loss_percent=float(100 * loss),
        targets=results,
    )


def _angles_deg(
    a: NDArray[np.float64], b: NDArray[np.float64], screen: Screen
) -> NDArray[np.float64]:
    def ray(points: NDArray[np.float64]) -> NDArray[np.float64]:
        depth = np.full((*points.shape[:-1], 1), screen.distance_mm)
        return np.concatenate(((points - 0.5) * screen.size_mm, depth), -1)

    sine = np.linalg.norm(np.cross(ray(a), ray(b)), axis=-1)
    return np.asarray(np.degrees(np.arctan2(sine, (ray(a) * ray(b)).sum(-1))))
