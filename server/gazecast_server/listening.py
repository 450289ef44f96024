"""The one port, with limits on connections and on the time that each may take to speak."""

import asyncio
import errno
import functools
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, Literal

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.http11 import Request, Response

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast.wire import messages
from gazecast_server.compression import TextCompression
from gazecast_server.hosting import Hosting
from gazecast_server.limits import Door
from gazecast_server.tls import secured, tls_context

OPEN_TIMEOUT_S = 5.0
CLOSE_TIMEOUT_S = 2.0
# A viewer that has vanished without a word loses its place after the sum of these.
_PING_EVERY_S = 5.0
_PING_TIMEOUT_S = 10.0


@dataclass
class _Entrance:
    """What the connections to one port share."""

    door: Door
    tls: ssl.SSLContext | None
    on_refused: Callable[[], None]
    strangers: list["CountedConnection"] = field(default_factory=list)
    """Those that hold a place and are not viewers, oldest first."""
    handshakes: set[asyncio.Task[None]] = field(default_factory=set)


class CountedConnection(ServerConnection):
    """A connection that holds a place at the door, from before its TLS handshake to its end."""

    def __init__(self, entrance: _Entrance, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._entrance = entrance
        self._address = ""
        self._place: Literal["stranger", "viewer"] | None = None
        self._opened = False

    def count_as_viewer(self) -> None:
        """It has been let in, and no longer counts against its address's share."""
        if self._place == "stranger":
            self._entrance.door.seat_viewer(self._address)
            self._entrance.strangers.remove(self)
            self._place = "viewer"

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Take a place, or hang up."""
        assert isinstance(transport, asyncio.Transport)
        entrance = self._entrance
        self._tcp = transport
        self._address = (transport.get_extra_info("peername") or ("",))[0]
        if not entrance.door.has_room(self._address):
            self._displace_an_idle_one()
        if not entrance.door.enter(self._address, now_s()):
            self._refuse()
            return
        self._place = "stranger"
        entrance.strangers.append(self)
        if entrance.tls is None:
            self._open(transport)
        else:
            handshake = asyncio.create_task(self._secure(entrance.tls))
            entrance.handshakes.add(handshake)
            handshake.add_done_callback(entrance.handshakes.discard)

    def connection_lost(self, exc: Exception | None) -> None:
        """Give the place back."""
        self._leave()
        if self._opened:
            super().connection_lost(exc)

    def _displace_an_idle_one(self) -> None:
        """Browsers leave connections open that they do not use. Those must keep nobody out."""
        neighbours = [each for each in self._entrance.strangers if each._address == self._address]
        for other in neighbours:
            if other._answered:
                other._leave()
                other._tcp.abort()
                return
        for other in neighbours:
            if other.request is None:
                other._refuse()
                return

    @property
    def _answered(self) -> bool:
        """Whether it asked for no websocket, and the whole response has left this process."""
        if self.response is None or self.response.status_code == HTTPStatus.SWITCHING_PROTOCOLS:
            return False
        return not self._tcp.get_write_buffer_size()

    def _refuse(self) -> None:
        self._leave()
        self._entrance.on_refused()
        self._tcp.abort()

    def _leave(self) -> None:
        if self._place == "stranger":
            self._entrance.door.leave(self._address)
            self._entrance.strangers.remove(self)
        elif self._place == "viewer":
            self._entrance.door.unseat_viewer()
        self._place = None

    async def _secure(self, context: ssl.SSLContext) -> None:
        result = await secured(self._tcp, context, OPEN_TIMEOUT_S, CLOSE_TIMEOUT_S)
        if result is None:
            self._leave()
            return
        transport, early_data = result
        transport.set_protocol(self)
        self._open(transport)
        if early_data:
            self.data_received(early_data)

    def _open(self, transport: asyncio.Transport) -> None:
        self._opened = True
        super().connection_made(transport)


async def listen(
    host: str,
    port: int,
    hosting: Hosting,
    *,
    handle: Callable[[CountedConnection], Awaitable[None]],
    route: Callable[[ServerConnection, Request], Response | None],
    on_refused: Callable[[], None],
) -> Server:
    """Open the port. Raises `InputError` if that cannot be done.

    `route` answers each request, and `handle` takes each websocket that it lets open.
    `on_refused` is called for each connection that a limit ends.
    """
    tls = None if hosting.tls_cert is None else tls_context(hosting.tls_cert, hosting.tls_key)
    entrance = _Entrance(Door(hosting.max_connections), tls, on_refused)
    # websockets asks for a class, but only calls it.
    create_connection: Any = functools.partial(CountedConnection, entrance)

    async def handle_counted(connection: ServerConnection) -> None:
        assert isinstance(connection, CountedConnection)
        await handle(connection)

    try:
        return await serve(
            handle_counted,
            host,
            port,
            create_connection=create_connection,
            process_request=route,
            max_size=messages.MAX_MESSAGE_BYTES,
            compression=None,
            extensions=[TextCompression()],
            open_timeout=OPEN_TIMEOUT_S,
            ping_interval=_PING_EVERY_S,
            ping_timeout=_PING_TIMEOUT_S,
            close_timeout=CLOSE_TIMEOUT_S,
            server_header=None,
        )
    except (OSError, UnicodeError) as error:
        raise _cannot_listen(host, port, error) from error


def _cannot_listen(host: str, port: int, error: OSError | UnicodeError) -> InputError:
    code = error.errno if isinstance(error, OSError) else None
    if code == errno.EADDRINUSE:
        return InputError(f"port {port} is already in use on {host}; choose another with --port")
    if code == errno.EACCES:
        return InputError(f"no permission to listen on port {port}; choose another with --port")
    return InputError(f"cannot listen on {host!r}; --host must be an address of this machine")
