"""Passes a native tracker's gaze to one web page, over loopback.

docs/reference/protocol.md has the rules.
"""

import asyncio
import contextlib
import logging
import secrets
from urllib.parse import quote, urlsplit

import msgspec
from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.typing import Origin

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast.gaze.batching import Batcher
from gazecast.gaze.thinning import Thinner
from gazecast.geometry import Geometry
from gazecast.wire import messages
from gazecast.wire.tasks import first_of
from gazecast_client.dialling import token_of, websocket_url
from gazecast_trackers.tracker import Tracker

VERSION = 1
HELLO_TIMEOUT_S = 5.0
_MAX_MESSAGE_BYTES = 1024
_POLL_S = 0.001
_IDLE_POLL_S = 0.05
_MAX_AGE_S = 0.5
_DEFAULT_PORTS = {"http": 80, "https": 443}

log = logging.getLogger(__name__)


class _Hello(messages.Message, frozen=True, tag="hello"):
    version: int
    token: str


class _Clock(messages.Message, frozen=True, tag="clock"):
    page_s: messages.Seconds
    bridge_s: float | None = None


class _Start(messages.Message, frozen=True, tag="start"):
    """The page's first frame has appeared."""


class _Tracker(messages.Message, frozen=True, tag="tracker"):
    version: int
    space: str
    size_mm: tuple[float, float] | None
    distance_mm: float | None
    error_deg: float


class Bridge:
    """Call `start`, and at the end `close`. A page must have the right origin and the token."""

    def __init__(self, tracker: Tracker, flags: Geometry, error_deg: float, page: str) -> None:
        self._tracker = tracker
        self._flags = flags
        self._error_deg = error_deg
        self._origin, self._page = _origin_and_address(page)
        self._access = token_of(page)
        self._token = secrets.token_urlsafe(16)
        self._reader: ServerConnection | None = None
        self._server: Server | None = None

    async def start(self, port: int) -> str:
        """Listen, and return the link to open. Browsers send no server what follows its #."""
        try:
            self._server = await serve(
                self._handle,
                "127.0.0.1",
                port,
                origins=[Origin(self._origin)],
                max_size=_MAX_MESSAGE_BYTES,
                compression=None,
                close_timeout=1,
                server_header=None,
            )
        except OSError as error:
            raise InputError(f"cannot listen on port {port}; choose another with --port") from error
        self._polling = asyncio.create_task(self._poll())
        port = next(iter(self._server.sockets)).getsockname()[1]
        access = f"&token={quote(self._access, safe='')}" if self._access else ""
        return f"{self._page}#bridge={port}.{self._token}{access}"

    async def close(self) -> None:
        """Stop listening. The tracker stays open."""
        if self._server is not None:
            self._polling.cancel()
            self._server.close()
            await self._server.wait_closed()

    async def _handle(self, page: ServerConnection) -> None:
        try:
            async with asyncio.timeout(HELLO_TIMEOUT_S):
                text = await page.recv()
            hello = msgspec.json.decode(text, type=_Hello)
            if not secrets.compare_digest(hello.token.encode(), self._token.encode()):
                await page.close(CloseCode.POLICY_VIOLATION, "this link is for another bridge")
            elif hello.version != VERSION:
                await page.close(CloseCode.POLICY_VIOLATION, "the bridge is of another release")
            else:
                await self._serve(page)
        except (TimeoutError, ValueError):
            await page.close(CloseCode.POLICY_VIOLATION, "malformed message")
        except ConnectionClosed:
            pass

    async def _serve(self, page: ServerConnection) -> None:
        previous = self._reader
        self._reader = page
        log.info("the page is reading gaze")
        try:
            if previous is not None:
                await previous.close(
                    CloseCode.POLICY_VIOLATION, "another tab has taken the tracker"
                )
            await first_of(self._answer(page), self._describe(page))
        finally:
            if self._reader is page:
                self._reader = None
                log.info("the page has left")

    async def _answer(self, page: ServerConnection) -> None:
        async for text in page:
            message: _Clock | _Start = msgspec.json.decode(text, type=_Clock | _Start)
            if isinstance(message, _Clock):
                await page.send(messages.encode(_Clock(message.page_s, now_s())))
            else:
                self._tracker.start(now_s())

    async def _describe(self, page: ServerConnection) -> None:
        """Again and again, because some trackers measure the distance."""
        while True:
            known = self._flags.over(self._tracker.geometry)
            facts = _Tracker(
                version=VERSION,
                space=self._tracker.space,
                size_mm=known.size_mm,
                distance_mm=known.distance_mm,
                error_deg=self._error_deg,
            )
            await page.send(messages.encode(facts))
            await asyncio.sleep(1)

    async def _poll(self) -> None:
        """The tracker is read even while no page is, so that nothing old waits for the next."""
        thinner = Thinner()
        batcher = Batcher()
        while True:
            oldest_s = now_s() - _MAX_AGE_S
            fresh = [s for s in self._tracker.read(now_s()) if s.time_s > oldest_s]
            batch = batcher.add(list(filter(thinner.keeps, fresh)), now_s())
            page = self._reader
            # A page that has stopped reading gets nothing more until it has caught up.
            if batch and page is not None and not page.transport.get_write_buffer_size():
                with contextlib.suppress(ConnectionClosed):
                    await page.send(messages.encode(messages.Gaze.of(batch[-messages.MAX_BATCH :])))
            await asyncio.sleep(_IDLE_POLL_S if page is None else _POLL_S)


def _origin_and_address(page: str) -> tuple[str, str]:
    """The origin as a browser would spell it."""
    parts = urlsplit(websocket_url(page))
    scheme = parts.scheme.replace("ws", "http")
    host = parts.hostname or ""
    if ":" in host:
        host = f"[{host}]"
    port = "" if parts.port in (None, _DEFAULT_PORTS[scheme]) else f":{parts.port}"
    origin = f"{scheme}://{host}{port}"
    query = f"?{parts.query}" if parts.query else ""
    return origin, f"{origin}{parts.path.removesuffix(messages.PATH)}/{query}"
