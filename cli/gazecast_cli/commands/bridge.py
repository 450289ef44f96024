"""`gazecast bridge`."""

import click

from gazecast_cli.bridging import running_bridge
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import error_option
from gazecast_cli.terminal import say, stop_on_signal, wait_for
from gazecast_trackers import ReadOptions


@click.command()
@click.argument("url", default="http://127.0.0.1:8765")
@click.option(
    "--tracker",
    metavar="T",
    required=True,
    help="sim, replay:FILE, or a driver from `gazecast trackers`.",
)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="0 picks a free one.")
@error_option
@reading_options
def bridge(
    url: str, tracker: str, port: int, error_deg: float | None, reading: ReadOptions
) -> None:
    """Give a tracker's gaze to the browser viewer.

    URL is the page's address, as `serve` printed it. Run this on the machine with the browser,
    and open the link that it prints. No other page can read the gaze.
    """
    with stop_on_signal() as stop, running_bridge(tracker, reading, error_deg, url, port) as link:
        say("open this link, and keep it to yourself:")
        click.echo(link)
        wait_for(stop)
    say("stopped")
