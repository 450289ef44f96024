"""Tobii Pro screen-based trackers, through tobii-research."""

import contextlib
import math
import queue
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gazecast_trackers.devices.clocks import AskedClock
from gazecast_trackers.devices.device import (
    CalibrationScreen,
    Device,
    DeviceError,
    Sample,
    choice,
    mean_of_valid,
    now_s,
    require,
)

_EYES = ("left", "right")
_TARGETS = ((0.5, 0.5), (0.1, 0.1), (0.9, 0.1), (0.1, 0.9), (0.9, 0.9))
_SETTLE_S = 0.8
_DISTANCE_TIME_CONSTANT_S = 0.5
_MAX_BACKLOG = 4096
_OLDER_MODELS = "for a TX300, X2, X3-120 or T60, pip install tobii-research==1.11.0"


class Tobii(Device):
    """Gaze, the screen's size, and the viewing distance as it changes."""

    options = ("address", "eye", "license", "python")
    silence_hint = "check its cable; some models also need license=FILE"

    @classmethod
    def check(cls) -> None:
        """Needs tobii-research, in the interpreter that runs the driver."""
        _sdk()

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        sdk = _sdk()
        self._sdk = sdk
        eye = choice(options, "eye", (*_EYES, "both"))
        self._wanted_eyes: tuple[str, ...] = _EYES if eye is None or eye == "both" else (eye,)
        self._eyes: tuple[str, ...] = self._wanted_eyes
        self._tracker = _connect(sdk, options.get("address"))
        if "license" in options:
            self._apply_license(Path(options["license"]).expanduser())
        area = self._tracker.get_display_area()
        if area.width > 0 and area.height > 0:
            self.size_mm = area.width, area.height
        self._clock = AskedClock(lambda: sdk.get_system_time_stamp() / 1e6)
        self._data: queue.Queue[dict[str, Any]] = queue.Queue(_MAX_BACKLOG)
        self._lost = False
        self._measured_s = -math.inf
        self._subscriptions = (
            (sdk.EYETRACKER_GAZE_DATA, self._on_gaze),
            (sdk.EYETRACKER_NOTIFICATION_CONNECTION_LOST, self._on_lost),
        )
        for kind, callback in self._subscriptions:
            self._tracker.subscribe_to(kind, callback, as_dictionary=True)

    def read(self) -> list[Sample]:
        """What the SDK's thread has queued."""
        if self._lost:
            raise DeviceError("the connection was lost")
        self._clock.refresh()
        try:
            batch = [self._data.get(timeout=0.05)]
        except queue.Empty:
            return []
        batch += [self._data.get() for _ in range(self._data.qsize())]
        self._measure_distance(batch[-1])
        return [self._sample(data) for data in batch]

    def calibrate(self, screen: CalibrationScreen) -> str:
        """Five points. If only one eye could be calibrated, the other is left out from then on."""
        try:
            status, points = self._run_calibration(screen)
        finally:
            for _ in range(self._data.qsize()):  # These are stale, and not yet calibrated.
                self._data.get()
        usable = tuple(eye for eye in self._wanted_eyes if self._succeeded(eye, status))
        if not usable:
            raise DeviceError("the calibration failed; check the seating and try again")
        self._eyes = usable
        outcome = f"calibrated on {points} points"
        if usable != self._wanted_eyes:
            outcome += f", {usable[0]} eye only; add eye={usable[0]} when you open it again"
        return outcome

    def close(self) -> None:
        """End the subscriptions."""
        for kind, callback in self._subscriptions:
            self._tracker.unsubscribe_from(kind, callback)

    def _sample(self, data: dict[str, Any]) -> Sample:
        x, y = mean_of_valid(
            data[f"{eye}_gaze_point_on_display_area"]
            for eye in self._eyes
            if data[f"{eye}_gaze_point_validity"]
        )
        return data["system_time_stamp"] / 1e6 + self._clock.offset_s, x, y

    def _succeeded(self, eye: str, status: str) -> bool:
        other = "right" if eye == "left" else "left"
        # One eye's status is "calibration_status_success_left_eye", or the same for the right.
        return status != self._sdk.CALIBRATION_STATUS_FAILURE and other not in status

    def _run_calibration(self, screen: CalibrationScreen) -> tuple[str, int]:
        """The SDK's status, and the points that gave data: it lists none if one eye failed."""
        failure = self._sdk.CALIBRATION_STATUS_FAILURE
        calibration = self._sdk.ScreenBasedCalibration(self._tracker)
        screen.text("Look at each dot until it moves.")
        _pause(screen, 2 * _SETTLE_S)
        points = 0
        calibration.enter_calibration_mode()
        try:
            for target in _TARGETS:
                screen.target(*target)
                _pause(screen, _SETTLE_S)
                status = calibration.collect_data(*target)
                if status == failure:  # A blink deserves a second try.
                    status = calibration.collect_data(*target)
                if status != failure:
                    points += 1
            return calibration.compute_and_apply().status, points
        finally:
            calibration.leave_calibration_mode()

    # The SDK calls these two with its lock held, and cannot report an exception from them.
    def _on_gaze(self, data: dict[str, Any]) -> None:
        with contextlib.suppress(queue.Full):
            self._data.put_nowait(data)

    def _on_lost(self, notification: object) -> None:
        self._lost = True

    def _measure_distance(self, data: dict[str, Any]) -> None:
        """From eye to gaze point. The eye's z alone is from the tracker, which is tilted."""
        lengths = [
            math.dist(
                data[f"{eye}_gaze_origin_in_user_coordinate_system"],
                data[f"{eye}_gaze_point_in_user_coordinate_system"],
            )
            for eye in self._eyes
            if data[f"{eye}_gaze_origin_validity"] and data[f"{eye}_gaze_point_validity"]
        ]
        length = sum(lengths) / len(lengths) if lengths else math.nan
        if math.isfinite(length):
            kept = math.exp((self._measured_s - now_s()) / _DISTANCE_TIME_CONSTANT_S)
            self.distance_mm = kept * (self.distance_mm or 0) + (1 - kept) * length
            self._measured_s = now_s()

    def _apply_license(self, path: Path) -> None:
        try:
            refused = self._tracker.apply_licenses([path.read_bytes()])
        except OSError as error:
            raise DeviceError(f"cannot read the licence {path}: {error.strerror}") from error
        if refused:
            raise DeviceError(f"it refuses the licence {path}")


def _sdk() -> Any:
    return require("tobii_research", "tobii-research", "tobii")


def _connect(sdk: Any, address: str | None) -> Any:
    # From version 2 the SDK serves only the models still sold, and cannot see the others.
    hint = "" if str(getattr(sdk, "__version__", "")).startswith("1.") else f"; {_OLDER_MODELS}"
    if address:
        try:
            return sdk.EyeTracker(address)
        except (sdk.EyeTrackerConnectionFailedError, ValueError) as error:
            raise DeviceError(f"nothing answers at {address}; check the address{hint}") from error
    found = sdk.find_all_eyetrackers()
    if not found:
        raise DeviceError(f"no tracker was found; check it in Tobii Pro Eye Tracker Manager{hint}")
    if len(found) > 1:  # Their order is not stable.
        addresses = ", ".join(sorted(tracker.address for tracker in found))
        raise DeviceError(f"there are several trackers; name one of {addresses} with tobii:ADDRESS")
    return found[0]


def _pause(screen: CalibrationScreen, seconds: float) -> None:
    deadline_s = now_s() + seconds
    while now_s() < deadline_s:
        if "escape" in screen.pressed():
            raise DeviceError("the calibration was cancelled")
        time.sleep(0.02)
