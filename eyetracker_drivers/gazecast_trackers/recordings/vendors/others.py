"""Tables from the software of SR Research, Gazepoint and Pupil Labs."""

import math

from gazecast_trackers.devices.pupil import MIN_CONFIDENCE
from gazecast_trackers.recordings import asc, cells
from gazecast_trackers.recordings.export import Export
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Layout, find_eyes, graded

_DATA_VIEWER_ONLY = (
    "recordingsessionlabel|samplemessage|eyetracked|ip(label|index|starttime)"
    "|(left|right|average)(inblink|insaccade|interestarea.*|fixindex)"
)


def data_viewer(header: Header) -> Layout | None:
    """EyeLink Data Viewer's sample report."""
    position = "{side}gaze{axis}"
    eyes = find_eyes(header, ("left", "right"), position)
    eyes = eyes or find_eyes(header, ("average",), position)
    if not eyes:
        return None
    time = header.find("timestamp")
    if time is None:
        return None
    # Many scripts write left_gaze_x, in any unit. Data Viewer's names are in capitals.
    in_capitals = all(header.names[index].isupper() for index in (time, eyes[0].x))
    if not in_capitals and not header.has(_DATA_VIEWER_ONLY):
        return None
    return Layout(
        Export("EyeLink Data Viewer", ("ms",), "px", lost_values=asc.LOST_VALUES, whole_ms=True),
        time,
        eyes,
        recording=header.first("recordingsessionlabel", "datafile"),
        trial=header.each("trialindex") or header.each("triallabel"),
        events=header.each("samplemessage"),
        missing=".",
    )


def gazepoint(header: Header) -> Layout | None:
    """Gazepoint Analysis' export, and the log that PyGaze keeps of a Gazepoint."""
    position = "{side}pog{axis}"
    flag = "{side}pogv"
    eyes = find_eyes(header, ("b",), position, flag)
    eyes = eyes or find_eyes(header, ("l", "r"), position, flag)
    if not eyes:
        return None
    time = header.find(r"time\d*")
    if time is None:
        return None
    export = Export("Gazepoint", ("s",), "fraction")
    if _has_a_row_per_fixation(header):
        export.warnings.append(
            "it has one row for each fixation, so the eye's path between them is missing; "
            "use the all_gaze file"
        )
    trial = header.each("medianame") or header.each("mediaid")
    return Layout(export, time, eyes, trial=trial, events=header.each("user"))


def _has_a_row_per_fixation(header: Header) -> bool:
    for column in header.each("fpogid"):
        numbers = [cell for cell in header.column(column) if cells.key(cell)]
        changes = sum(map(str.__ne__, numbers, numbers[1:]))
        return len(numbers) > 2 and changes > 0.9 * (len(numbers) - 1)
    return False


def pupil_cloud_surface(header: Header) -> Layout | None:
    """Gaze that Pupil Cloud's Marker Mapper has put on a surface."""
    eyes = find_eyes(header, ("",), "gazepositiononsurface{axis}normalized")
    if not eyes:
        return None
    time = header.find("timestampns")
    if time is None:
        return None
    export = Export("Pupil Cloud surface", ("ns",), "fraction")
    recording = header.first("recordingid")
    return Layout(export, time, eyes, recording=recording, trial=header.each("sectionid"))


def pupil_core_surface(header: Header) -> Layout | None:
    """Gaze that Pupil Player's Surface Tracker has put on a surface."""
    if not header.has("gazetimestamp"):
        return None
    eyes = graded(find_eyes(header, ("",), "{axis}norm", "confidence"), MIN_CONFIDENCE, math.inf)
    if not eyes:
        return None
    export = Export("Pupil Core surface", ("s",), "fraction", origin="bottom-left")
    return Layout(export, header.find("gazetimestamp"), eyes)
