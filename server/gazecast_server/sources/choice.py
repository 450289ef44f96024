"""From a source's name and its options to something that can be served."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gazecast.attention.volumes import Volumes
from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError, require_range
from gazecast.settings import MAX_FPS, MIN_FPS, Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast_server.sources.capture import Capture
from gazecast_server.sources.feed import SOUND_LAG_S
from gazecast_server.sources.inputs import live_input
from gazecast_server.sources.live import LiveSource


@dataclasses.dataclass(frozen=True)
class Sourcing:
    """How a source is played. Each field is the flag of `gazecast serve` with that name."""

    loop: bool = False
    """Start a file again at its end."""
    size: Size | None = None
    """Scale the picture to this width and height. One that is None follows from the other."""
    fps: float | None = None
    """A file's new rate, the rate of numbered stills, or a live source's highest."""
    raw: str | None = None
    """Standard input is bare frames of this `WxH[:FORMAT]`."""
    input_options: Mapping[str, str] | tuple[tuple[str, str], ...] = ()
    """FFmpeg's options for opening a live source."""
    sound: bool = True
    lip_sync: bool = False
    """Hold live pictures back for as long as a viewer buffers sound."""


@contextmanager
def open_source(
    source: str | os.PathLike[str], how: Sourcing, settings: Settings
) -> Iterator[tuple[VideoFile | LiveSource, str]]:
    """Open a file, a camera, a screen, a URL or standard input.

    docs/howto/sources.md has their names. A `Path` is always a file.
    Yields the source, and a name for it that is safe to print.
    Raises `InputError` unless a first picture can be had and converted.
    """
    if how.fps is not None:
        require_range("fps", how.fps, MIN_FPS, MAX_FPS)
    size = how.size or (None, None)
    exact = codec_of(settings).exact_pixels
    live = live_input(source, how.fps, how.raw) if isinstance(source, str) else None
    if live is None:
        if how.input_options or how.raw:
            raise InputError("--input-option and --raw are for live sources, not files")
        file = VideoFile(
            Path(source), size=size, fps=how.fps, loop=how.loop, sound=how.sound, exact=exact
        )
        if settings.volumes is not None:
            Volumes(settings.volumes).check(file.format, file.whole_duration_s())
        yield file, os.fspath(source)
        return
    live = dataclasses.replace(live, options=live.options | dict(how.input_options))
    hold_s = SOUND_LAG_S if how.lip_sync else 0
    with Capture(
        live, size=size, fps=how.fps, sound=how.sound, hold_s=hold_s, exact=exact
    ) as captured:
        yield captured, live.label
