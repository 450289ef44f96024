"""`connect`: how a program opens a stream."""

import math
import os
from pathlib import Path

from gazecast.errors import InputError, require_range
from gazecast.geometry import Geometry
from gazecast.output import check_outputs
from gazecast_client.stream import Stream, control_for
from gazecast_client.wishes import wishes_for
from gazecast_trackers import EyeTracker


def connect(
    url: str,
    *,
    tracker: EyeTracker | None = None,
    screen_px: tuple[int, int] | None = None,
    screen_mm: tuple[float, float] | None = None,
    distance_mm: float | None = None,
    strength: float | str | None = None,
    sound: bool = False,
    save: str | os.PathLike[str] | None = None,
    timings: str | os.PathLike[str] | None = None,
    timeout_s: float = 20.0,
    reconnect_s: float = 15.0,
    transport: str = "auto",
    layers: str = "auto",
) -> Stream:
    """Open a server's stream. It starts to play at once; close it with a `with` block.

    Args:
        url: The server's link, with its token if it has one.
        tracker: From `open_tracker`. Without one, call `Stream.send_gaze`.
        screen_px: The screen's width and height in pixels.
        screen_mm: Its width and height in millimetres.
        distance_mm: From the eye to the screen. These three beat what the tracker knows, which
            beats the defaults: 1920x1080 pixels, 530x298 mm and 650 mm.
        strength: This viewer's own, from the first frame on. See `Stream.set_strength`.
        sound: Play the stream's sound on the default output.
        save: Keep the stream in this file, as it came.
        timings: Write where each frame's delay went to this CSV file.
        timeout_s: The longest that connecting may take.
        reconnect_s: How long a lost server is looked for. A file then starts again.
        layers: "on" or "off", or "auto": above 1080p, unless saving. See docs/topics/layers.md.
        transport: "webrtc" or "websocket" allows only that. "auto" takes WebRTC while it works.

    Raises:
        InputError: An argument cannot be used, or a file cannot be written.
        LinkError: No server answers in time, or it refuses this viewer.
    """
    if not isinstance(url, str):
        raise InputError(f"connect takes a server's url, not a {type(url).__name__}")
    if tracker is not None and not isinstance(tracker, EyeTracker):
        raise InputError(f"tracker takes what open_tracker({tracker!r}) returns")
    require_range("timeout_s", timeout_s, 0.001, math.inf)
    require_range("reconnect_s", reconnect_s, 0, math.inf)
    control = None if strength is None else control_for(strength)
    save_path = None if save is None else Path(save)
    timings_path = None if timings is None else Path(timings)
    check_outputs([save_path, timings_path], [])
    return Stream(
        url,
        tracker,
        Geometry(screen_px, screen_mm, distance_mm),
        save=save_path,
        timings=timings_path,
        sound=sound,
        control=control,
        timeout_s=timeout_s,
        reconnect_s=reconnect_s,
        transport=transport,
        wishes=wishes_for(
            layers, has_gaze=tracker is None or tracker.name != "none", saving=save is not None
        ),
    )
