"""The flags that make up `Hosting`."""

import functools
from typing import Any

import click

from gazecast.wire.choice import CHOICES
from gazecast_cli.options import PATH, Command, Number, Parsed
from gazecast_server.cores import usable_cores
from gazecast_server.hosting import MIN_KBPS, Hosting
from gazecast_server.hosting_options import HostingOptions, hosting_from, port_range

_OPTIONS = (
    click.option(
        "--max-viewers",
        type=int,
        help=f"Refuse any more.  [default: what the cores hold, up to {Hosting.max_viewers}]",
    ),
    click.option(
        "--max-connections",
        type=int,
        default=Hosting.max_connections,
        help="Open ones, of any kind.",
    ),
    click.option(
        "--workers",
        type=int,
        default=usable_cores,
        show_default="the cores",
        help="Processes that encode. With 0, the listener does.",
    ),
    click.option("--broadcast", is_flag=True, help="Encode once, for all viewers' gaze together."),
    click.option("--max-kbps", type=Number(MIN_KBPS), help="The most for each viewer's video."),
    click.option(
        "--transport",
        type=click.Choice(CHOICES),
        default="auto",
        help="What may carry the video. auto: WebRTC while it works, else the websocket.",
    ),
    click.option("--drain-s", type=Number(0), default=0, help="When stopped, let viewers finish."),
    click.option(
        "--host-name",
        "host_names",
        metavar="NAME",
        multiple=True,
        help="A name under which a proxy on this machine offers the page.",
    ),
    click.option(
        "--allow-origin",
        "origins",
        metavar="URL",
        multiple=True,
        help="A site whose pages may embed the player, as https://app.example.",
    ),
    click.option("--token", help="What viewers must know.  [default: made up, off loopback]"),
    # Other users can read a command line, so each secret can also come from a file.
    click.option("--token-file", type=PATH, metavar="F", help="Read the token from this file."),
    click.option("--tls-cert", type=PATH, metavar="F.pem", help="Serve HTTPS with this chain."),
    click.option("--tls-key", type=PATH, metavar="F.pem", help="Its key, if that is apart."),
    click.option("--stun", metavar="URL", help="A STUN server, as stun:HOST:PORT."),
    click.option("--turn", metavar="URL", multiple=True, help="A relay, as turn:HOST:PORT."),
    click.option("--turn-secret", help="The relay's static-auth-secret."),
    click.option("--turn-secret-file", type=PATH, metavar="F", help="Read that from this file."),
    click.option("--udp-ports", type=Parsed("LOW-HIGH", port_range), help="For the video."),
    click.option("--media-address", metavar="IP", help="This machine's, to send video from."),
    click.option("--public-address", metavar="IP", help="A router's, which forwards those ports."),
)


def hosting_options(command: Command) -> Command:
    """Add the flags to a command, which gets their values as one argument, `hosting`."""
    names = ["max_viewers", "token", *HostingOptions.__annotations__]

    @functools.wraps(command)
    def call(**values: Any) -> None:
        hosting = hosting_from(**{name: values.pop(name) for name in names})
        command(**values, hosting=hosting)

    decorated: Command = call
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
