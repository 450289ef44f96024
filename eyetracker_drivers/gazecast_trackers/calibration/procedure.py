"""What calibrating means for each kind of tracker."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gazecast.errors import InputError
from gazecast_trackers.calibration.accuracy import save_accuracy
from gazecast_trackers.calibration.trial import run_validation, simulate_validation
from gazecast_trackers.devices.device import CalibrationScreen
from gazecast_trackers.sim import SimTracker
from gazecast_trackers.supervisor import DeviceTracker
from gazecast_trackers.tracker import Tracker
from gazecast_trackers.validation import Validation

POOR_DEG = 2.0
"""A mean error above this deserves another try."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Calibration:
    """How a calibration went."""

    vendor: str | None = None
    """The outcome of the vendor's own calibration, in words. None if none was run."""
    validation: Validation | None = None
    """The measurement against nine targets. None if there was no eye to measure."""
    kept_in: Path | None = None
    """The file in which later viewings will find the accuracy."""

    @property
    def accuracy_deg(self) -> float | None:
        """The mean angle between a target and the gaze on it, if that was measured."""
        return None if self.validation is None else self.validation.accuracy_deg

    @property
    def poor(self) -> bool:
        """Whether to try again: the error is over 2 degrees, or a target had no gaze."""
        if self.validation is None:
            return False
        missed = any(target.gaze is None for target in self.validation.targets)
        return missed or self.validation.accuracy_deg > POOR_DEG


def calibrate(
    name: str,
    source: Tracker,
    reader: Tracker,
    screen: CalibrationScreen | None,
    *,
    display: int,
    drift_only: bool,
    validate_only: bool,
    target_s: float,
) -> Calibration:
    """Do the work of `EyeTracker.calibrate`. Samples are read from `reader`, never `source`."""
    if name in ("replay", "none") or (name == "mouse" and screen is None):
        log.info("%s has nothing to calibrate", name)
        return Calibration()
    if isinstance(source, SimTracker) and screen is None:
        return _conclude(name, None, simulate_validation(reader.geometry.screen(), target_s))

    with contextlib.ExitStack() as stack:
        if screen is None:
            screen = stack.enter_context(_own_window(source, display))
        vendor = None
        if isinstance(source, DeviceTracker) and not validate_only:
            vendor = source.calibrate(screen, drift_only=drift_only)
        if vendor is None and not validate_only:
            missing = "drift correction" if drift_only else "calibration"
            log.info("%s has no %s; validating only", name, missing)
        simulated = source if isinstance(source, SimTracker) else None
        validation = run_validation(reader, screen, target_s, simulated=simulated)
        result = _conclude(name, vendor, validation)
        # Only gazecast's own window knows how to draw the outcome.
        if show_result := getattr(screen, "show_result", None):
            show_result(validation, 3 * target_s)
        return result


@contextlib.contextmanager
def _own_window(source: Tracker, display: int) -> Iterator[CalibrationScreen]:
    from gazecast_trackers.calibration.window import open_target_window  # It imports pygame.

    with open_target_window(display) as window:
        if isinstance(source, DeviceTracker):
            window.markers = source.markers
        yield window


def _conclude(name: str, vendor: str | None, validation: Validation) -> Calibration:
    try:
        kept_in = save_accuracy(name, validation.accuracy_deg)
    except InputError as error:  # No reason to end a session that is otherwise ready.
        log.warning("the accuracy is not kept for later viewings: %s", error)
        kept_in = None
    result = Calibration(vendor, validation, kept_in)
    if result.poor:
        log.warning("this is poor; check the seating, --display and the geometry, and try again")
    return result
