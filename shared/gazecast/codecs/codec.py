"""What the rest of gazecast may ask of a codec.

To add one, give it a folder here, describe it in a `Codec`, and list that in `registry`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

import av
from av.container import OutputContainer

from gazecast.feedback.plan import Plan
from gazecast.maps.qp_map import QpMap
from gazecast.settings import Settings
from gazecast.video.limits import MAX_FRAME_SIZE, SizeLimit
from gazecast.video.picture import Source, VideoFormat

CLOCK_HZ = 90_000
"""The rate at which frames' timestamps count, on every transport and in MP4 files."""

Profile = Literal["high", "main", "baseline"]
"""How much of H.264 a viewer can decode. A codec that has no profiles ignores it."""

Wish = Literal["off", "able", "auto", "on"]
"""What a viewer says of a variant: that it cannot or will not take it, that it can but would rather
not, that the server may choose, or that it wants it.
"""


class PackedPicture(Protocol):
    """A decoded frame whose parts must be put together to make the picture."""

    def assemble(self, size: tuple[int, int] | None = None) -> av.VideoFrame:
        """The picture, at this width and height or else at the source's."""

    def outlines(self) -> list[tuple[float, float, float, float]]:
        """Left, top, width and height of each sharp part, in fractions of the picture."""

    def describe(self) -> str:
        """The parts' scales in a few words, for an overlay."""


Picture = av.VideoFrame | PackedPicture


def assembled(picture: Picture, size: tuple[int, int] | None = None) -> av.VideoFrame:
    """A picture ready to convert and draw. `size` is a hint: only a packed one is made at it."""
    return picture if isinstance(picture, av.VideoFrame) else picture.assemble(size)


class Aim(NamedTuple):
    """What one viewer gets of a frame."""

    qps: QpMap
    """The quantiser that this viewer's plan asks for in each block of the picture."""
    plan: Plan
    """The plan as it was carried out. A coder may have narrowed it."""


class Coder(Protocol):
    """Turns pictures into bytes. Pixels are handed over first, so that gaze can be read last."""

    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        """Take the next picture, and its time in the video."""

    def settle(self) -> bool:
        """Learn that no picture has followed for a while. Returns whether a refresh would help."""

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[Aim]:
        """Decide how the loaded picture is coded, be it for the first time or again.

        Returns one `Aim` for each plan. A block gets the best that any of them asks for.
        """

    def code(self) -> bytes:
        """Code the loaded picture as `aim` decided, and return the frame."""


class CoderFactory(Protocol):
    """Makes a `Coder`. Usually it is the coder's class."""

    def __call__(
        self, video: VideoFormat, settings: Settings, profile: Profile, *, live: bool
    ) -> Coder:
        """A `live` coder may give up detail to keep time. Any other gives repeatable results."""


class FrameDecoder(Protocol):
    """Turns a coder's frames back into pictures, in order."""

    def decode(self, data: bytes) -> Picture | None:
        """Return the frame's picture, or None if a keyframe is needed to go on.

        Raises `InputError` if the stream is damaged in a way that no keyframe would mend.
        """


class FrameWriter(Protocol):
    """Puts coded frames into a file as they are."""

    @property
    def frames(self) -> int:
        """How many have been written."""

    @property
    def container(self) -> OutputContainer | None:
        """Where sound can be added. None if this kind of file holds no sound."""

    def write(self, data: bytes, time_s: float, duration_s: float) -> None:
        """Add a frame. The first must be a keyframe."""


class FrameReader(Source, Protocol):
    """The pictures of a file that only gazecast can decode."""

    @property
    def bytes_read(self) -> int:
        """How much of the file the frames so far have taken."""


@dataclass(frozen=True, kw_only=True)
class OwnFiles:
    """How to read a codec's files, when ordinary players cannot."""

    recognises: Callable[[Path], bool]
    open: Callable[[Path], FrameReader]


@dataclass(frozen=True, kw_only=True)
class RtpPayload:
    """How a codec's frames are cut into RTP packets."""

    split: Callable[[bytes, int], Iterator[bytes]]
    """From a frame, and the most bytes that a packet may hold, to payloads."""
    join: Callable[[Iterable[bytes]], bytes]
    starts_keyframe: Callable[[bytes], bool]
    """Whether a payload is the first of a keyframe."""


@dataclass(frozen=True, kw_only=True)
class Variant:
    """Marks a codec that `--codec` does not name. It stands in for another where that pays."""

    is_on: Callable[[Settings], bool]
    settle: Callable[[Settings, VideoFormat, Wish], Settings]
    """The settings for one viewer of this video, with the variant either on or off."""


@dataclass(frozen=True, kw_only=True)
class Codec:
    """One codec. Server, viewer and commands ask this record, and never a codec's name."""

    name: str
    """As `--codec` and the wire protocol spell it."""
    summary: str
    """Completes "NAME is ..." in the command's help."""
    exact_pixels: bool
    """Whether it takes a source's own layout of pixels. Otherwise it takes yuv420p."""
    takes_rgb: bool = False
    """Whether it also takes RGB as it is, because it converts less than the whole picture."""
    max_size: SizeLimit = MAX_FRAME_SIZE
    variant: Variant | None = None
    has_qp: bool
    """Whether its maps hold real quantisers. Otherwise they only rank blocks, best first."""
    check_settings: Callable[[Settings], None] = lambda settings: None
    """Sees every `Settings`, whichever codec it names, and raises `InputError` for a misfit."""
    warm_up: Callable[[], None] = lambda: None
    """Compiles whatever coding one tiny picture would not."""
    coder: CoderFactory
    decoder: Callable[[VideoFormat], FrameDecoder]
    is_keyframe: Callable[[bytes], bool]
    """Whether decoding can start at this frame."""
    max_frame_bytes: Callable[[VideoFormat], int]
    """A receiver refuses a longer frame."""
    suffix: str
    """Of its files."""
    write_file: Callable[[Path, VideoFormat], AbstractContextManager[FrameWriter]]
    """The file appears when the block ends without an error."""
    own_files: OwnFiles | None = None
    rtp: RtpPayload | None = None
    """None if it can travel only on the websocket."""

    def stream_size(self, video: VideoFormat) -> tuple[int, int]:
        """The width and height that a viewer decodes. H.264 makes odd sides even."""
        return (video.width, video.height) if self.exact_pixels else video.coded_size
