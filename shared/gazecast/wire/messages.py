"""The websocket protocol: one JSON object per text message.

docs/reference/protocol.md gives the order.
"""

import zlib
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from gazecast.codecs.codec import Codec, Wish
from gazecast.codecs.header import Header
from gazecast.codecs.registry import CODECS
from gazecast.errors import InputError, ProtocolError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_ERROR_DEG, MAX_STRENGTH
from gazecast.video.picture import VideoFormat
from gazecast.wire.ice import IceServer

VERSION = 1
PATH = "/ws"
MAX_MESSAGE_BYTES = 64 * 1024
MAX_BATCH = 512
MAX_TOKEN_CHARS = 256
MAX_COORDINATE = 100.0
MAX_SECONDS = 1e10

Seconds = Annotated[float, Meta(ge=-MAX_SECONDS, le=MAX_SECONDS)]
Coordinate = Annotated[float, Meta(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
RtpTimestamp = Annotated[int, Meta(ge=0, le=2**32 - 1)]
Pixels = Annotated[int, Meta(ge=1, le=100_000)]
Millimetres = Annotated[float, Meta(ge=1, le=100_000)]
Names = Annotated[tuple[str, ...], Meta(max_length=16)]
Sdp = Annotated[str, Meta(max_length=32 * 1024)]


class Message(Struct, frozen=True, tag=str.lower):
    """Its `type` is the class's name in lower case. Unknown fields are ignored."""


class Hello(Message, frozen=True):
    """A client's first message."""

    version: int
    codecs: Names = ("h264",)
    token: Annotated[str, Meta(max_length=MAX_TOKEN_CHARS)] = ""
    labels: bool = False
    """Asks for a label on each frame: see `gazecast.wire.labels`."""
    transports: Names | None = None
    """Those that the client can take. The first release leaves this out."""
    wishes: Annotated[dict[str, Wish], Meta(max_length=16)] = msgspec.field(default_factory=dict)
    """What the client thinks of each variant of a codec, by name. One that is left out is off."""


class Offer(Message, frozen=True):
    """Proposes a WebRTC connection."""

    sdp: Sdp


class Picture(Message, frozen=True):
    """How large the picture is as the viewer sees it, and how accurate the tracker is."""

    size_px: tuple[Pixels, Pixels]
    size_mm: tuple[Millimetres, Millimetres]
    distance_mm: Annotated[float, Meta(ge=10, le=100_000)]
    error_deg: Annotated[float, Meta(ge=0, le=MAX_ERROR_DEG)] = 0.0

    @classmethod
    def of(cls, screen: Screen, error_deg: float) -> "Picture":
        """The message for a picture of this size."""
        return cls(screen.size_px, screen.size_mm, screen.distance_mm, error_deg)

    def screen(self) -> Screen:
        """The picture's size, as the core takes it."""
        return Screen(self.size_px, self.size_mm, self.distance_mm)


class Play(Message, frozen=True, omit_defaults=True):
    """The client is ready, so the first frame will not be lost."""

    transport: Annotated[str, Meta(max_length=32)] | None = None
    """It is "websocket" if the client's WebRTC connection is not up."""


class Fallback(Message, frozen=True):
    """The client has given up on WebRTC."""


class Ack(Message, frozen=True):
    """So many binary messages have arrived in all, the last of them at this time."""

    count: Annotated[int, Meta(ge=0)]
    time_s: Seconds


class Keyframe(Message, frozen=True):
    """Asks for one."""


class Gaze(Message, frozen=True, omit_defaults=True):
    """(time, x, y) in fractions of the picture. Null coordinates are lost gaze."""

    samples: Annotated[
        list[tuple[Seconds, Coordinate | None, Coordinate | None]], Meta(max_length=MAX_BATCH)
    ]
    sent_s: Seconds | None = None

    @classmethod
    def of(cls, samples: list[GazeSample], sent_s: float | None = None) -> "Gaze":
        """The message for these samples. A position that is out of range counts as lost."""
        return cls(
            [
                (round(time_s, 6), round(x, 5), round(y, 5))
                if in_range(x, y)
                else (round(time_s, 6), None, None)
                for time_s, x, y in samples
            ],
            sent_s,
        )

    def gaze(self) -> list[GazeSample]:
        """The samples, as the core takes them."""
        return [
            GazeSample(time_s) if x is None or y is None else GazeSample(time_s, x, y)
            for time_s, x, y in self.samples
        ]


class Shown(Message, frozen=True, omit_defaults=True):
    """The frame with this timestamp appeared at `time_s`."""

    rtp: RtpTimestamp
    time_s: Seconds
    received_s: Seconds | None = None
    decoded_s: Seconds | None = None


class Control(Message, frozen=True):
    """A field that is left out keeps its value."""

    foveate: bool | None = None
    qp_maps: bool | None = None
    timings: bool | None = None
    strength: Annotated[float, Meta(ge=0, le=MAX_STRENGTH)] | None = None
    hidden: bool | None = None
    """While it is, time and sound run on but no frame is sent."""


class Bye(Message, frozen=True):
    """Asks for the final `Stats` and an `End`."""


class Welcome(Message, frozen=True):
    """Answers a `Hello`, and describes the stream."""

    version: int
    width: Pixels
    height: Pixels
    fps: Annotated[float, Meta(gt=0)]
    qp: int
    containment: float
    strength: float = 1.0
    sound: bool = False
    live: bool = False
    attention: str = "gaze"
    """Or "face", when gaze is only scored, or "volumes", when they take over from lost gaze."""
    header: Header | None = msgspec.field(default=None, name="wavelet")
    """The picture's exact format, for a codec that needs it. Its name is the first such codec's."""
    ice_servers: Annotated[tuple[IceServer, ...], Meta(max_length=8)] = ()
    codec: str | None = None
    """The codec's name. The first release leaves it out."""
    labels: bool = False
    """Whether each frame ends in a label."""
    custom: bool = False
    """Whether a program is serving, to which `Custom` messages may be sent."""
    transports: Names | None = None
    """Those that both ends can use, best first. None if either is of the first release."""
    gaze_channel: bool = False
    """Whether the offer may ask for a data channel: see `gazecast.wire.copies`."""

    def stream(self) -> tuple[Codec, VideoFormat]:
        """The codec and the format of the frames to come.

        Raises `ProtocolError` if this release cannot play them.
        """
        name = self.codec or ("h264" if self.header is None else "wavelet")
        if name not in CODECS:
            raise ProtocolError(f"the stream is in an unknown codec, {printable(name)}; upgrade")
        try:
            if self.header is not None:
                return CODECS[name], self.header.video()
            return CODECS[name], VideoFormat(self.width, self.height, self.fps)
        except InputError as error:
            raise ProtocolError(f"cannot play the server's stream: {error}") from error


class Answer(Message, frozen=True):
    """Answers an `Offer`."""

    sdp: Sdp
    """Empty if the server can open no UDP port, and will use the websocket."""


class Transport(Message, frozen=True):
    """Frames come this way from now on, starting with a keyframe."""

    name: str


class Frame(Message, frozen=True, omit_defaults=True):
    """Follows each frame, and says where it is sharp."""

    rtp: RtpTimestamp
    window: tuple[float, float, float, float]
    tracking: bool
    core: tuple[float, float, float, float] | None = None
    qp_map: bytes | None = None
    """One byte per macroblock, row by row, zlib-compressed. Only when asked for."""
    others: tuple[tuple[float, float, float, float], ...] = ()
    id: int | None = None
    """Of the source's picture. A refresh repeats it."""


class Timing(Message, frozen=True):
    """Answers a `Shown`, when asked for."""

    rtp: RtpTimestamp
    shown_s: float
    refresh: bool
    stages_ms: list[float]
    """In the order of `gazecast.feedback.stages.STAGES`."""
    radius_deg: float | None = None
    bytes_sent: int = 0
    samples: int = 0
    contained: int = 0
    """These three count from the start, as in `Stats`."""


class Stats(Message, frozen=True):
    """Figures since the start, but `pressure`, `delay_ms` and `stages_ms` are current."""

    frames_sent: int = 0
    frames_skipped: int = 0
    refreshes: int = 0
    bytes_sent: int = 0
    packets_resent: int = 0
    pressure: float = 0.0
    samples: int = 0
    contained: int = 0
    delay_ms: float | None = None
    delay_p50_ms: float | None = None
    delay_p95_ms: float | None = None
    stages_ms: dict[str, float] | None = None
    stages_p50_ms: dict[str, float] | None = None
    stages_p95_ms: dict[str, float] | None = None
    aegc: float | None = None
    aprg: float | None = None
    radius_deg: float | None = None


class Source(Message, frozen=True):
    """A live source has stopped giving pictures, or has started again."""

    stalled: bool


class End(Message, frozen=True):
    """The stream is over, and the connection closes."""

    reason: Literal["finished", "bye", "shutdown"]


class Error(Message, frozen=True):
    """The connection closes after this."""

    message: str
    retry: bool = False
    """Whether another attempt may well succeed, here or at another server."""


class Custom(Message, frozen=True):
    """Any JSON, between a viewer and the program that serves. `gazecast.wire.custom` limits it."""

    data: Any


FromClient = (
    Hello
    | Offer
    | Fallback
    | Picture
    | Play
    | Gaze
    | Shown
    | Ack
    | Keyframe
    | Control
    | Bye
    | Custom
)
FromServer = Welcome | Answer | Transport | Frame | Timing | Stats | Source | End | Error | Custom
News = Frame | Timing | Stats | Source | Custom

_from_client = msgspec.json.Decoder(FromClient)
_from_server = msgspec.json.Decoder(FromServer)
_SERVER_TYPES = {kind.__struct_config__.tag for kind in FromServer.__args__}


class _Typed(Struct):
    type: str


def in_range(x: float, y: float) -> bool:
    """Whether a position can be sent. NaN cannot."""
    return abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE


def is_later(timestamp: int, other: int) -> bool:
    """Whether one frame follows another, given that timestamps wrap."""
    return 0 < (timestamp - other) % 2**32 < 2**31


def encode(message: Message) -> str:
    """A message as JSON."""
    return msgspec.json.encode(message).decode()


def decode_from_client(data: str | bytes) -> FromClient:
    """A client's message. Raises `ProtocolError` if it is malformed, or of an unknown type."""
    try:
        message: FromClient = _from_client.decode(data)
    except (ValueError, RecursionError) as error:
        raise ProtocolError(f"malformed message: {printable(str(error))}") from error
    return message


def decode_from_server(data: str | bytes) -> FromServer | None:
    """A server's message, or None if a later server has added its type. Raises `ProtocolError`."""
    try:
        if msgspec.json.decode(data, type=_Typed).type not in _SERVER_TYPES:
            return None
        message: FromServer = _from_server.decode(data)
    except (ValueError, RecursionError) as error:
        raise ProtocolError(
            f"the server's message is malformed: {printable(str(error))}"
        ) from error
    return message


def printable(text: str) -> str:
    """A peer's text, made safe for one line of a log or a terminal."""
    return "".join(char if char.isprintable() else "?" for char in text[:300])


def pack_qp_map(qps: QpMap) -> bytes:
    """A map as `Frame` carries it."""
    return zlib.compress(qps.tobytes(), 1)


def unpack_qp_map(data: bytes, rows: int, columns: int) -> QpMap:
    """The map that `pack_qp_map` packed. Raises `ProtocolError` if it has another size."""
    try:
        values = zlib.decompressobj().decompress(data, rows * columns + 1)
        return np.frombuffer(values, np.uint8).reshape(rows, columns)
    except (zlib.error, ValueError) as error:
        raise ProtocolError("the server's QP map does not fit the picture") from error
