"""The client's end of the protocol. Everything here runs on one event loop."""

import asyncio
import contextlib
import math
import socket
import ssl
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import parse_qs, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from gazecast.clock import now_s
from gazecast.codecs.registry import CODECS
from gazecast.errors import InputError, LinkError, ProtocolError
from gazecast.gaze.batching import Batcher
from gazecast.gaze.samples import GazeSample
from gazecast.wire import messages
from gazecast.wire.ice import Route
from gazecast.wire.labels import MAX_LABEL_BYTES
from gazecast.wire.pieces import Joiner
from gazecast.wire.sdp import media_address
from gazecast.wire.tasks import first_of

if TYPE_CHECKING:
    from gazecast.wire.rtc.receiver import Receiver

OPEN_TIMEOUT_S = 5.0
SILENCE_S = 5.0
"""With neither a message nor a packet for this long, a connection counts as lost."""
_ANSWER_TIMEOUT_S = 8.0
_CLOSE_TIMEOUT_S = 2.0
_GAZE_INTERVAL_S = 0.001
_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}

MessageT = TypeVar("MessageT", bound=messages.Message)


def websocket_url(url: str) -> str:
    """From the address that `serve` prints, with or without its scheme."""
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.hostname and parts.port != 0 and parts.scheme in _SCHEMES:
            path = parts.path.rstrip("/").removesuffix(messages.PATH) + messages.PATH
            return parts._replace(scheme=_SCHEMES[parts.scheme], path=path, fragment="").geturl()
    except ValueError:
        pass
    raise InputError(f"{url!r} is not a server's address; write http://HOST:PORT")


def token_of(url: str) -> str:
    """From a link's #token=..."""
    return parse_qs(url.partition("#")[2]).get("token", [""])[0][: messages.MAX_TOKEN_CHARS]


class Link:
    """Call `open`, then `run`, and always `close`."""

    def __init__(
        self,
        url: str,
        on_frame: Callable[[bytes, int], None],
        on_sound: Callable[[bytes, int], None] | None = None,
        *,
        labels: bool = False,
    ) -> None:
        self._labels = labels
        self._url = websocket_url(url)
        self._token = token_of(url)
        self._heard_s = now_s()
        self._name = urlsplit(self._url).netloc.rpartition("@")[2]
        self._on_frame = on_frame
        self._on_sound = on_sound
        self._socket: ClientConnection | None = None
        self._receiver: Receiver | None = None
        self._pieces: Joiner | None = None
        self._outbox: asyncio.Queue[messages.FromClient] = asyncio.Queue()
        self._keyframe_wanted = asyncio.Event()
        self._batcher = Batcher()

    async def open(self) -> messages.Welcome:
        """Connect the websocket and the video."""
        from gazecast.wire.rtc.receiver import Receiver  # WebRTC is slow to import.

        self._socket = await self._connect()
        local = media_address(self._socket.local_address[0])
        peer = media_address(self._socket.remote_address[0])
        hello = messages.Hello(messages.VERSION, tuple(CODECS), self._token, labels=self._labels)
        welcome = await self._ask(hello, messages.Welcome)
        try:
            self._receiver = Receiver(Route(local, welcome.ice_servers), self._on_frame)
        except ValueError as error:
            raise ProtocolError(f"{self._name} names an unusable STUN or TURN server") from error
        codec, video = welcome.stream()
        self._pieces = Joiner(codec.max_frame_bytes(video) + MAX_LABEL_BYTES)
        if welcome.sound and self._on_sound is not None:
            self._receiver.listen(self._on_sound)
        answer = await self._ask(messages.Offer(await self._receiver.offer()), messages.Answer)
        await self._receiver.accept(answer.sdp, peer)
        await self._receiver.connected()
        return welcome

    async def run(
        self,
        read_gaze: Callable[[], list[GazeSample]],
        on_news: Callable[[messages.News], None],
    ) -> str:
        """Play until the server ends the stream, and return its reason."""
        self.send(messages.Play())
        return await first_of(
            self._listen(on_news),
            self._talk(),
            self._poll(read_gaze),
            self._ask_for_keyframes(),
            self._watch(),
        )

    async def close(self) -> None:
        if self._socket is not None:
            await self._socket.close()
        if self._receiver is not None:
            await self._receiver.close()

    def abort(self) -> None:
        """Drop the websocket, so that `close` does not wait for a server that is silent."""
        if self._socket is not None:
            self._socket.transport.abort()

    def send(self, message: messages.FromClient) -> None:
        self._outbox.put_nowait(message)

    def request_keyframe(self) -> None:
        self._keyframe_wanted.set()

    async def _connect(self) -> ClientConnection:
        try:
            # A proxy from the environment could not carry the video, and would see the gaze.
            return await connect(
                self._url,
                proxy=None,
                open_timeout=OPEN_TIMEOUT_S,
                close_timeout=_CLOSE_TIMEOUT_S,
            )
        except (socket.gaierror, UnicodeError) as error:
            raise LinkError(f"cannot find the host {self._name}; check its name") from error
        except ssl.SSLCertVerificationError as error:
            raise LinkError(
                f"the certificate of {self._name} is not trusted ({error.verify_message}); "
                "name your own authority's file in SSL_CERT_FILE"
            ) from error
        except ssl.SSLError as error:
            raise LinkError(f"{self._name} does not speak TLS; use http://") from error
        except InvalidStatus as error:
            cure = "; give its server --host-name" * (error.response.status_code == 403)
            raise LinkError(
                f"{self._name} refuses the connection (HTTP {error.response.status_code}){cure}"
            ) from error
        except OSError as error:
            raise LinkError(
                f"no server answers at {self._name}; start `gazecast serve` or check the address"
            ) from error
        except (WebSocketException, EOFError) as error:
            raise LinkError(
                f"{self._name} is not a gazecast server; check the port, and http or https"
            ) from error

    async def _ask(self, question: messages.FromClient, kind: type[MessageT]) -> MessageT:
        await self._write(question)
        try:
            reply = await asyncio.wait_for(self._read(), _ANSWER_TIMEOUT_S)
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
            elif (frame := self._pieces.add(data)) is not None:
                self._on_frame(*frame)
        if isinstance(message, messages.Error):
            raise LinkError(f"{self._name} says: {messages.printable(message.message)}")
        return message

    async def _listen(self, on_news: Callable[[messages.News], None]) -> str:
        while not isinstance(message := await self._read(), messages.End):
            if isinstance(message, messages.Stats):
                self._batcher.pressure = message.pressure
            if isinstance(message, messages.News):
                on_news(message)
        return message.reason

    async def _talk(self) -> str:
        while True:
            await self._write(await self._outbox.get())

    async def _poll(self, read_gaze: Callable[[], list[GazeSample]]) -> str:
        while True:
            samples = self._batcher.add(read_gaze(), now_s())
            for batch in range(math.ceil(len(samples) / messages.MAX_BATCH)):
                start = batch * messages.MAX_BATCH
                part = samples[start : start + messages.MAX_BATCH]
                await self._write(messages.Gaze.of(part, now_s()))
            await asyncio.sleep(_GAZE_INTERVAL_S)

    async def _watch(self) -> str:
        async def until_silent(receiver: "Receiver") -> None:
            self._heard_s = now_s()
            while now_s() - max(self._heard_s, receiver.heard_s) < SILENCE_S:
                await asyncio.sleep(SILENCE_S / 20)

        assert self._receiver is not None
        await first_of(until_silent(self._receiver), self._receiver.keep_reporting())
        self.abort()
        raise LinkError(f"the connection to {self._name} was lost")

    async def _ask_for_keyframes(self) -> str:
        assert self._receiver is not None
        while True:
            await self._keyframe_wanted.wait()
            self._keyframe_wanted.clear()
            await self._receiver.request_keyframe()
