"""Tables from SMI's software."""

from gazecast_trackers.recordings.export import Export
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Layout, find_eyes
from gazecast_trackers.recordings.vendors.refusals import scene_camera


def samples(header: Header) -> Layout | None:
    """What IDF Converter, and BeGaze's legacy export, write."""
    position = "{side}por{axis}px"
    eyes = find_eyes(header, ("l", "r"), position) or find_eyes(header, ("b",), position)
    if not eyes:
        return None
    time = header.find("time")
    if time is None:
        return None
    layout = Layout(Export("SMI", ("us",), "px", lost_values=(0,)), time, eyes)
    layout.trial = header.each("trial")
    kind = header.first("type")
    if kind is not None:
        layout.kind = (kind, "smp")
        # A message takes the place of the first measurement.
        layout.events = [max([kind, *layout.trial]) + 1]
    return layout


def begaze(header: Header) -> Layout | None:
    """BeGaze's raw data export."""
    position = "pointofregard{side}{axis}(px)?"
    eyes = find_eyes(header, ("left", "right"), position)
    eyes = eyes or find_eyes(header, ("binocular", "mono", ""), position)
    if not eyes:
        return None
    time = header.find("recordingtime(ms)?", "timeofday.*")
    if time is None:
        return None
    for category in header.each("categorybinocular"):
        if "Visual Intake" in header.column(category):  # The glasses' word for a fixation.
            raise scene_camera("map it onto a reference view of the screen and use --columns")
    group = header.first("categorygroup")
    return Layout(
        Export("SMI BeGaze", ("ms",), "px", lost_values=(0,)),
        time,
        eyes,
        recording=header.first("participant"),
        trial=header.each("trial", "stimulus"),
        events=header.each("content", "annotationname"),
        blank_rows=group is None,
        kind=None if group is None else (group, "eye"),
        missing="-",
    )
