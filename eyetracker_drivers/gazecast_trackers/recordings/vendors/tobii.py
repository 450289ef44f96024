"""Tables from Tobii's own software."""

import math
from collections import Counter
from collections.abc import Sequence

from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.export import Export
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Eye, Layout, find_eyes, graded
from gazecast_trackers.recordings.vendors.refusals import scene_camera

SIDES = ("left", "right")

_STUDIO_ONLY = (
    ".*adcspx|datetimestamp.*|camxleft|descriptor|stimuliname|eventkey|fixationindex|mediawidth"
    "|microsecondtimestamp"
)


def as_codes(eyes: Sequence[Eye]) -> list[Eye]:
    """Tobii's older software grades each eye from 0 (certain) to 4 (not found). 0 and 1 count."""
    return graded(eyes, 0, 1)


def with_judged_validity(header: Header, eyes: list[Eye], *, usually_codes: bool) -> list[Eye]:
    """Read validity as codes or as flags, whichever the first rows bear out.

    Under one column name, some programs write Tobii's codes, in which 0 is best, and others a flag,
    in which 0 is lost. `usually_codes` decides where the rows do not.
    """
    with_gaze = Counter[float]()
    without_gaze = Counter[float]()
    for eye in eyes:
        if eye.flag is None:
            continue
        for x_cell, cell in zip(header.column(eye.x), header.column(eye.flag), strict=True):
            if cells.key(cell) in ("valid", "invalid", "true", "false"):
                return eyes
            validity = cells.rough_number(cell)
            x = cells.rough_number(x_cell)
            if validity is None or x is None or math.isnan(validity):
                continue
            if validity > 1:
                return as_codes(eyes)
            counts = without_gaze if math.isnan(x) or x in (0, -1) else with_gaze
            counts[validity] += 1
    if with_gaze:
        return as_codes(eyes) if with_gaze[0] >= with_gaze[1] else eyes
    return as_codes(eyes) if usually_codes and not without_gaze[0] else eyes


def has_validity(eyes: Sequence[Eye]) -> bool:
    """Whether a column says for each sample if it is valid."""
    return any(eye.flag is not None or eye.score is not None for eye in eyes)


def studio(header: Header) -> Layout | None:
    """Tobii Studio 2 and 3, and scripts that copy its column names."""
    flag = "validity{side}"
    is_studio = header.has(_STUDIO_ONLY)
    # Studio 2 has its own average, which holds if either eye is valid. Scripts get theirs wrong.
    has_average = is_studio and header.has("timestamp")
    eyes = (
        (find_eyes(header, SIDES, "gazepoint{axis}", flag) if has_average else [])
        or find_eyes(header, SIDES, "gazepoint{axis}{side}", flag)
        or find_eyes(header, SIDES, "gazepoint{side}{axis}adcspx", flag)
        or find_eyes(header, SIDES, "gazepoint{axis}adcspx", flag)
    )
    if not eyes:
        return None
    time = header.find("timestamp", "recordingtimestamp")
    if time is None:
        return None
    lost_values = (-1,) if has_validity(eyes) else (-1, 0)
    name = "Tobii Studio" if is_studio else "Tobii-style table"
    return Layout(
        Export(name, ("ms",) if is_studio else ("ms", "us", "s"), "px", lost_values=lost_values),
        time,
        with_judged_validity(header, eyes, usually_codes=True),
        recording=header.first("recordingname"),
        trial=header.each("stimuliname") or header.each("medianame"),
        events=header.each(
            "event|studioevent",
            "descriptor|studioeventdata",
            "mouseevent",
            "keypressevent",
            "externalevent",
            "externaleventvalue",
        ),
        event_rows=True,
        blank_rows=has_validity(eyes),
    )


def pro_lab(header: Header) -> Layout | None:
    """Tobii Pro Lab's data export."""
    flag = "validity{side}"
    eyes = find_eyes(header, SIDES, "gazepoint{side}{axis}(dacspx|px)?", flag)
    if not eyes:
        average = "gazepoint{axis}(dacspx|px)?"
        eyes = list(dict.fromkeys(find_eyes(header, SIDES, average, flag)))
    if not eyes:
        return None
    time = header.find("recordingtimestamp.?s?")
    if time is None:
        return None
    if header.has("gazepoint3dx.*"):
        raise scene_camera("map it onto a snapshot of the screen and use --columns")
    sensor = header.first("sensor")
    return Layout(
        Export("Tobii Pro Lab", ("ms", "us"), "px"),
        time,
        with_judged_validity(header, eyes, usually_codes=False),
        recording=header.first("recordingname", "participantname"),
        trial=header.each("presentedstimulusname"),
        events=header.each("event", "eventvalue"),
        event_rows=True,
        blank_rows=sensor is None and has_validity(eyes),
        kind=None if sensor is None else (sensor, "eyetracker"),
    )


def sdk(header: Header) -> Layout | None:
    """The fields of Tobii's old and new programming kits, written out under their own names."""
    point = "{side}gazepointondisplayarea"
    flag = "{side}gazepointvalid(ity)?"
    eyes = (
        as_codes(find_eyes(header, ("l", "r"), "{side}gazepos2d{axis}", "{side}validity"))
        or find_eyes(header, SIDES, point + "{axis}", flag)
        or find_eyes(header, SIDES, point, flag)
    )
    if not eyes:
        return None
    time = header.find("systemtimestamp", "devicetimestamp", "time", "timestamp")
    if time is None:
        return None
    return Layout(Export("Tobii SDK", ("us", "ms", "s"), "fraction", lost_values=(-1,)), time, eyes)
