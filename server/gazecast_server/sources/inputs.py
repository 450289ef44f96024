"""From what a user calls a live source to what FFmpeg needs to open it."""

import os
import re
import ssl
import stat
import sys
from dataclasses import dataclass, field
from pathlib import Path

import av

from gazecast.errors import InputError
from gazecast.redaction import URL, host_only
from gazecast.video.picture import VideoFormat

DEFAULT_FPS = 30.0
_QUICK_START = {"analyzeduration": "1000000", "fpsprobesize": "4"}
_NO_PROBING = {"analyzeduration": "1", "probesize": "32"}


@dataclass(frozen=True)
class Input:
    """How to open a live source, and what to say if that fails."""

    label: str
    """All that may be shown of it. The address and the options can hold credentials."""
    cure: str
    address: str = field(repr=False)
    format: str | None = None
    options: dict[str, str] = field(default_factory=dict, repr=False)
    reopens: bool = True
    paced: bool = False
    """Whether it can be read faster than it plays."""


def live_input(name: str, fps: float | None = None, raw: str | None = None) -> Input | None:
    """None if the name is a file's. A file called `camera` or `screen` is still a file."""
    if name == "-":
        return _standard_input(fps or DEFAULT_FPS, raw)
    if raw is not None:
        raise InputError("--raw describes standard input; give - as the source")
    if URL.match(name):
        return _network(name)
    if os.path.isfile(name):  # noqa: PTH113 (unlike Path's, it never raises)
        return None
    kind, _, which = name.partition(":")
    if kind == "screen":
        return _screen(which, fps or DEFAULT_FPS)
    if kind == "camera":
        return _camera(which, fps)
    return _camera(name, fps) if name.startswith(("/dev/video", "/dev/v4l/")) else None


def _standard_input(fps: float, raw: str | None) -> Input:
    if os.isatty(0):
        raise InputError("standard input is a terminal; pipe frames into it")
    cure = "for raw frames add --raw WxH"
    form = None
    options = _QUICK_START
    if raw is not None:
        found = re.fullmatch(r"(\d{1,6})x(\d{1,6})(?::(\w+))?", raw.lower())
        if found is None:
            raise InputError(f"--raw takes WxH or WxH:FORMAT, such as 1280x720:rgb24, not {raw!r}")
        width = int(found[1])
        height = int(found[2])
        pixels = found[3] or "rgb24"
        VideoFormat(width, height, fps)  # Checks the limits.
        try:
            av.VideoFormat(pixels)
        except ValueError:
            raise InputError(f"FFmpeg has no pixel format {pixels!r}; try rgb24 or gray") from None
        cure = "check that whole frames of that size are written"
        form = "rawvideo"
        size = f"{width}x{height}"
        options = _NO_PROBING | {
            "video_size": size,
            "pixel_format": pixels,
            "framerate": f"{fps:g}",
        }
    paced = stat.S_ISREG(os.fstat(0).st_mode)
    return Input("standard input", cure, "pipe:0", form, options, reopens=False, paced=paced)


def _network(url: str) -> Input:
    options = _QUICK_START | {"rtsp_flags": "prefer_tcp", "tls_verify": "1"}
    # The FFmpeg in PyAV's wheel looks for certificates where its build machine kept them.
    if certificates := ssl.get_default_verify_paths().cafile:
        options["ca_file"] = certificates
    return Input(host_only(url), "check the address and that it is running", url, None, options)


def _screen(which: str, fps: float) -> Input:
    # The pointer is left out: where it stands in for the eye, a second one would trail it.
    options = _NO_PROBING | {"framerate": f"{fps:g}", "draw_mouse": "0"}
    system: str = sys.platform
    if system == "win32":
        return Input("the screen", "check its name", which or "desktop", "gdigrab", options)
    if system == "darwin":
        address = f"Capture screen {which or 0}:none"
        return Input("the screen", "allow screen recording", address, "avfoundation", options)
    display = f":{which}" if which[:1].isdecimal() else which or os.environ.get("DISPLAY")
    if not display or (not which and os.environ.get("XDG_SESSION_TYPE") == "wayland"):
        raise InputError("capturing the screen needs an X11 session, or a display such as screen:0")
    return Input(
        f"the screen {display}", "check that the display runs", display, "x11grab", options
    )


def _camera(which: str, fps: float | None) -> Input:
    options = _NO_PROBING | ({"framerate": f"{fps:g}"} if fps else {})
    cure = "check that it is plugged in, allowed and not in use"
    system: str = sys.platform
    if system == "win32":
        if not which:
            raise InputError('on Windows, name the camera: "camera:Integrated Webcam"')
        return Input(f"the camera {which}", cure, f"video={which}", "dshow", options)
    if system == "darwin":
        options = {"framerate": f"{DEFAULT_FPS:g}"} | options
        return Input(
            f"the camera {which or 0}", cure, f"{which or 0}:none", "avfoundation", options
        )
    device = Path(f"/dev/video{which or 0}" if which.isdecimal() or not which else which)
    return Input(f"the camera {device}", cure, str(device), "v4l2", options)
