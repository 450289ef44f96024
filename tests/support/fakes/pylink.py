"""Stands for an EyeLink Host PC behind sr-research-pylink, with that library's known habits.

As on an EyeLink 1000 or later, a drift correction only checks unless it has been enabled, and the
eye is locked as the last experiment left it. A calibration's outcome is in the message, not in the
code, and stays there until the next. Files are kept in the folder "host".
"""

import ctypes
import os
import re
import time
from pathlib import Path
from types import SimpleNamespace

import fake_eye

print("pylink stand-in")  # The real one prints a line when imported, too.
_displays = []


class EyeLinkCustomDisplay:
    def draw_cross_hair(self):
        self.draw_line(96, 0, 96, 160, 1)
        self.draw_lozenge(76, 60, 40, 40, 3)


class KeyInput:
    def __init__(self, key, mod):
        self.key = key


def openGraphicsEx(display):
    if _displays:
        raise RuntimeError("graphics are already open")
    _displays.append(display)


def closeGraphics():
    fake_eye.note("closeGraphics")


def _hang():
    """With the GIL held."""
    fake_eye.note("hanging")
    if os.name == "nt":
        ctypes.PyDLL("kernel32").Sleep(60_000)
    else:
        ctypes.PyDLL(None).sleep(60)


class EyeLink:
    def __init__(self, address):
        assert address is None, "tests never name a Host PC"
        if not fake_eye.state()["plugged"]:
            raise RuntimeError("Could not connect to tracker")
        if fake_eye.state()["fault"] == "connecting hangs":
            _hang()
        self._eye = None
        self._queue = []
        self._size = None
        self._settings = {"lock_active_eye": "YES", "driftcorrect_cr_disable": "AUTO"}
        self._message = ""
        self._file = None

    def sendCommand(self, command):
        name, value = command.split(" = ")
        locked = self._settings["lock_active_eye"] != "NO"
        if locked and name in ("active_eye", "binocular_enabled"):
            return
        self._settings[name] = value
        fake_eye.note(command)
        if command.startswith("screen_pixel_coords"):
            self._size = [int(word) + 1 for word in command.split()[-2:]]

    def startRecording(self, file_samples, file_events, link_samples, link_events):
        self._eye = fake_eye.FakeEye() if link_samples else None
        self._write("SAMPLES" if file_samples and file_events else "NO SAMPLES")
        return 0

    def openDataFile(self, name):
        if not re.fullmatch(r"\w{1,8}(\.edf)?", name, re.ASCII | re.IGNORECASE):
            raise RuntimeError("Could not open file")
        self._file = fake_eye.folder() / "host" / name
        self._file.parent.mkdir(exist_ok=True)
        self._file.write_text("")  # Whatever had that name is gone.
        return 0

    def sendMessage(self, text):
        assert len(text.encode()) <= 130
        self._write(f"MSG {text}")

    def closeDataFile(self):
        self._write("END")
        self._file = None
        return 0

    def receiveDataFile(self, source, destination):
        data = (fake_eye.folder() / "host" / source).read_bytes()
        Path(destination).write_bytes(data[:3])
        if fake_eye.state()["fault"] == "transfer":
            raise RuntimeError("Link terminated")
        return Path(destination).write_bytes(data)

    def _write(self, line):
        if self._file is not None:
            with self._file.open("a", encoding="utf-8") as file:
                print(line, file=file)

    def waitForBlockStart(self, ms, samples, events):
        return int(not events)

    def stopRecording(self):
        self._eye = None

    def isConnected(self):
        fault = fake_eye.state()["fault"]
        if fault == "crash":
            os._exit(11)
        if fault == "hang":
            _hang()
        return -1 if fake_eye.state()["plugged"] else 0

    def getNextData(self):
        if self._eye and not self._queue:
            due = self._eye.due()
            self._monocular = fake_eye.state()["fault"] == "monocular"
            self._queue += [(7, None)] * bool(due) + [(200, sample) for sample in due]
        kind, self._item = self._queue.pop(0) if self._queue else (0, None)
        return kind

    def getFloatData(self):
        time_s, left, right = self._item

        def eye(at):
            gaze = (at[0] * self._size[0], at[1] * self._size[1]) if at else (-32768.0,) * 2
            return SimpleNamespace(getGaze=lambda: gaze)

        return SimpleNamespace(
            getTime=lambda: time_s * 1000,
            getLeftEye=lambda: None if self._monocular else eye(left),
            getRightEye=lambda: eye(right),
        )

    def trackerTimeUsec(self):
        return fake_eye.tracker_time_s() * 1e6

    def doTrackerSetup(self):
        (display,) = _displays
        display.setup_cal_display()
        if fake_eye.state()["fault"] == "set-up hangs":
            _hang()
        while (key := self._key()) != 27:
            if key == 13:
                assert display.setup_image_display(384, 320) == 1
                display.image_title("Left eye")
                display.set_image_palette(*([0, value] for value in fake_eye.CAMERA_COLOUR))
                for line in range(1, 321):
                    display.draw_image_line(384, line, 320, [1] * 384)
            elif key == ord("c"):
                display.clear_cal_display()
                display.draw_cal_target(self._size[0] // 4, self._size[1] * 3 // 4)
            elif key == 32:
                display.erase_cal_target()
                code = {"poor": 1, "failed": -1}.get(fake_eye.state()["fault"], 0)
                self._message = f"calibration_result: {code}"
                display.play_beep(0)
        display.exit_cal_display()

    def doDriftCorrect(self, x, y, draw, allow_setup):
        if not (isinstance(x, int) and isinstance(y, int)):
            raise TypeError("integer argument expected")
        _displays[0].draw_cal_target(x, y)
        if self._key() == 27:
            return 27
        return -1 if fake_eye.state()["fault"] == "failed" else 0

    def getCalibrationResult(self):
        return 1000

    def getCalibrationMessage(self):
        return self._message

    def applyDriftCorrect(self):
        enabled = self._settings["driftcorrect_cr_disable"] == "OFF"
        fake_eye.note("drift corrected" if enabled else "drift only checked")
        return 0

    def setCalibrationType(self, kind):
        assert kind in ("H3", "HV3", "HV5", "HV9", "HV13")

    def setOfflineMode(self):
        self._eye = None

    def close(self):
        fake_eye.note("close")

    def _key(self):
        self._keys = getattr(self, "_keys", [])
        while not self._keys:
            self._keys += _displays[0].get_input_key()
            time.sleep(0.005)
        return self._keys.pop(0).key
