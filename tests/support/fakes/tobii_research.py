"""Stands for a Tobii Pro tracker behind tobii-research 2, which is blind to older models."""

import math
import os
import threading
from types import SimpleNamespace

import fake_eye

EYETRACKER_GAZE_DATA = "gaze"
EYETRACKER_NOTIFICATION_CONNECTION_LOST = "lost"
CALIBRATION_STATUS_FAILURE = "calibration_status_failure"
CALIBRATION_STATUS_SUCCESS = "calibration_status_success"
CALIBRATION_STATUS_SUCCESS_LEFT_EYE = "calibration_status_success_left_eye"
CALIBRATION_STATUS_SUCCESS_RIGHT_EYE = "calibration_status_success_right_eye"

__version__ = "2.1.0.1"


class EyeTrackerConnectionFailedError(Exception):
    pass


def get_system_time_stamp():
    return round(fake_eye.tracker_time_s() * 1e6)


def _reachable():
    return fake_eye.state()["plugged"] and fake_eye.state()["fault"] != "TX300"


def find_all_eyetrackers():
    return (EyeTracker("stand-in"),) if _reachable() else ()


class EyeTracker:
    def __init__(self, address):
        if not _reachable():
            raise EyeTrackerConnectionFailedError
        fake_eye.note("pid", os.getpid())
        self.address, self._callbacks, self._stop = address, {}, threading.Event()
        self._licensed = fake_eye.state()["fault"] != "unlicensed"

    def get_display_area(self):
        return SimpleNamespace(width=510.0, height=290.0)

    def apply_licenses(self, keys):
        self._licensed = keys == [b"key"]
        return () if self._licensed else ("refused",)

    def subscribe_to(self, kind, callback, as_dictionary=False):
        assert as_dictionary
        self._callbacks[kind] = callback
        if kind == EYETRACKER_GAZE_DATA:
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()

    def unsubscribe_from(self, kind, callback):
        assert self._callbacks[kind] == callback
        self._stop.set()
        self._thread.join()

    def _run(self):
        eye = fake_eye.FakeEye()
        while not self._stop.wait(0.002):
            state = fake_eye.state()
            if not state["plugged"]:
                self._callbacks[EYETRACKER_NOTIFICATION_CONNECTION_LOST]({})
                return
            for time_s, left, right in eye.due() if self._licensed else ():
                data = {"system_time_stamp": round(time_s * 1e6), "device_time_stamp": 1}
                data |= _eye("left", left, state["distance_mm"])
                data |= _eye("right", right, state["distance_mm"])
                self._callbacks[EYETRACKER_GAZE_DATA](data)


def _eye(side, at, distance_mm):
    # 3-4-5: the eye's z alone is not its distance.
    distance = distance_mm if at else math.nan
    return {
        f"{side}_gaze_point_on_display_area": at or (math.nan,) * 2,
        f"{side}_gaze_point_validity": int(bool(at)),
        f"{side}_gaze_point_in_user_coordinate_system": (0, 0, 0),
        f"{side}_gaze_origin_in_user_coordinate_system": (0, 0.6 * distance, 0.8 * distance),
        f"{side}_gaze_origin_validity": int(bool(at)),
    }


def _status():
    return {
        ("left", "right"): CALIBRATION_STATUS_SUCCESS,
        ("left",): CALIBRATION_STATUS_SUCCESS_LEFT_EYE,
        ("right",): CALIBRATION_STATUS_SUCCESS_RIGHT_EYE,
        (): CALIBRATION_STATUS_FAILURE,
    }[tuple(fake_eye.state()["eyes"])]


class ScreenBasedCalibration:
    def __init__(self, tracker):
        self._points = None

    def enter_calibration_mode(self):
        self._points = []

    def collect_data(self, x, y):
        self._points.append((x, y))
        return _status()

    def compute_and_apply(self):
        # The SDK lists the points only if both eyes succeeded.
        points = self._points if _status() == CALIBRATION_STATUS_SUCCESS else ()
        return SimpleNamespace(status=_status(), calibration_points=points)

    def leave_calibration_mode(self):
        fake_eye.note("leave_calibration_mode")
