"""The check of a tracker: its rate, its loss and the age of its samples."""

import dataclasses
from collections.abc import Iterator

from gazecast.errors import GazecastError, InputError
from gazecast.geometry import Screen
from gazecast_cli.doctor.finding import Finding
from gazecast_trackers import open_tracker
from gazecast_trackers.delivery import Delivery, measure_delivery
from gazecast_trackers.opening import replayed_file

LISTEN_S = 3.0
PATIENCE_S = 3.0
# Beyond these, streams still work, but with a wide window or long spells of uniform quality.
_MIN_RATE_HZ = 25
_MAX_LOST_PERCENT = 25
_MAX_MISSING_PERCENT = 10
_MAX_AGE_MS = 50


def check_tracker(choice: str) -> Iterator[Finding]:
    """Listen to the tracker for a few seconds. Raises `GazecastError` if it cannot be opened."""
    try:
        # A stream in pixels is refused without a screen's size, which no figure here depends on.
        needs_size = choice.partition(":")[0] == "lsl"
        tracker = open_tracker(choice, screen_px=Screen().size_px if needs_size else None)
    except GazecastError as error:
        if replayed_file(choice) is None:
            raise
        # The reader's own message can quote gaze.
        raise InputError(
            "the recording cannot be replayed; `gazecast gaze info FILE` says why"
        ) from error
    with tracker:
        delivery = measure_delivery(tracker.read, LISTEN_S, PATIENCE_S)
        yield judge_delivery(tracker.name, delivery, needs_markers=bool(tracker.markers))


def judge_delivery(name: str, delivery: Delivery | None, *, needs_markers: bool) -> Finding:
    """Put a tracker's figures into words, with a cure for the worst of them."""
    if delivery is None:
        return Finding(
            check="tracker",
            status="failed",
            result=f"{name} is connected but sends no samples",
            cure="start it in its own software, and calibrate it: some send nothing until then",
            figures={"name": name},
        )
    cure = None
    if delivery.lost_percent > _MAX_LOST_PERCENT and not needs_markers:
        cure = "have someone look at the screen during this check, after `gazecast calibrate`"
    elif delivery.missing_percent > _MAX_MISSING_PERCENT:
        cure = "connect it by cable, and close other programs on its computer"
    elif delivery.age_p95_ms > _MAX_AGE_MS:
        cure = "late gaze widens the sharp window; connect it by cable, and turn its filters off"
    elif delivery.rate_hz < _MIN_RATE_HZ:
        cure = "so few samples widen the sharp window; choose a higher rate in its own software"
    result = (
        f"{name}: {delivery.rate_hz:.0f} samples a second, "
        f"{delivery.lost_percent:.0f} % without an eye, {delivery.missing_percent:.0f} % missing, "
        f"age {delivery.age_p50_ms:.1f} ms (95 % within {delivery.age_p95_ms:.1f})"
    )
    if needs_markers:
        result += ". It finds the screen only while a viewer shows its markers"
    figures = {key: round(value, 2) for key, value in dataclasses.asdict(delivery).items()}
    return Finding(
        check="tracker",
        status="ok" if cure is None else "warning",
        result=result,
        cure=cure,
        figures={"name": name} | figures,
    )
