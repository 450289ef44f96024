"""`serve`: how a program streams a file, a camera or a screen."""

import numbers
import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Unpack

from gazecast.errors import InputError
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast_server.hosting_options import DEFAULT_PORT, HostingOptions, hosting_from
from gazecast_server.program import RunningServer, settings_or_default
from gazecast_server.sources.choice import Sourcing, open_source


def serve(
    source: str | os.PathLike[str],
    *,
    host: str = "127.0.0.1",
    port: int = DEFAULT_PORT,
    settings: Settings | None = None,
    loop: bool = False,
    size: tuple[int | None, int | None] | None = None,
    fps: float | None = None,
    raw: str | None = None,
    input_options: Mapping[str, str] | None = None,
    sound: bool = True,
    lip_sync: bool = False,
    max_viewers: int | None = None,
    token: str | None = None,
    messages: bool = False,
    **options: Unpack[HostingOptions],
) -> RunningServer:
    """Do what `gazecast serve` does, on threads of its own. Close it with a `with` block.

    It returns once viewers can connect to the result's `url`.

    Args:
        source: A video file, which plays from its start for each viewer. Or a live source:
            "camera", "screen", a URL, or "-" for standard input. A `Path` is always a file.
        host: The address to listen on. On any but loopback, a token is made if none is given,
            and `url` then holds it.
        port: 0 picks a free one.
        settings: How to predict gaze and code the pictures.
        loop: Start a file again at its end.
        size: Scale to this width and height. One that is None follows from the other.
        fps: A file's new rate, or a live source's highest.
        raw: Standard input is bare frames of this form, such as "1280x720:rgb24".
        input_options: FFmpeg's options for opening a live source.
        sound: Whether the source's sound is sent.
        lip_sync: Hold live pictures back to match their sound.
        max_viewers: Any more are refused. By default, as many as the cores hold.
        token: What viewers must know.
        messages: Keep viewers' messages from the start, not from the first `messages()`.
        **options: Any other hosting option of `gazecast serve`, such as `max_kbps`.

    Raises:
        InputError: The source cannot be played, an option cannot be used, or the port is taken.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"serve takes the name of a file or a live source, not a {type(source).__name__}; "
            "for pictures of your own, use FrameServer"
        )
    settings = settings_or_default(settings)
    hosting = hosting_from(max_viewers=max_viewers, token=token, **options)
    sourcing = Sourcing(
        loop=loop,
        size=_checked_size(size),
        fps=fps,
        raw=raw,
        input_options=input_options or (),
        sound=sound,
        lip_sync=lip_sync,
    )
    with ExitStack() as stack:
        video, _ = stack.enter_context(open_source(source, sourcing, settings))
        server = RunningServer(
            video, host, port, settings, hosting, messages=bool(messages), owned=stack
        )
    return server.__enter__()


def _checked_size(size: Size | None) -> Size | None:
    if size is None:
        return None
    is_pair = isinstance(size, tuple | list) and len(size) == 2
    if not (is_pair and all(side is None or _is_count(side) for side in size)):
        raise InputError(f"size is a width and a height, as (1280, 720) or (1280, None): {size!r}")
    return size


def _is_count(side: object) -> bool:
    return isinstance(side, numbers.Integral) and int(side) > 0
