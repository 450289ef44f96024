"""Both ends of protocol version 1, played back from recordings. Nothing here imports gazecast.

Messages go out as they were recorded. Only what belongs to one connection is replaced: the keys
and the address in an SDP, the token, and the timestamp in `shown`.
"""

import asyncio
import base64
import contextlib
import json
import re
import struct
import threading
from typing import NamedTuple
from unittest import mock

from aiortc import RTCCertificate, RTCDtlsTransport, RTCIceGatherer, RTCIceTransport
from aiortc.rtp import RtpPacket
from aiortc.sdp import SessionDescription
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

PATIENCE_S = 40
PIECE_HEAD = struct.Struct("<I?")
_START_CODE = b"\0\0\0\1"
_STAP_A, _FU_A = 24, 28


class Said(NamedTuple):
    """One thing that an end sent: `text` or `binary` on the websocket, or an `rtp` packet."""

    kind: str
    data: str | bytes


def save(path, recording):
    with path.open("w") as file:
        for kind, data in recording:
            text = data if kind == "text" else base64.b64encode(data).decode()
            file.write(f"{kind} {text}\n")


def load(path):
    lines = (line.split(" ", 1) for line in path.read_text().splitlines())
    return [Said(kind, text if kind == "text" else base64.b64decode(text)) for kind, text in lines]


def messages(recording, of_type=None):
    """The JSON messages, or those of one type."""
    parsed = (json.loads(data) for kind, data in recording if kind == "text")
    return [message for message in parsed if of_type in (None, message["type"])]


def payload_type(sdp, codec):
    found = re.search(rf"a=rtpmap:(\d+) {codec}/", sdp, re.IGNORECASE)
    return found and int(found[1])


def packets(recording, codec):
    """The RTP packets of one codec, in what a server sent."""
    wanted = payload_type(messages(recording, "answer")[0]["sdp"], codec)
    parsed = (RtpPacket.parse(data) for kind, data in recording if kind == "rtp")
    return [packet for packet in parsed if packet.payload_type == wanted]


def h264_frames(recording):
    """Each whole frame in Annex B, by its timestamp (RFC 6184, section 5)."""
    frames, data = {}, b""
    for packet in packets(recording, "H264"):
        payload = packet.payload
        if payload[0] & 0x1F == _STAP_A:
            payload = payload[1:]
            while payload:
                end = 2 + int.from_bytes(payload[:2])
                data += _START_CODE + payload[2:end]
                payload = payload[end:]
        elif payload[0] & 0x1F == _FU_A:
            if payload[1] & 0x80:
                data += _START_CODE + bytes([payload[0] & 0xE0 | payload[1] & 0x1F])
            data += payload[2:]
        else:
            data += _START_CODE + payload
        if packet.marker:
            frames[packet.timestamp] = data
            data = b""
    return frames


def websocket_frames(recording):
    """Each whole frame that came in binary messages, by its timestamp."""
    frames, data = {}, b""
    for piece in (piece for kind, piece in recording if kind == "binary"):
        timestamp, last = PIECE_HEAD.unpack_from(piece)
        data += piece[PIECE_HEAD.size :]
        if last:
            frames[timestamp] = data
            data = b""
    return frames


def _frame_ended(said, video_type):
    """The timestamp of the frame that this completes, if it does."""
    if said.kind == "binary":
        timestamp, last = PIECE_HEAD.unpack_from(said.data)
        return timestamp if last else None
    if said.kind == "rtp":
        packet = RtpPacket.parse(said.data)
        if packet.marker and packet.payload_type == video_type:
            return packet.timestamp
    return None


class _Media:
    """ICE, DTLS and SRTP on loopback, with the packets left as they are."""

    async def open(self, on_packet=lambda data: None, *, offers=False):
        async def handle(data, arrival_time_ms):
            on_packet(data)

        self._gatherer = RTCIceGatherer(iceServers=[])
        with mock.patch("aioice.ice.get_host_addresses", return_value=["127.0.0.1"]):
            await self._gatherer.gather()
        self._ice = RTCIceTransport(self._gatherer)
        # The other end's checks can arrive before its answer, so the role must be known by then.
        self._ice._connection.ice_controlling = offers
        self._dtls = RTCDtlsTransport(self._ice, [RTCCertificate.generateCertificate()])
        self._dtls._handle_rtp_data = handle
        self.send = self._dtls._send_rtp

    def describe(self, message):
        """A recorded offer or answer, with this connection's keys and port."""
        ice, sdp = self._gatherer.getLocalParameters(), message["sdp"]
        (candidate,) = self._gatherer.getLocalCandidates()
        sdp = re.sub(r"(?<=a=ice-ufrag:)\S+", ice.usernameFragment, sdp)
        sdp = re.sub(r"(?<=a=ice-pwd:)\S+", ice.password, sdp)
        sdp = re.sub(r"(?<=127\.0\.0\.1 )\d+(?= typ host)", str(candidate.port), sdp)
        for each in self._dtls.getLocalParameters().fingerprints:
            sdp = re.sub(rf"(?<=a=fingerprint:{each.algorithm} )\S+", each.value, sdp)
        return message | {"sdp": sdp}

    async def connect(self, sdp):
        remote = SessionDescription.parse(sdp).media[0]
        for candidate in remote.ice_candidates:
            if candidate.ip == "127.0.0.1":
                await self._ice.addRemoteCandidate(candidate)
        await self._ice.addRemoteCandidate(None)
        await self._ice.start(remote.ice)
        await self._dtls.start(remote.dtls)
        assert self._dtls.state == "connected"

    async def close(self):
        await self._dtls.stop()
        await self._ice.stop()


async def play(url, script, token="", before_play=()):
    """Say what a client once said, and return all that the server sends.

    `script` is the client's messages. Each `shown` waits for a frame and reports it.
    """
    heard, ended, video_type = [], asyncio.Queue(), None
    media, answer = _Media(), asyncio.Future()

    def note(said):
        heard.append(said)
        if (timestamp := _frame_ended(said, video_type)) is not None:
            ended.put_nowait(timestamp)

    async def listen():
        async for data in socket:
            note(Said("text" if isinstance(data, str) else "binary", data))
            message = json.loads(data) if isinstance(data, str) else {}
            assert message.get("type") != "error", message
            if message.get("type") == "answer":
                answer.set_result(message["sdp"])
            if message.get("type") == "end":
                return

    await media.open(lambda data: note(Said("rtp", data)), offers=True)
    try:
        async with (
            asyncio.timeout(PATIENCE_S),
            connect(url.replace("http", "ws", 1) + "/ws", proxy=None) as socket,
            asyncio.TaskGroup() as tasks,
        ):
            tasks.create_task(listen())
            for message in script:
                if message["type"] == "hello":
                    message = message | {"token": token}
                elif message["type"] == "offer":
                    message = media.describe(message)
                elif message["type"] == "shown":
                    timestamp = await ended.get()
                    while not ended.empty():  # As a viewer does, show only the newest.
                        timestamp = ended.get_nowait()
                    message = message | {"rtp": timestamp}
                elif message["type"] == "play":
                    for extra in before_play:
                        await socket.send(json.dumps(extra))
                await socket.send(json.dumps(message))
                if message["type"] == "offer":
                    video_type = payload_type(await answer, "H264")
                    await media.connect(await answer)
            # A page leaves without a word.
            if script[-1]["type"] != "bye":
                await socket.send('{"type":"bye"}')
    finally:
        await media.close()
    return heard


async def _answer(socket, media, recording, heard):
    """Say what a server once said. Each frame waits for the report of the one before."""

    async def expect(kind, **fields):
        while True:
            heard.append(message := json.loads(await socket.recv()))
            if message["type"] == kind and fields.items() <= message.items():
                return message

    video_type = None
    await expect("hello")
    for said in recording:
        message = json.loads(said.data) if said.kind == "text" else {}
        if message.get("type") == "answer":
            offer = await expect("offer")
            await socket.send(json.dumps(media.describe(message)))
            video_type = payload_type(message["sdp"], "H264")
            await media.connect(offer["sdp"])
            await expect("play")
        elif said.kind == "rtp":
            await media.send(said.data)
        else:
            await socket.send(said.data)
        if (timestamp := _frame_ended(said, video_type)) is not None:
            await expect("shown", rtp=timestamp)
    await socket.wait_closed()


@contextlib.contextmanager
def websocket_server(handle, prepare=contextlib.nullcontext):
    """Run `handle(socket, prepared)` for each connection, on a thread. Yields the port."""

    async def main():
        async with (
            prepare() as prepared,
            serve(lambda socket: handle(socket, prepared), "127.0.0.1", 0) as server,
        ):
            ports.append(server.sockets[0].getsockname()[1])
            listening.set()
            await asyncio.to_thread(done.wait)

    ports, listening, done = [], threading.Event(), threading.Event()
    thread = threading.Thread(target=asyncio.run, args=(main(),))
    thread.start()
    try:
        assert listening.wait(PATIENCE_S)
        yield ports[0]
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def replaying_server(recording):
    """A server for one viewer. Yields its address, and a list that fills with what it hears."""

    @contextlib.asynccontextmanager
    async def open_media():
        media = _Media()
        await media.open()
        try:
            yield media
        finally:
            await media.close()

    async def handle(socket, media):
        async with asyncio.timeout(PATIENCE_S):
            await _answer(socket, media, recording, heard)

    heard = []
    with websocket_server(handle, open_media) as port:
        yield f"http://127.0.0.1:{port}", heard
