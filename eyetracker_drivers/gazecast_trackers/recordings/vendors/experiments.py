"""Logs of the programs that run experiments: PyGaze (and so OpenSesame), PsychoPy and E-Prime."""

import re
import sys

from gazecast_trackers.recordings.export import Export
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Eye, Layout, Score, find_eyes, graded
from gazecast_trackers.recordings.vendors.tobii import SIDES, has_validity, with_judged_validity

_TOBII_POSITION = "gazepoint{axis}{side}"
_TOBII_FLAG = "validity{side}"
_PSYCHOPY_UNITS = {"pix": "px", "height": "height", "norm": "norm", "cm": "cm", "deg": "deg"}
# No screen reaches this many degrees or centimetres from its centre.
_PSYCHOPY_PX_BEYOND = 90
_IOHUB_UNDEFINED = 9999999


def psychopy_export(name: str, time_unit: str) -> Export:
    """For positions from the window's centre, in a unit that the experimenter chose."""
    return Export(
        name,
        (time_unit,),
        None,
        origin="centre-y-up",
        px_beyond=_PSYCHOPY_PX_BEYOND,
        linear_degrees=True,
    )


def psychopy_tobii(header: Header) -> Layout | None:
    """psychopy_tobii_controller and its offshoots, which start each trial with "Session Start"."""
    above = header.above.lower()
    if "session start" not in above or not header.has("timestamp"):
        return None
    eyes = find_eyes(header, SIDES, _TOBII_POSITION, _TOBII_FLAG)
    if not eyes:
        return None
    export = psychopy_export("PsychoPy Tobii controller", "ms")
    export.messages_trail = not header.has("event")
    units = re.search(r"psychopy units\W+(\w+)", above)
    if units is not None:
        export.gaze_unit = _PSYCHOPY_UNITS.get(units[1])
    eyes = with_judged_validity(header, eyes, usually_codes=False)
    return Layout(export, header.find("timestamp"), eyes, events=header.each("event"))


def pygaze_tobii(header: Header) -> Layout | None:
    """PyGaze's log of a Tobii. Its columns have Tobii Studio's names."""
    # With Tobii's present kit, validity is a flag. With the old one it is a code.
    has_flags = header.has("pupilvalidityleft") and header.has("pupilsizeleft")
    is_old = re.search("pygaze|recording resolution", header.above.lower()) is not None
    is_old = is_old and len(header.names) >= 10 and header.first("event") == 9
    if not (has_flags or is_old or "pygaze" in header.above.lower()):
        return None
    eyes = find_eyes(header, SIDES, _TOBII_POSITION, _TOBII_FLAG)
    if not eyes or not header.has("timestamp") or header.has("descriptor"):
        return None
    if not has_flags:
        eyes = with_judged_validity(header, eyes, usually_codes=True)
    return Layout(
        Export("PyGaze Tobii", ("ms",), "px", lost_values=(-1,), messages_trail=is_old),
        header.find("timestamp"),
        eyes,
        events=header.each("event"),
        event_rows=True,
        blank_rows=has_validity(eyes),
    )


def eyetribe(header: Header) -> Layout | None:
    """The EyeTribe logs of PyGaze and of peyetribe. Gaze is taken unsmoothed."""
    if not (header.has("fix") and header.has("state")):
        return None
    if header.has("avgx") and header.has("time"):
        # States 8 and 16 say that tracking has failed or is lost.
        eyes = graded(find_eyes(header, ("",), "raw{axis}", "state"), 1, 7)
        time = header.find("time")
        time_unit = "ms"
    else:
        eyes = find_eyes(header, ("",), "rw{axis}")
        time = header.find("dt")
        time_unit = "s"
    if not eyes or time is None:
        return None
    return Layout(Export("EyeTribe", (time_unit,), "px", lost_values=(0,)), time, eyes)


def pygaze_alea(header: Header) -> Layout | None:
    """PyGaze's log of an Alea IntelliGaze."""
    if not header.has("rawdatatimestamp"):
        return None
    eyes = find_eyes(header, SIDES, "gazeposition{axis}{side}eye")
    if not eyes:
        return None
    export = Export("PyGaze Alea", ("ms",), "px", lost_values=(0,))
    return Layout(export, header.find("rawdatatimestamp"), eyes)


def pygaze_eyelogic(header: Header) -> Layout | None:
    """PyGaze's log of an EyeLogic, whose mark of lost gaze is the lowest number there is."""
    if not header.has("timestampmicrosec"):
        return None
    eyes = find_eyes(header, SIDES, "por{side}{axis}")
    if not eyes:
        return None
    export = Export("PyGaze EyeLogic", ("us",), "px", lost_values=(-sys.float_info.max,))
    return Layout(export, header.find("timestampmicrosec"), eyes)


def eprime(header: Header) -> Layout | None:
    """The gazedata of E-Prime's extensions for Tobii, old and new."""
    old_eyes = find_eyes(header, SIDES, "{axis}gazepos{side}eye", "validity{side}eye")
    eyes = with_judged_validity(header, old_eyes, usually_codes=True) or find_eyes(
        header, SIDES, "gazepointpositiondisplay{axis}{side}eye", "gazepointvalidity{side}eye"
    )
    if not eyes:
        return None
    times = header.each("tettime", "rttimemicro", "rttime")
    if not times:
        return None
    # A spreadsheet saves all of the tracker's long times as 1.35091E+12.
    intact = [time for time in times if len(set(header.column(time))) > len(header.rows) / 2]
    return Layout(
        Export("E-Prime", ("ms", "us", "s"), "fraction", px_beyond=10, lost_values=(-1,)),
        (intact or times)[0],
        eyes,
        recording=header.first("subject"),
        trial=header.each("trialid|trialnumber") or header.each("runningsample"),
        events=header.each("currentobject") or header.each("stimulus"),
    )


def iohub_samples(header: Header) -> Layout | None:
    """The fields of a table of samples from PsychoPy's ioHub, for one eye or two."""
    if not header.has("time"):
        return None
    eyes = find_eyes(header, SIDES, "{side}gaze{axis}")
    is_binocular = len(eyes) == 2
    eyes = eyes or find_eyes(header, ("",), "gaze{axis}") or find_eyes(header, ("",), "{axis}")
    if not eyes:
        return None
    status = header.find("status")
    if status is not None:
        scores = [Score(status, lambda codes: codes == 0)]
        if is_binocular:  # 20 means that the left eye is missing, 2 the right, and 22 both.
            scores = [
                Score(status, lambda codes: codes // 10 < 2),
                Score(status, lambda codes: codes % 10 < 2),
            ]
        eyes = [Eye(eye.x, eye.y, score=score) for eye, score in zip(eyes, scores, strict=True)]
    export = psychopy_export("PsychoPy ioHub", "s")
    export.lost_values = (_IOHUB_UNDEFINED,)
    return Layout(export, header.find("time"), eyes)


def iohub_report(header: Header) -> Layout | None:
    """ioHub's samples, as PsychoPy saves them to a text file."""
    if not (header.has("loggedtime") and header.has("devicetime")) or header.has("duration"):
        return None
    layout = iohub_samples(header)
    if layout is not None:
        layout.recording = header.first("sessionid")
        layout.trial = header.each("trialindex")
    return layout
