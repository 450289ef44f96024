"""The flags that say how to read a recording."""

import math
import re

import click

from gazecast.errors import InputError
from gazecast_cli.options import Command, Number, Parsed, gathered, geometry_options
from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings.options import DECIMAL_MARKS, GAZE_UNITS, ORIGINS, SECONDS_PER


def _parse_rect(text: str) -> tuple[float, float, float, float]:
    fault = InputError(f"{text!r} is not a rectangle; write LEFT,TOP,WIDTHxHEIGHT in pixels")
    try:
        left, top, width, height = map(float, re.split(r"[,x]", text.lower()))
    except ValueError:
        raise fault from None
    if not (math.isfinite(left + top + width + height) and min(width, height) >= 1):
        raise fault
    return left, top, width, height


def _parse_list(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(","))


_reading = gathered(
    "reading",
    ReadOptions,
    click.option("--sheet", metavar="NAME", help="Use one sheet of a gaze workbook."),
    click.option("--recording", metavar="NAME", help="Use one recording of a gaze file."),
    click.option("--trial", metavar="NAME", help="Use one trial of a gaze file."),
    click.option("--align-message", metavar="TEXT", help="Count time from this message."),
    click.option("--gaze-start-s", type=Number(), default=0, help="The gaze's time at frame 1."),
    click.option(
        "--video-rect", type=Parsed("L,T,WxH", _parse_rect), help="Where the video was, in pixels."
    ),
    click.option(
        "--columns",
        type=Parsed("TIME,X,Y", _parse_list),
        default=(),
        show_default=False,
        help="Read any table: its columns, by name or number.",
    ),
    click.option("--rate-hz", type=Number(), help="Count time in rows. Then --columns is X,Y."),
    click.option("--time-unit", type=click.Choice(list(SECONDS_PER)), help="Of the file's times."),
    click.option("--gaze-unit", type=click.Choice(GAZE_UNITS), help="Of the file's positions."),
    click.option("--origin", type=click.Choice(ORIGINS), help="Where the file's positions start."),
    click.option("--valid-column", metavar="NAME", help="Gaze is lost where this is 0 or false."),
    click.option(
        "--valid-values",
        type=Parsed("A,B", _parse_list),
        default=(),
        show_default=False,
        help="What that column holds for valid gaze, such as 0,1.",
    ),
    click.option("--lost-value", type=Number(), help="Gaze is lost where x and y are both this."),
    click.option("--decimal", type=click.Choice(DECIMAL_MARKS), help="The file's decimal mark."),
)


def reading_options(command: Command) -> Command:
    """Pass the command `reading`, which includes the geometry flags."""
    return geometry_options(_reading(command))
