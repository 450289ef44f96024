"""The flags that say how a source is played."""

import click

from gazecast.errors import InputError
from gazecast_cli.options import FPS, Parsed, gathered, size_option, sound_option
from gazecast_server.sources.choice import Sourcing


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
    click.option("--fps", type=FPS, help="A file's or stills' rate, or a live source's highest."),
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
