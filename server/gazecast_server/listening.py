"""The one port, with limits on connections and on the time that each may take to speak."""

import asyncio
import errno
import ssl
from collections.abc import Awaitable, Callable

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.http11 import Request, Response

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast.wire import messages
from gazecast_server.hosting import Hosting
from gazecast_server.limits import Door
from gazecast_server.tls import secured, tls_context

OPEN_TIMEOUT_S = 5.0
CLOSE_TIMEOUT_S = 2.0
# A viewer that has vanished without a word loses its place after the sum of these.
_PING_EVERY_S = 5.0
_PING_TIMEOUT_S = 10.0


async def listen(
    host: str,
    port: int,
    hosting: Hosting,
    *,
    handle: Callable[[ServerConnection], Awaitable[None]],
    route: Callable[[ServerConnection, Request], Response | None],
    on_refused: Callable[[], None],
    compress: bool,
) -> Server:
    door = Door(hosting.max_connections)
    tls = None if hosting.tls_cert is None else tls_context(hosting.tls_cert, hosting.tls_key)
    handshakes: set[asyncio.Task[None]] = set()

    class Counted(ServerConnection):
        _address = ""
        _opened = False

        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            assert isinstance(transport, asyncio.Transport)
            self._address = (transport.get_extra_info("peername") or ("",))[0]
            if not door.enter(self._address, now_s()):
                on_refused()
                transport.abort()
            elif tls is None:
                self._open(transport)
            else:
                handshakes.add(task := asyncio.create_task(self._secure(transport, tls)))
                task.add_done_callback(handshakes.discard)

        def connection_lost(self, exc: Exception | None) -> None:
            if self._opened:
                door.leave(self._address)
                super().connection_lost(exc)

        async def _secure(self, transport: asyncio.Transport, context: ssl.SSLContext) -> None:
            if result := await secured(transport, context, OPEN_TIMEOUT_S, CLOSE_TIMEOUT_S):
                transport, data = result
                transport.set_protocol(self)
                self._open(transport)
                self.data_received(data)
            else:
                door.leave(self._address)

        def _open(self, transport: asyncio.Transport) -> None:
            self._opened = True
            super().connection_made(transport)

    try:
        return await serve(
            handle,
            host,
            port,
            create_connection=Counted,
            process_request=route,
            max_size=messages.MAX_MESSAGE_BYTES,
            compression="deflate" if compress else None,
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
