"""Vendors' tables that look like gaze on a screen and are not."""

from gazecast_trackers.recordings.export import FormatError
from gazecast_trackers.recordings.header import Header


def scene_camera(cure: str) -> FormatError:
    """The error for gaze that glasses recorded."""
    return FormatError(f"its gaze is in the scene camera's picture, not on the screen; {cure}")


def refuse_scene_camera(header: Header) -> None:
    """Raise `FormatError` for Pupil Labs' gaze that has not been mapped to a surface."""
    if header.has("normposx") and header.has("normposy"):
        raise scene_camera("export it with the Surface Tracker")
    if header.has("gazexpx") and header.has("timestampns"):
        raise scene_camera("export it with the Marker Mapper")


def refuse_fixations(header: Header) -> None:
    """Raise `FormatError` for a report of fixations, in which the eye's path is missing."""
    for x, y, cure in (
        ("currentfixx", "currentfixy", "export a sample report from Data Viewer"),
        ("fixationpositionxpx", "fixationpositionypx", "export raw data from BeGaze"),
        ("(mapped)?fixationpointx.*", "(mapped)?fixationpointy.*", "export the gaze points too"),
    ):
        if header.has(x) and header.has(y) and not header.has("gazepoint.*"):
            raise FormatError(f"it holds fixations, not samples; {cure}")
