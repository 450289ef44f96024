"""The flags that make up `Hosting`."""

import functools
import math
from pathlib import Path
from typing import Any

import click

from gazecast.errors import InputError
from gazecast.text import encoding_of
from gazecast.wire.choice import CHOICES
from gazecast_cli.options import PATH, Command, Number, Parsed, gathered
from gazecast_server.cores import usable_cores
from gazecast_server.hosting import MIN_KBPS, Hosting

_MAX_SECRET_BYTES = 1024


def _parse_ports(text: str) -> range:
    try:
        low, high = map(int, text.replace(":", "-").split("-"))
    except ValueError:
        raise InputError(f"{text!r} is not a range of ports; write it as 50000-50100") from None
    return range(low, high + 1)


def _read_secret(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_SECRET_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    text = data.decode(encoding_of(data), "replace").strip()
    if not (text and text.isascii() and text.isprintable()) or len(data) == _MAX_SECRET_BYTES:
        raise InputError(f"{path} must hold one short line of ASCII")
    return text


_gather = gathered(
    "hosting",
    Hosting,
    click.option(
        "--max-viewers",
        type=int,
        help=f"Refuse any more.  [default: what the cores hold, up to {Hosting.max_viewers}]",
    ),
    click.option("--max-connections", type=int, default=Hosting.max_connections, help="Any kind."),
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
    click.option("--tls-cert", type=PATH, metavar="F.pem", help="Serve HTTPS with this chain."),
    click.option("--tls-key", type=PATH, metavar="F.pem", help="Its key, if that is apart."),
    click.option("--stun", metavar="URL", help="A STUN server, as stun:HOST:PORT."),
    click.option("--turn", metavar="URL", multiple=True, help="A relay, as turn:HOST:PORT."),
    click.option("--turn-secret", help="The relay's static-auth-secret."),
    click.option("--udp-ports", type=Parsed("LOW-HIGH", _parse_ports), help="For the video."),
    click.option("--media-address", metavar="IP", help="This machine's, to send video from."),
    click.option("--public-address", metavar="IP", help="A router's, which forwards those ports."),
)


def hosting_options(command: Command) -> Command:
    """Other users can read a command line, so each secret can also come from a file."""
    gathering = _gather(command)

    @click.option("--token-file", type=PATH, metavar="F", help="Read the token from this.")
    @click.option("--turn-secret-file", type=PATH, metavar="F", help="Read the secret from this.")
    @functools.wraps(gathering)
    def call(**values: Any) -> None:
        for name in ("token", "turn_secret"):
            if (path := values.pop(f"{name}_file")) is not None:
                if values[name] is not None:
                    raise InputError(f"give the {name.replace('_', ' ')} or its file, not both")
                values[name] = _read_secret(path)
        if values["max_viewers"] is None:
            values |= {"max_viewers": Hosting.max_viewers, "cores": usable_cores()}
        gathering(**values | {"max_kbps": values["max_kbps"] or math.inf})

    return call
