"""`gazecast view`."""

import click

from gazecast_cli.gaze_files import reading_options
from gazecast_cli.terminal import say
from gazecast_cli.watching import (
    ViewOptions,
    print_summary,
    set_up_viewer,
    view_options,
    write_summary,
)
from gazecast_trackers import ReadOptions


@click.command()
@click.argument("url")
@click.option(
    "--layers",
    "variants",
    type=click.Choice(("auto", "on", "off")),
    default="auto",
    help="Take a small copy of the picture, and full detail only around gaze. auto: above 1080p, "
    "unless saving.",
)
@view_options
@reading_options
def view(url: str, viewing: ViewOptions, reading: ReadOptions) -> None:
    """Watch a server's stream, sending it your gaze.

    URL is the link that `serve` printed. Keys: O overlay, M heat map, Space foveation, S sound,
    F full screen, Q quit.
    """
    viewing = viewing.kept()
    with set_up_viewer(viewing, reading) as setup:
        summary, viewer = setup.watch(url)
    print_summary(summary)  # First, so that a summary that cannot be written is not lost.
    write_summary(summary, viewing.summary)
    if viewer.error:
        raise viewer.error
    if summary.ended == "shutdown":
        say("the server was stopped")
