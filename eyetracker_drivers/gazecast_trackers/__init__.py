"""Eye trackers, and readers of their recordings.

The names exported here are the package's public API. Its submodules are internal.
"""

from gazecast_trackers.calibration.procedure import Calibration
from gazecast_trackers.devices.device import CalibrationScreen, Device, DeviceError
from gazecast_trackers.eye_tracker import EyeTracker
from gazecast_trackers.markers import Marker, paint_markers
from gazecast_trackers.opening import open_tracker
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.recordings.reader import read_recording
from gazecast_trackers.tracker import Tracker
from gazecast_trackers.validation import TargetResult, Validation

__all__ = [
    "Calibration",
    "CalibrationScreen",
    "Device",
    "DeviceError",
    "EyeTracker",
    "Marker",
    "ReadOptions",
    "TargetResult",
    "Tracker",
    "Validation",
    "open_tracker",
    "paint_markers",
    "read_recording",
]
