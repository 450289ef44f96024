"""Keeps a stream playing: when its link is lost, it looks for the server again."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Mapping
from typing import Protocol

from gazecast.clock import now_s
from gazecast.codecs.codec import Wish
from gazecast.errors import GazecastError, LinkError, ProtocolError, Unavailable
from gazecast.gaze.samples import GazeSample
from gazecast.wire import messages
from gazecast.wire.choice import TransportName
from gazecast.wire.labels import Label, without_label
from gazecast.wire.tasks import first_of
from gazecast_client.link import Link

FIRST_FRAME_TIMEOUT_S = 20.0
AFTER_SHUTDOWN_S = 5.0
"""How long a server that was stopped on purpose is looked for."""
STARTING_S = 120.0
"""How long the first link is tried again, while the server says that it may soon work."""
_RETRY_S = 0.25

log = logging.getLogger(__name__)


class Listener(Protocol):
    """What a connection reports to. Every call is made on the event loop."""

    def on_frame(self, data: bytes, rtp: int, label: Label | None) -> None:
        """A whole frame has arrived, with its label if one was asked for and the server can."""

    def on_sound(self, packet: bytes, rtp: int) -> None:
        """An Opus packet has arrived."""

    def on_news(self, message: messages.News) -> None:
        """The server has sent a message about the stream."""

    def on_lost(self) -> None:
        """The link has ended, and another is being looked for."""

    def on_found(self) -> None:
        """A new link is open. Its timestamps and figures start afresh."""


class Connection:
    """Call `open`, then `run`, and always `close`. Everything here runs on one event loop."""

    def __init__(
        self,
        url: str,
        listener: Listener,
        read_gaze: Callable[[], list[GazeSample]],
        *,
        reconnect_s: float,
        labels: bool = False,
        wishes: Mapping[str, Wish] | None = None,
        transport: str = "auto",
    ) -> None:
        """A lost link is looked for during `reconnect_s`. Raises `InputError` for a bad address."""
        self.ended = "bye"
        """Why the last link ended: as the server said, or "error"."""
        self.error: GazecastError | None = None
        """What broke the last link, if anything did."""
        self._url = url
        self._listener = listener
        self._read_gaze = read_gaze
        self._reconnect_s = reconnect_s
        self._labels = labels
        self._wishes = wishes
        self._transport = transport
        self._state: dict[type, messages.FromClient] = {}
        self._has_frame = asyncio.Event()
        self._has_played = False
        self._refusal: Unavailable | None = None
        self._leaving = asyncio.Event()
        self._link = self._new_link()

    @property
    def transport(self) -> TransportName | None:
        """How the present link's last frame came."""
        return self._link.transport

    async def open(self, timeout_s: float | None = None) -> messages.Welcome:
        """Make the first link, waiting for a server that is starting.

        Raises `LinkError` if that fails, or takes over `timeout_s`.
        """
        try:
            async with asyncio.timeout(timeout_s):
                self._welcome = await self._open_when_ready()
        except TimeoutError:
            self._link.abort()
            late = LinkError(f"no stream began within {timeout_s:g} s; check the server")
            raise self._refusal or late from None
        return self._welcome

    async def run(self) -> None:
        """Play until the stream ends for good, or `leave` is answered. See `ended` and `error`."""
        while True:
            await self._play()
            if self.ended == "shutdown":
                patience_s = min(self._reconnect_s, AFTER_SHUTDOWN_S)
            elif isinstance(self.error, LinkError if self._has_played else Unavailable):
                patience_s = self._reconnect_s
            else:
                return
            if not patience_s or self._leaving.is_set() or not await self._reconnect(patience_s):
                return

    async def close(self) -> None:
        """Close the link, whatever its state."""
        await self._link.close()

    def abort(self) -> None:
        """Drop the link, so that `close` does not wait for a server that is silent."""
        self._link.abort()

    def send(self, message: messages.FromClient) -> None:
        """Send a message on the present link."""
        self._link.send(message)

    def keep_telling(self, message: messages.Picture | messages.Control) -> None:
        """Send a message now, and again on each later link until another of its type follows."""
        self._state[type(message)] = message
        self._link.send(message)

    def request_keyframe(self) -> None:
        """Ask the server for a keyframe."""
        self._link.request_keyframe()

    def leave(self) -> None:
        """Say goodbye. The server answers with its final figures, and `run` then returns."""
        self._leaving.set()
        self._link.send(messages.Bye())

    def _new_link(self) -> Link:
        return Link(
            self._url,
            self._on_frame,
            self._listener.on_sound,
            labels=self._labels,
            wishes=self._wishes,
            transport=self._transport,
        )

    async def _open_when_ready(self) -> messages.Welcome:
        give_up_s = now_s() + STARTING_S
        while True:
            try:
                return await self._link.open()
            except Unavailable as refusal:
                if now_s() >= give_up_s:
                    raise
                if self._refusal is None:
                    log.info("%s (waiting)", refusal)
                self._refusal = refusal
            await self._link.close()
            await asyncio.sleep(_RETRY_S)
            self._link = self._new_link()

    def _on_frame(self, data: bytes, rtp: int) -> None:
        self._has_frame.set()
        self._has_played = True
        label = None
        if self._welcome.labels:
            try:
                data, label = without_label(data)
            except ProtocolError:  # Raised here, it would only end the task that receives packets.
                self._link.request_keyframe()
                return
        self._listener.on_frame(data, rtp, label)

    async def _play(self) -> None:
        try:
            playing = self._link.run(self._read_gaze, self._listener.on_news)
            self.ended = await first_of(playing, self._require_frames())
        except GazecastError as error:
            self.ended = "error"
            self.error = error

    async def _require_frames(self) -> str:
        """It only ever ends by raising."""
        try:
            async with asyncio.timeout(FIRST_FRAME_TIMEOUT_S):
                await self._has_frame.wait()
        except TimeoutError:
            raise LinkError("no video arrives; try --transport websocket") from None
        return await asyncio.Future[str]()

    async def _reconnect(self, patience_s: float) -> bool:
        """Whether the same stream has been found again."""

        async def until_given_up() -> messages.Welcome | None:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    await self._leaving.wait()
            return None

        log.info("the connection has ended; trying again for %g s", patience_s)
        self._listener.on_lost()
        try:
            welcome = await first_of(until_given_up(), self._reopen())
            if welcome is None:
                return False
            if (welcome.stream(), welcome.sound) != (self._welcome.stream(), self._welcome.sound):
                raise LinkError("the server has come back with another stream; start anew")
        except GazecastError as error:
            self.ended = "error"
            self.error = error
            return False
        log.info("reconnected")
        self._welcome = welcome
        self.ended = "bye"
        self.error = None
        self._has_frame.clear()
        self._listener.on_found()
        for message in self._state.values():
            self._link.send(message)
        return True

    async def _reopen(self) -> messages.Welcome | None:
        while True:
            await self._link.close()
            self._read_gaze()  # Recorded, but too old to send.
            self._link = self._new_link()
            with contextlib.suppress(LinkError):
                return await self._link.open()
            await asyncio.sleep(_RETRY_S)
