"""The server's life: it listens, hands each admitted viewer to a backend, drains and stops."""

import asyncio
import contextlib
import dataclasses
import itertools
import logging
import secrets
import socket
import time
from typing import Protocol
from urllib.parse import quote

from websockets.asyncio import server as websocket_server
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from gazecast.clock import now_s
from gazecast.codecs.registry import codec_of
from gazecast.errors import GazecastError, InputError, LinkError, ProtocolError, Unavailable
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast.wire import messages
from gazecast.wire.sdp import media_address
from gazecast_server.admission import Admission
from gazecast_server.audience import Audience
from gazecast_server.channel import Channel, ViewerSocket
from gazecast_server.direct_socket import DirectSocket
from gazecast_server.hosting import Hosting
from gazecast_server.listening import CLOSE_TIMEOUT_S, CountedConnection, listen
from gazecast_server.load import CpuTime
from gazecast_server.metrics import Metrics
from gazecast_server.open_files import make_room_for_sockets
from gazecast_server.routes import Routes
from gazecast_server.sources.live import LiveSource
from gazecast_server.transports import servable

_SHORT_TOKEN = 16
_WEIGH_EVERY_S = 0.5

log = logging.getLogger(__name__)


class Backend(Protocol):
    """What codes for viewers: this process, or a pool of workers."""

    @property
    def ready(self) -> bool:
        """Whether it could take a viewer now."""

    @property
    def cpu_time(self) -> CpuTime:
        """What other processes have used for it so far."""

    async def start(self) -> None:
        """Return once it is ready. Raises `GazecastError` if it never will be."""

    async def serve(self, viewer: ViewerSocket, stop: asyncio.Event) -> None:
        """Take a viewer from their hello, which has been accepted, to their end."""

    async def close(self) -> None:
        """End whatever `start` began."""


class Server:
    """Call `start`, and at the end `close`, if you like after `drain`."""

    def __init__(
        self,
        source: Source | LiveSource,
        settings: Settings,
        hosting: Hosting | None = None,
        audience: Audience | None = None,
    ) -> None:
        """A program that wants its viewers' gaze and messages passes an `audience`."""
        if settings.volumes is not None and isinstance(source, LiveSource):
            raise InputError("volumes of interest belong to a file, not to a live source")
        self._settings = settings
        self._hosting = dataclasses.replace(hosting or Hosting(), custom=audience is not None)
        servable(self._hosting.transport, codec_of(settings))
        self._audience = audience
        self._numbers = itertools.count(1)
        self._shutdown = asyncio.Event()
        self._listener: websocket_server.Server | None = None
        self._weighing: asyncio.Task[None] | None = None
        self._metrics = Metrics()
        self._backend = self._create_backend(source)
        admission = Admission(settings, self._hosting, self._metrics, lambda: self._backend.ready)
        self._admission = admission
        self._metrics.gauge("viewers", "Watching now.", lambda: len(admission.viewers))
        self._metrics.gauge("max_viewers", "The capacity.", lambda: self._hosting.max_viewers)
        self._metrics.gauge("ready", "1 if a newcomer is taken.", lambda: not admission.obstacle())

    @property
    def token(self) -> str | None:
        """What viewers must show, if anything. `start` makes one unless it listens on loopback."""
        return self._admission.token

    async def start(self, host: str, port: int) -> str:
        """Listen, and return the address. Port 0 picks a free one.

        Raises `InputError` if the address cannot be used.
        """
        hosting = self._hosting
        make_room_for_sockets(hosting)
        # Nobody may connect before it is known whether they need a token.
        self._admission.token = hosting.token or secrets.token_urlsafe(24)
        host_names = host, socket.gethostname(), *hosting.host_names
        self._listener = await listen(
            host,
            port,
            hosting,
            handle=self._handle,
            route=Routes(self._admission, self._metrics, host_names, hosting.origins).answer,
            on_refused=lambda: self._metrics.count_refusal("connections"),
        )
        addresses = [listening.getsockname() for listening in self._listener.sockets]
        self._settle_token(local=all(media_address(each[0]).is_loopback for each in addresses))
        if hosting.media_address is not None:
            _require_own(hosting.media_address)
        await self._backend.start()
        if hosting.cores:
            self._weighing = asyncio.create_task(self._weigh())
        return self._url(*addresses[0][:2])

    def link(self, url: str) -> str:
        """The address with the token, if there is one. Browsers send nobody what follows a #."""
        return url if self.token is None else f"{url}/#token={quote(self.token, safe='')}"

    async def drain(self) -> None:
        """Take no newcomer, and give those who are watching time to finish."""
        self._admission.draining = True
        if self._hosting.drain_s and self._admission.viewers:
            log.info("draining for up to %g s", self._hosting.drain_s, extra={"event": "draining"})
            await asyncio.wait(self._admission.viewers, timeout=self._hosting.drain_s)

    async def close(self) -> None:
        """Tell each viewer, then stop."""
        self._admission.draining = True
        self._shutdown.set()
        if self._weighing is not None:
            self._weighing.cancel()
        if self._admission.viewers:
            _, stuck = await asyncio.wait(self._admission.viewers, timeout=CLOSE_TIMEOUT_S)
            for task in stuck:
                task.cancel()
        if self._listener is not None:
            self._listener.close()
            # A peer that has connected but never spoken would hold this up until it times out.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(CLOSE_TIMEOUT_S):
                    await self._listener.wait_closed()
        await self._backend.close()

    def _create_backend(self, source: Source | LiveSource) -> Backend:
        # Each is imported only when needed: a listener with workers never loads WebRTC.
        if self._hosting.workers:
            from gazecast_server.workers.pool import Pool

            return Pool(source, self._settings, self._hosting, self._metrics.worker_failures.inc)
        from gazecast_server.host import Host

        return Host(source, self._settings, self._hosting)

    def _settle_token(self, *, local: bool) -> None:
        hosting = self._hosting
        if local and not (hosting.host_names or hosting.media_address or hosting.public_address):
            self._admission.token = hosting.token
        if not local and hosting.tls_cert is None:
            log.warning("the token and gaze travel unencrypted, unless a proxy adds TLS")
        if self.token is not None and len(self.token) < _SHORT_TOKEN:
            log.warning("a token of under %d characters can be guessed", _SHORT_TOKEN)

    def _url(self, host: str, port: int) -> str:
        if media_address(host).is_unspecified:
            host = self._hosting.public_address or socket.gethostname()
        if ":" in host:
            host = f"[{host}]"
        scheme = "http" if self._hosting.tls_cert is None else "https"
        return f"{scheme}://{host}:{port}"

    async def _weigh(self) -> None:
        def cpu_time() -> CpuTime:
            return CpuTime(time.process_time(), time.thread_time()).plus(self._backend.cpu_time)

        while True:
            began_s = now_s()
            before = cpu_time()
            # One who is still connecting costs nothing yet, and would make the rest look cheap.
            playing = sum(viewer.is_playing for viewer in self._admission.viewers.values())
            await asyncio.sleep(_WEIGH_EVERY_S)
            self._admission.load.add(now_s() - began_s, cpu_time().since(before), playing)

    async def _serve(self, number: int, viewer: DirectSocket) -> None:
        with contextlib.ExitStack() as stack:
            if self._audience is not None:
                stack.enter_context(self._audience.welcoming(number, viewer))
            await self._backend.serve(viewer, self._shutdown)

    async def _handle(self, connection: CountedConnection) -> None:
        viewer = DirectSocket(connection, self._metrics.add)
        channel = Channel(viewer)
        number = next(self._numbers)

        def tell(level: int, event: str, text: str = "", **fields: object) -> None:
            fields |= {"event": event, "viewer": number, "peer": str(viewer.peer)}
            log.log(level, "viewer %d (%s) %s%s", number, viewer.peer, event, text, extra=fields)

        task = asyncio.current_task()
        assert task is not None
        try:
            hello = await self._admission.admit(channel)
            connection.count_as_viewer()
            # The session, which may run in a worker, reads the hello again.
            viewer.put_back(messages.encode(hello).encode())
            self._admission.viewers[task] = viewer
            try:
                tell(logging.INFO, "connected")
                await self._serve(number, viewer)
            finally:
                del self._admission.viewers[task]
        except ConnectionClosed:
            tell(logging.INFO, "disconnected")
        except GazecastError as error:
            tell(logging.WARNING, "dropped", f": {error}")
            await _turn_away(connection, channel, error)
        else:
            sent = viewer.stats.frames_sent
            skipped = viewer.stats.frames_skipped
            text = f": {sent} frames sent, {skipped} skipped"
            tell(logging.INFO, "left", text, frames_sent=sent, frames_skipped=skipped)


async def _turn_away(connection: ServerConnection, channel: Channel, error: GazecastError) -> None:
    # Any other error may name the server's files.
    text = str(error) if isinstance(error, LinkError) else "the server cannot play its source"
    with contextlib.suppress(ConnectionClosed, TimeoutError):
        async with asyncio.timeout(CLOSE_TIMEOUT_S):
            await channel.send(messages.Error(text, retry=isinstance(error, Unavailable)))
    broke_rules = isinstance(error, ProtocolError)
    await connection.close(CloseCode.POLICY_VIOLATION if broke_rules else CloseCode.TRY_AGAIN_LATER)


def _require_own(address: str) -> None:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as trial:
            trial.bind((address, 0))
    except OSError as error:
        raise InputError(
            f"{address} is not an address of this machine; a router's goes in --public-address"
        ) from error
