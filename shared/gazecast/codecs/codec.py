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
from gazecast.video.picture import Source, VideoFormat

CLOCK_HZ = 90_000
"""The rate at which frames' timestamps count, on every transport and in MP4 files."""

Profile = Literal["high", "main", "baseline"]
"""How much of H.264 a viewer can decode. A codec that has no profiles ignores it."""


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

    def decode(self, data: bytes) -> av.VideoFrame | None:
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
class Codec:
    """One codec. Server, viewer and commands ask this record, and never a codec's name."""

    name: str
    """As `--codec` and the wire protocol spell it."""
    summary: str
    """Completes "NAME is ..." in the command's help."""
    exact_pixels: bool
    """Whether it takes a source's own layout of pixels. Otherwise it takes yuv420p."""
    has_qp: bool
    """Whether its maps hold real quantisers. Otherwise they only rank blocks, best first."""
    check_settings: Callable[[Settings], None] = lambda settings: None
    """Sees every `Settings`, whichever codec it names, and raises `InputError` for a misfit."""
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
