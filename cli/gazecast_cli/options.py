"""Flags that several commands share, each group gathered into one argument."""

import dataclasses
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gazecast.errors import InputError
from gazecast.geometry import Geometry, parse_pixels, parse_size
from gazecast.settings import MAX_ERROR_DEG, MAX_FPS, MIN_FPS
from gazecast.video.convert import Size
from gazecast_cli.terminal import say

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

# Readers and writers make their own checks, and word them better.
PATH = click.Path(path_type=Path, readable=False)


class Number(click.FloatRange):
    """A finite number, within a range if one is given. click's own range lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The number, or a usage error."""
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None else super()._describe_range()


FPS = Number(MIN_FPS, MAX_FPS)
DELAY_MS = Number(0, 10_000)


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value that `parse` reads from text, or refuses with `InputError`. `name` shows its form."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name = name
        self._parse = parse

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        """What stands for the value in the help."""
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The parsed value, or a usage error. A default that is not text passes as it is."""
        try:
            return self._parse(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(f"{error}.", param, ctx)


class ListCommand(click.Command):
    """Lets a repeatable option of paths take several at once, so that a shell's glob works."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Read `--flag a b` as `--flag a --flag b`."""
        lists = {
            name
            for param in self.params
            if isinstance(param, click.Option) and param.multiple and param.type is PATH
            for name in param.opts
        }
        spread: list[str] = []
        flag = None
        for word in args:
            if word.startswith("-"):
                name = word.partition("=")[0]
                flag = name if name in lists else None
            elif flag is not None and spread[-1] != flag:
                spread.append(flag)
            spread.append(word)
        return super().parse_args(ctx, spread)


def gathered(argument: str, kind: type, *options: Decorator) -> Decorator:
    """A decorator that adds `options` to a command, and passes their values to it as one.

    `kind` is a dataclass. The values named as its fields make one, which comes as `argument`.
    """
    names = [field.name for field in dataclasses.fields(kind)]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def call(**values: Any) -> None:
            group = kind(**{name: values.pop(name) for name in names if name in values})
            command(**values, **{argument: group})

        decorated: Command = call
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


geometry_options = gathered(
    "geometry",
    Geometry,
    click.option("--screen-px", "size_px", type=Parsed("WxH", parse_pixels), help="Screen pixels."),
    click.option("--screen-mm", "size_mm", type=Parsed("WxH", parse_size), help="Screen size."),
    click.option("--distance-mm", type=float, help="From the eye to the screen."),
)


def say_assumed(geometry: Geometry, subject: str = "") -> None:
    """Name the screen's defaults that will affect the result, for the file `subject` if given."""
    if flags := geometry.assumed_flags():
        say(f"assuming {flags} for {subject}" if subject else f"assuming {flags}")


def _parse_picture_size(text: str) -> Size:
    """Read WxH, in which a side that is left out is None."""
    width, cross, height = text.lower().partition("x")
    if not cross:
        return parse_pixels(text)
    width_px, height_px = parse_pixels(f"{width or 1}x{height or 1}")
    return (width_px if width else None), (height_px if height else None)


display_option = click.option(
    "--display", type=click.IntRange(1), default=1, help="The monitor that the tracker watches."
)
error_option = click.option(
    "--error-deg",
    type=Number(0, MAX_ERROR_DEG),
    help="Widen the window by the tracker's error.  [default: as `calibrate` measured]",
)
size_option = click.option(
    "--size",
    type=Parsed("WxH", _parse_picture_size),
    help="Scale the picture. With 1280x or x720 the other side follows.",
)
sound_option = click.option("--sound/--no-sound", default=True, help="Keep the source's sound.")
