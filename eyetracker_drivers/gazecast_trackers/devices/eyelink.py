"""SR Research EyeLink, through pylink. Its calls hold the GIL, so it never runs in the viewer."""

import contextlib
import importlib.metadata
import logging
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gazecast_trackers.devices import eyelink_edf
from gazecast_trackers.devices.clocks import AskedClock
from gazecast_trackers.devices.device import (
    LOST,
    CalibrationScreen,
    Device,
    DeviceError,
    Point,
    Sample,
    choice,
    mean_of_valid,
    now_s,
    require,
)
from gazecast_trackers.devices.eyelink_display import create_display

ADDRESS = "100.1.1.1"
_DEFAULT_GRID_PX = 1920, 1080
_SAMPLE = 200
_MISSING = -32768
_OK = 0
_POOR = 1
_FAILED = -1
_ESCAPE = 27
_NO_REPLY = 1000
_RESULT_IN_MESSAGE = re.compile(r"(?:calibration|validation)_result:\s*(-?\d+)")
_MAX_MESSAGE_BYTES = 130
# A mark that reaches the driver sooner than this is not given an offset.
_LATE_MARK_MS = 3

log = logging.getLogger(__name__)


class EyeLink(Device):
    """Samples from the Host PC's link, and on request an EDF file on its disk."""

    options = ("address", "eye", "edf")
    silence_hint = "check that the Host PC is recording"

    @classmethod
    def check(cls) -> None:
        """Needs SR Research's pylink, and not the unrelated package of that name."""
        _pylink()

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        self._pylink = _pylink()
        self._grid = screen_px or _DEFAULT_GRID_PX
        self._display: Any = None
        eye = choice(options, "eye", ("left", "right", "both"))
        edf = eyelink_edf.local_path(options["edf"]) if "edf" in options else None
        if edf is not None:
            eyelink_edf.check_new(edf)

        self._link = _connect(options)
        corners = f"0 0 {self._grid[0] - 1} {self._grid[1] - 1}"
        self._link.sendCommand(f"screen_pixel_coords = {corners}")
        self._link.sendCommand("link_sample_data = LEFT,RIGHT,GAZE,AREA,STATUS")
        if eye is not None:  # Otherwise the Host PC's own setting stands.
            self._choose_eye(eye)
        if edf is not None:
            self._open_edf(eyelink_edf.new_host_name(edf))
            self._link.sendMessage(f"DISPLAY_COORDS {corners}")
        self._record()
        self._clock = AskedClock(lambda: self._link.trackerTimeUsec() / 1e6)

    def read(self) -> list[Sample]:
        """Every sample in the link's queue."""
        if not self._link.isConnected():
            raise DeviceError("the connection to the Host PC was lost")
        self._clock.refresh()
        samples = []
        for kind in iter(self._link.getNextData, 0):
            if kind == _SAMPLE:
                sample = self._link.getFloatData()
                eyes = sample.getLeftEye(), sample.getRightEye()
                x, y = mean_of_valid(self._point(eye) for eye in eyes if eye is not None)
                samples.append((sample.getTime() / 1e3 + self._clock.offset_s, x, y))
        if not samples:
            time.sleep(0.0005)
        return samples

    def mark(self, text: str, time_s: float) -> None:
        """A message in the EDF file. A number before it says how many ms earlier it happened."""
        late_ms = round(1000 * (now_s() - time_s))
        if abs(late_ms) >= _LATE_MARK_MS or re.match(r"[-+]?\d", text):
            text = f"{late_ms} {text}"
        self._link.sendMessage(text.encode()[:_MAX_MESSAGE_BYTES].decode(errors="ignore"))

    def calibrate(self, screen: CalibrationScreen) -> str:
        """Camera set-up, calibration and the Host PC's own validation, until Esc."""
        with self._paused(screen):
            self._display.target_shown = False
            self._link.setCalibrationType("HV9")
            self._link.doTrackerSetup()
            message = self._link.getCalibrationMessage().strip()
            code = self._link.getCalibrationResult()
        if not self._display.target_shown:  # The message is then left over from an earlier one.
            return "no new calibration"
        return _verdict(code, message)

    def correct_drift(self, screen: CalibrationScreen) -> str:
        """One target in the centre, which shifts all later gaze."""
        draw_target = 1
        allow_set_up = 0
        with self._paused(screen):
            # The EyeLink 1000 and its successors only check the drift, unless told otherwise.
            self._link.sendCommand("driftcorrect_cr_disable = OFF")
            try:
                code = self._link.doDriftCorrect(
                    self._grid[0] // 2, self._grid[1] // 2, draw_target, allow_set_up
                )
                if code == _ESCAPE:
                    raise DeviceError("the drift correction was cancelled")
                if code != _OK or self._link.applyDriftCorrect():
                    raise DeviceError("the drift correction failed; try again, or calibrate")
            finally:
                self._link.sendCommand("driftcorrect_cr_disable = AUTO")
        return "drift corrected"

    def close(self) -> None:
        """Stop recording, and close the EDF file and the link."""
        self._link.stopRecording()
        self._link.setOfflineMode()
        if self.remote_file is not None:
            self._link.closeDataFile()
        self._link.close()
        if self._display is not None:  # Last: pylink can crash if it is used afterwards.
            self._pylink.closeGraphics()

    @classmethod
    def fetch(cls, options: Mapping[str, str], names: Sequence[str]) -> None:
        """Copy the EDF files to where `edf=` says. There are several if the link ever broke."""
        link = _connect(options)
        try:
            with contextlib.suppress(RuntimeError):  # It is still open only if the driver died.
                link.closeDataFile()
            for name in names:
                eyelink_edf.receive(link, name, eyelink_edf.local_path(options["edf"]))
        finally:
            link.close()

    def _choose_eye(self, eye: str) -> None:
        self._link.sendCommand("lock_active_eye = NO")  # Another experiment may have locked it.
        if eye == "both":
            self._link.sendCommand("binocular_enabled = YES")
        else:
            self._link.sendCommand("binocular_enabled = NO")
            self._link.sendCommand(f"active_eye = {eye.upper()}")

    def _open_edf(self, name: str) -> None:
        try:
            failed = self._link.openDataFile(name)
        except RuntimeError:
            failed = True
        if failed:
            raise DeviceError("the Host PC cannot open an EDF file; check its free space")
        self.remote_file = name
        log.info("recording to %s on the Host PC", name)
        for command in eyelink_edf.COMMANDS:
            self._link.sendCommand(command)

    def _record(self) -> None:
        to_file = int(self.remote_file is not None)
        # Samples and events to the file, then samples but no events over the link.
        failed = self._link.startRecording(to_file, to_file, 1, 0)
        if failed or not self._link.waitForBlockStart(1000, 1, 0):
            raise DeviceError("the Host PC does not start recording; see its screen for why")

    @contextlib.contextmanager
    def _paused(self, screen: CalibrationScreen) -> Iterator[None]:
        self._link.stopRecording()
        while self._link.getNextData():  # These would be stale by the end.
            pass
        if self._display is None:  # pylink allows one for the life of the process.
            self._display = create_display(self._pylink, self._grid)
            self._pylink.openGraphicsEx(self._display)
        self._display.screen = screen
        try:
            yield
        except (DeviceError, RuntimeError) as error:
            self._record()
            if isinstance(error, RuntimeError):
                raise DeviceError(f"the Host PC says: {error}") from error
            raise
        self._record()

    def _point(self, eye: Any) -> Point:
        x, y = eye.getGaze()
        return LOST if _MISSING in (x, y) else (x / self._grid[0], y / self._grid[1])


def _verdict(code: int, message: str) -> str:
    """After set-up the code is usually "no reply", and the real one is in the message."""
    details = message
    stated = _RESULT_IN_MESSAGE.match(message)
    if stated:
        details = message[stated.end() :].strip()
        if code == _NO_REPLY:
            code = int(stated[1])
    if code == _FAILED:
        raise DeviceError("the calibration failed; check the camera's picture and try again")
    verdict = {_OK: "good", _POOR: "poor"}.get(code, "no new calibration")
    return f"{verdict} ({details})" if details else verdict


def _connect(options: Mapping[str, str]) -> Any:
    address = options.get("address", ADDRESS)
    try:
        link = _pylink().EyeLink(None if address == "dummy" else address)
    except RuntimeError as error:
        raise DeviceError(
            f"no Host PC answers at {address}; check the cable and this computer's address"
        ) from error
    link.setOfflineMode()
    return link


def _pylink() -> Any:
    try:
        pylink = require("pylink", "sr-research-pylink", "eyelink")
    except DeviceError:
        if not any(importlib.metadata.distributions(name="pylink")):
            raise
        pylink = None  # The other package of that name, which may not even import.
    if not hasattr(pylink, "EyeLink"):
        raise DeviceError(
            "the installed pylink is an unrelated package of the same name; "
            "pip uninstall pylink pylink-square, then pip install sr-research-pylink"
        )
    return pylink
