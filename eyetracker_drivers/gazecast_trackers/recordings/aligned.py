"""Checks for those who play a recording against a video."""

import dataclasses
from pathlib import Path

from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Geometry
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.recordings.reader import read_recording

# A recording that starts later than this is on a tracker's clock, not the video's.
_MAX_LATE_START_S = 10.0


def read_aligned(path: Path, reading: ReadOptions) -> Recording:
    """Read a recording, and raise `InputError` unless it is under way at the first frame."""
    recording = read_recording(path, reading)
    first_s = float(recording.time_s[0]) + reading.gaze_start_s
    last_s = float(recording.time_s[-1]) + reading.gaze_start_s
    if not first_s - _MAX_LATE_START_S <= reading.gaze_start_s <= last_s:
        raise InputError(
            f"{path} runs from {first_s:.15g} to {last_s:.15g} s, but the video starts at "
            f"{reading.gaze_start_s:g} s; say when it starts, such as --gaze-start-s {first_s:.15g}"
        )
    return recording


def refuse_unused(reading: ReadOptions) -> None:
    """Raise `InputError` if `reading` describes a file, which a live tracker would ignore."""
    if dataclasses.replace(reading, geometry=Geometry()) != ReadOptions():
        raise InputError("flags that describe a gaze file need --tracker replay:FILE")
