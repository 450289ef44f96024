import click

from gazecast.codecs.registry import codec_of
from gazecast.settings import Settings
from gazecast_cli.configuration import configurable
from gazecast_cli.hosting_options import hosting_options
from gazecast_cli.setting_options import live_options
from gazecast_cli.source_choice import Sourcing, open_source, sourcing_options
from gazecast_cli.terminal import log_as_json, say, stop_on_signal, wait_for
from gazecast_server.hosting import Hosting
from gazecast_server.sources.live import LiveSource

DEFAULT_PORT = 8765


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
    from gazecast_server.daemon import Server
    from gazecast_server.running import running

    if log_format == "json":
        log_as_json()
    with open_source(source, sourcing, settings) as (video, label), stop_on_signal() as stop:
        server = Server(video, settings, hosting)
        with running(server, host, port) as url:
            if server.token is not None and hosting.token is None:
                # This is the one place where a token is shown, and it is not the log.
                click.echo(server.link(url))
            width, height = video.format.coded_size
            say(f"serving {label} ({width}x{height}, {video.format.fps:.4g} fps) at {url}")
            how = "open that in a browser, or run" if codec_of(settings).rtp else "watch with"
            if server.token is None:
                say(f"{how}: gazecast view {url} --tracker mouse")
            elif hosting.token is None:
                say("viewers need the whole link on standard output, with its token")
            else:
                say("viewers add /#token= and the token to that address")
            wait_for(
                stop, lambda: isinstance(video, LiveSource) and video.ended and not video.feeds
            )
    say("stopped" if stop.is_set() else f"{label} has ended")
