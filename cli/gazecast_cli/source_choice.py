"""From SOURCE and its flags to something that can be served."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from gazecast.attention.volumes import Volumes
from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast_cli.options import FPS, Parsed, gathered, size_option, sound_option
from gazecast_server.sources.capture import Capture
from gazecast_server.sources.feed import SOUND_LAG_S
from gazecast_server.sources.inputs import live_input
from gazecast_server.sources.live import LiveSource


@dataclasses.dataclass(frozen=True)
class Sourcing:
    loop: bool = False
    size: Size | None = None
    fps: float | None = None
    raw: str | None = None
    input_options: tuple[tuple[str, str], ...] = ()
    sound: bool = True
    lip_sync: bool = False


def _parse_pair(text: str) -> tuple[str, str]:
    name, found, value = text.partition("=")
    if not (name and found):
        raise InputError("write NAME=VALUE, such as video_size=1280x720")
    return name, value


sourcing_options = gathered(
    "sourcing",
    Sourcing,
    click.option("--loop", is_flag=True, help="Start a file again at its end."),
    size_option,
    click.option("--fps", type=FPS, help="A file's new rate, or a live source's highest."),
    click.option("--raw", metavar="WxH[:FORMAT]", help="Standard input is bare frames (rgb24)."),
    click.option(
        "--input-option",
        "input_options",
        type=Parsed("NAME=VALUE", _parse_pair),
        multiple=True,
        help="An FFmpeg option for opening a live source.",
    ),
    sound_option,
    click.option("--lip-sync", is_flag=True, help="Hold live pictures back to match their sound."),
)


@contextmanager
def open_source(
    name: str, how: Sourcing, settings: Settings
) -> Iterator[tuple[VideoFile | LiveSource, str]]:
    """Yield the source, and a name for it that is safe to print."""
    size = how.size or (None, None)
    exact = codec_of(settings).exact_pixels
    live = live_input(name, how.fps, how.raw)
    if live is None:
        if how.input_options:
            raise InputError("--input-option is for live sources, not files")
        file = VideoFile(
            Path(name), size=size, fps=how.fps, loop=how.loop, sound=how.sound, exact=exact
        )
        if settings.volumes is not None:
            Volumes(settings.volumes).check(file.format, file.duration_s)
        yield file, name
        return
    live = dataclasses.replace(live, options=live.options | dict(how.input_options))
    hold_s = SOUND_LAG_S if how.lip_sync else 0
    with Capture(
        live, size=size, fps=how.fps, sound=how.sound, hold_s=hold_s, exact=exact
    ) as source:
        yield source, live.label
