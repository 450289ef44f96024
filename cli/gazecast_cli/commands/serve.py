"""`gazecast serve`."""

import click

from gazecast.codecs.registry import codec_of
from gazecast.settings import Settings
from gazecast_cli.configuration import configurable
from gazecast_cli.hosting_options import hosting_options
from gazecast_cli.setting_options import live_options
from gazecast_cli.source_choice import sourcing_options
from gazecast_cli.terminal import log_as_json, say, stop_on_signal, wait_for
from gazecast_server.hosting import Hosting
from gazecast_server.hosting_options import DEFAULT_PORT
from gazecast_server.program import RunningServer
from gazecast_server.sources.choice import Sourcing, open_source


@configurable
@click.command()
@click.argument("source")
@click.option("--host", default="127.0.0.1", help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=DEFAULT_PORT, help="0 picks a free one."
)
@click.option("--log-format", type=click.Choice(("text", "json")), default="text")
@hosting_options
@sourcing_options
@live_options
def serve(
    source: str,
    host: str,
    port: int,
    log_format: str,
    hosting: Hosting,
    sourcing: Sourcing,
    settings: Settings,
) -> None:
    """Stream SOURCE to each viewer, following their gaze.

    SOURCE is a video file, camera, camera:N, screen, a URL such as rtsp://HOST/PATH, or - for
    standard input. Each flag, such as --max-kbps, can also be set as GAZECAST_MAX_KBPS.
    """
    if log_format == "json":
        log_as_json()
    with (
        open_source(source, sourcing, settings) as (video, label),
        stop_on_signal() as stop,
        RunningServer(video, host, port, settings, hosting, messages=None) as server,
    ):
        url = server.address
        token_is_new = server.url != url and hosting.token is None
        if token_is_new:
            # This is the one place where a token is shown, and it is not the log.
            click.echo(server.url)
        width, height = video.format.coded_size
        say(f"serving {label} ({width}x{height}, {video.format.fps:.4g} fps) at {url}")
        if token_is_new:
            say("viewers need the whole link on standard output, with its token")
        elif hosting.token is not None:
            say("viewers add /#token= and the token to that address")
        else:
            how = "open that in a browser, or run" if codec_of(settings).rtp else "watch with"
            say(f"{how}: gazecast view {url} --tracker mouse")
        wait_for(stop, lambda: server.ended)
    say("stopped" if stop.is_set() else f"{label} has ended")
