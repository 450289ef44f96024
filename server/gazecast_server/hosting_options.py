"""From options as a program or the command gives them to a `Hosting`."""

import dataclasses
import difflib
import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

from gazecast.errors import InputError
from gazecast.text import encoding_of
from gazecast_server.cores import usable_cores
from gazecast_server.hosting import Hosting

DEFAULT_PORT = 8765
_MAX_SECRET_BYTES = 1024


class HostingOptions(TypedDict, total=False):
    """The further keywords that `serve` and `FrameServer` share with the flags of `gazecast serve`.

    docs/howto/hosting.md says more. None, or leaving one out, gives its default.
    """

    max_connections: int | None
    """The most open connections, of any kind (256)."""
    workers: int | None
    """Processes that encode. With 0, the default, the program's own threads do."""
    broadcast: bool | None
    """Encode once for all viewers, sharp wherever any of them looks."""
    max_kbps: float | None
    """The highest bitrate of each viewer's video, in kilobits a second."""
    drain_s: float | None
    """On closing, how long viewers may go on watching (0)."""
    transport: str | None
    """"webrtc" or "websocket" allows only that. "auto" takes WebRTC while it works."""
    origins: Sequence[str] | None
    """Sites whose pages may embed the player, such as "https://app.example"."""
    host_names: Sequence[str] | None
    """Names under which a proxy on this machine offers the page."""
    token_file: str | os.PathLike[str] | None
    """Read the token from this file."""
    tls_cert: str | os.PathLike[str] | None
    """Serve HTTPS, with the certificate chain in this PEM file."""
    tls_key: str | os.PathLike[str] | None
    """Its key, if that is in a file of its own."""
    stun: str | None
    """A server that tells this one its public address, as "stun:HOST:PORT"."""
    turn: Sequence[str] | None
    """Relays for viewers whom UDP does not reach, each as "turn:HOST:PORT"."""
    turn_secret: str | None
    """The relays' shared secret."""
    turn_secret_file: str | os.PathLike[str] | None
    """Read that from this file."""
    udp_ports: range | tuple[int, int] | str | None
    """The lowest and highest port for video. Each viewer takes one."""
    media_address: str | None
    """The address of this machine that video is sent from."""
    public_address: str | None
    """The address of a router that forwards those ports."""


def hosting_from(
    *, max_viewers: int | None = None, token: str | None = None, **options: Unpack[HostingOptions]
) -> Hosting:
    """Without `max_viewers`, as many are taken as the cores hold.

    Raises `InputError` for an unknown option, a bad value, or a secret that cannot be read.
    """
    _refuse_unknown(options)
    given = {"max_viewers": max_viewers, "token": token, **options}
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    for name in values.keys() & {"max_viewers", "max_connections", "workers"}:
        if not isinstance(values[name], numbers.Integral):
            raise InputError(f"{name} takes a whole number, not {values[name]!r}")
    for name in ("token", "turn_secret"):
        if not isinstance(values.get(name, ""), str):
            raise InputError(f"{name} takes text")
        if f"{name}_file" in values:
            if name in values:
                raise InputError(f"give the {name.replace('_', ' ')} or its file, not both")
            values[name] = _read_secret(Path(values.pop(f"{name}_file")))
    for name in values.keys() & {"tls_cert", "tls_key"}:
        values[name] = Path(values[name])
    for name in values.keys() & {"origins", "host_names", "turn"}:
        values[name] = (values[name],) if isinstance(values[name], str) else tuple(values[name])
    if "udp_ports" in values:
        values["udp_ports"] = port_range(values["udp_ports"])
    if "max_viewers" not in values:
        values["cores"] = usable_cores()
    return Hosting(**values)


def port_range(ports: range | tuple[int, int] | str) -> range:
    """From "LOW-HIGH" or (LOW, HIGH), both included. Raises `InputError` for anything else."""
    if isinstance(ports, range):
        return ports
    try:
        ends = ports.replace(":", "-").split("-") if isinstance(ports, str) else ports
        low, high = map(int, ends)
    except (ValueError, TypeError):
        raise InputError(f"{ports!r} is not a range of ports; write it as 50000-50100") from None
    return range(low, high + 1)


def _refuse_unknown(options: HostingOptions) -> None:
    known = {field.name for field in dataclasses.fields(Hosting)} - {"cores", "custom"}
    known |= {"token_file", "turn_secret_file"}
    for name in options.keys() - known:
        close = difflib.get_close_matches(name, known, 1)
        cure = "the bitrate is max_kbps, and coding takes settings=Settings(...)"
        if close:
            cure = f"did you mean {close[0]}?"
        raise InputError(f"there is no hosting option {name!r}; {cure}")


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
