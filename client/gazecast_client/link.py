"""The client's end of the protocol. Everything here runs on one event loop."""

import asyncio
import contextlib
import importlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from gazecast.clock import now_s
from gazecast.codecs.codec import Wish
from gazecast.codecs.registry import CODECS
from gazecast.errors import LinkError, ProtocolError, Unavailable
from gazecast.gaze.batching import Batcher
from gazecast.gaze.samples import GazeSample
from gazecast.wire import messages
from gazecast.wire.choice import TransportName, allowed_by
from gazecast.wire.copies import Repeater
from gazecast.wire.ice import Route
from gazecast.wire.labels import MAX_LABEL_BYTES
from gazecast.wire.pieces import Joiner
from gazecast.wire.sdp import media_address
from gazecast.wire.tasks import first_of
from gazecast_client.dialling import dial, name_of, token_of, websocket_url

if TYPE_CHECKING:
    from gazecast.wire.rtc.receiver import Receiver

SILENCE_S = 5.0
"""With neither a message nor a packet for this long, a connection counts as lost."""
WEBRTC_WAIT_S = 1.2
"""From the welcome. After that the stream starts on the websocket, and WebRTC may follow."""
_KEYS_WAIT_S = 1.3
"""Added once UDP has got through, as WebRTC is then about to be up."""
_ANSWER_TIMEOUT_S = 8.0
_GAZE_INTERVAL_S = 0.001

MessageT = TypeVar("MessageT", bound=messages.Message)


class Link:
    """One connection to a server. Call `open`, then `run`, and always `close`."""

    def __init__(
        self,
        url: str,
        on_frame: Callable[[bytes, int], None],
        on_sound: Callable[[bytes, int], None] | None = None,
        *,
        labels: bool = False,
        wishes: Mapping[str, Wish] | None = None,
        transport: str = "auto",
    ) -> None:
        """The callbacks get bytes and their timestamp. Raises `InputError` for a bad argument."""
        self.transport: TransportName | None = None
        """How the last frame came."""
        self._allowed = allowed_by(transport)
        self._labels = labels
        self._wishes = dict(wishes or {})
        self._url = websocket_url(url)
        self._token = token_of(url)
        self._name = name_of(self._url)
        self._on_frame = on_frame
        self._on_sound = on_sound
        self._socket: ClientConnection | None = None
        self._receiver: Receiver | None = None
        self._agreed: tuple[str, ...] = ()
        """The transports that the server named. The first release names none."""
        self._pieces: Joiner | None = None
        self._pieces_received = 0
        self._newest_timestamp: int | None = None
        self._heard_s = now_s()
        self._outbox: asyncio.Queue[messages.FromClient] = asyncio.Queue()
        self._keyframe_wanted = asyncio.Event()
        self._batcher = Batcher()
        self._repeater = Repeater()

    async def open(self) -> messages.Welcome:
        """Connect, and return once frames could come.

        Raises `LinkError` if that fails, and in particular `Unavailable` if it is worth retrying.
        """
        if "webrtc" in self._allowed:  # This is slow, and the server waits only so long.
            importlib.import_module("gazecast.wire.rtc.receiver")
        self._socket = await dial(self._url)
        hello = messages.Hello(
            version=messages.VERSION,
            codecs=tuple(CODECS),
            token=self._token,
            labels=self._labels,
            wishes=self._wishes,
            transports=self._allowed,
        )
        welcome = await self._ask(hello, messages.Welcome)
        codec, video = welcome.stream()
        self._pieces = Joiner(codec.max_frame_bytes(video) + MAX_LABEL_BYTES)
        self._agreed = welcome.transports or ()
        if not self._agreed and "webrtc" not in self._allowed:
            raise LinkError(f"{self._name} is too old for --transport websocket; upgrade it")
        if not self._agreed or "webrtc" in self._agreed:
            await self._try_webrtc(welcome)
        return welcome

    async def run(
        self,
        read_gaze: Callable[[], list[GazeSample]],
        on_news: Callable[[messages.News], None],
    ) -> str:
        """Play until the server ends the stream, and return its reason. Raises `LinkError`."""
        has_webrtc = self._receiver is not None and self._receiver.up.is_set()
        self.send(messages.Play(None if has_webrtc else "websocket"))
        reason = await first_of(
            self._listen(on_news),
            self._talk(),
            self._poll(read_gaze),
            self._ask_for_keyframes(),
            self._tend_webrtc(),
            self._watch_for_silence(),
        )
        assert reason is not None, "only listening ends without an error"
        return reason

    async def close(self) -> None:
        """Close the connection, whatever its state."""
        try:
            if self._socket is not None:
                await self._socket.close()
        finally:
            await self._close_webrtc()

    def abort(self) -> None:
        """Drop the websocket, so that `close` does not wait for a server that is silent."""
        if self._socket is not None:
            self._socket.transport.abort()

    def send(self, message: messages.FromClient) -> None:
        """Send a message soon, after those before it."""
        self._outbox.put_nowait(message)
        if isinstance(message, messages.Shown):
            self._repeater.add_report(message)

    def request_keyframe(self) -> None:
        """Ask the server for a keyframe."""
        self._keyframe_wanted.set()

    async def _try_webrtc(self, welcome: messages.Welcome) -> None:
        from gazecast.wire.rtc.peer import NoPort

        assert self._socket is not None
        may_fall_back = "websocket" in self._agreed
        deadline_s = now_s() + WEBRTC_WAIT_S
        receiver = self._new_receiver(welcome)
        try:
            offer = await receiver.offer()
        except NoPort:
            if not may_fall_back:
                raise
            await self._close_webrtc()
            await self._write(messages.Fallback())
            return
        asked_s = now_s()
        answer = await self._ask(messages.Offer(offer), messages.Answer)
        round_trip_s = min(max(now_s() - asked_s, 0.1), 1.0)
        if may_fall_back and not answer.sdp:
            await self._close_webrtc()
            return
        peer = media_address(self._socket.remote_address[0])
        await receiver.accept(answer.sdp, peer, round_trip_s)
        if not may_fall_back:
            await receiver.connected()
            return
        await receiver.wait_until_up(deadline_s - now_s())
        if receiver.has_path:
            await receiver.wait_until_up(deadline_s + _KEYS_WAIT_S - now_s())

    def _new_receiver(self, welcome: messages.Welcome) -> "Receiver":
        from gazecast.wire.rtc.receiver import Receiver

        def on_frame(data: bytes, timestamp: int) -> None:
            self._take_frame(data, timestamp, "webrtc")

        assert self._socket is not None
        local = media_address(self._socket.local_address[0])
        try:
            self._receiver = Receiver(Route(local, welcome.ice_servers), on_frame)
        except ValueError as error:
            raise ProtocolError(f"{self._name} names an unusable STUN or TURN server") from error
        if welcome.sound and self._on_sound is not None:
            self._receiver.listen(self._on_sound)
        if welcome.gaze_channel:
            self._receiver.add_gaze_channel()
        return self._receiver

    async def _close_webrtc(self) -> None:
        if self._receiver is not None:
            await self._receiver.close()
            self._receiver = None

    async def _ask(self, question: messages.FromClient, kind: type[MessageT]) -> MessageT:
        await self._write(question)
        try:
            async with asyncio.timeout(_ANSWER_TIMEOUT_S):
                reply = await self._read()
        except TimeoutError:
            raise LinkError(f"{self._name} does not answer as a gazecast server would") from None
        if not isinstance(reply, kind):
            raise ProtocolError(f"{self._name} broke off the handshake; try again")
        return reply

    async def _write(self, message: messages.FromClient) -> None:
        assert self._socket is not None
        # The reader reports a closed socket, after any last words from the server.
        with contextlib.suppress(ConnectionClosed):
            await self._socket.send(messages.encode(message))

    async def _read(self) -> messages.FromServer:
        """The next text message of a known type. Binary ones are dealt with on the way."""
        assert self._socket is not None
        message = None
        while message is None:
            try:
                data = await self._socket.recv()
            except ConnectionClosed as error:
                raise LinkError(f"the connection to {self._name} was lost") from error
            self._heard_s = now_s()
            if isinstance(data, str) or self._pieces is None:
                message = messages.decode_from_server(data)
            else:
                self._take_piece(self._pieces, data)
        if isinstance(message, messages.Error):
            kind = Unavailable if message.retry else LinkError
            raise kind(f"{self._name} says: {messages.printable(message.message)}")
        return message

    def _take_piece(self, joiner: Joiner, piece: bytes) -> None:
        self._pieces_received += 1
        if self._agreed:
            self.send(messages.Ack(self._pieces_received, round(self._heard_s, 4)))
        media = joiner.add(piece)
        if media is None:
            return
        if not media.is_sound:
            self._take_frame(media.data, media.timestamp, "websocket")
        elif self._on_sound is not None:
            self._on_sound(media.data, media.timestamp)

    def _take_frame(self, data: bytes, timestamp: int, transport: TransportName) -> None:
        # After a change of transport, frames from before it may still trickle in the old way.
        newest = self._newest_timestamp
        if newest is None or messages.is_later(timestamp, newest):
            self._newest_timestamp = timestamp
            self.transport = transport
            self._on_frame(data, timestamp)

    async def _listen(self, on_news: Callable[[messages.News], None]) -> str:
        while True:
            message = await self._read()
            if isinstance(message, messages.End):
                return message.reason
            if isinstance(message, messages.Stats):
                self._batcher.pressure = message.pressure
                self._repeater.pressure = message.pressure
            if isinstance(message, messages.News):
                on_news(message)

    async def _talk(self) -> None:
        while True:
            await self._write(await self._outbox.get())

    async def _poll(self, read_gaze: Callable[[], list[GazeSample]]) -> None:
        while True:
            samples = self._batcher.add(read_gaze(), now_s())
            for start in range(0, len(samples), messages.MAX_BATCH):
                batch = samples[start : start + messages.MAX_BATCH]
                await self._write(messages.Gaze.of(batch, now_s()))
            if self._receiver is not None:
                self._repeater.add_gaze(samples)
                datagram = self._repeater.take(now_s())
                if datagram is not None:
                    self._receiver.send_datagram(datagram)
            await asyncio.sleep(_GAZE_INTERVAL_S)

    async def _ask_for_keyframes(self) -> None:
        while True:
            await self._keyframe_wanted.wait()
            self._keyframe_wanted.clear()
            if self._receiver is None or (self._agreed and self.transport == "websocket"):
                self.send(messages.Keyframe())
            else:
                await self._receiver.request_keyframe()

    async def _tend_webrtc(self) -> None:
        if self._receiver is not None:
            await first_of(self._receiver.keep_reporting(), self._receiver.lost())
            if "websocket" in self._agreed:
                self.send(messages.Fallback())
        await asyncio.Future()

    async def _watch_for_silence(self) -> None:
        self._heard_s = now_s()
        while now_s() - self._last_heard_s() < SILENCE_S:
            await asyncio.sleep(SILENCE_S / 20)
        self.abort()
        raise LinkError(f"the connection to {self._name} was lost")

    def _last_heard_s(self) -> float:
        if self._receiver is None:
            return self._heard_s
        return max(self._heard_s, self._receiver.heard_s)
