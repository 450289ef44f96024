"""What every source of pictures provides."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import av
import numpy as np
from av.video.plane import VideoPlane
from numpy.typing import NDArray

from gazecast.errors import InputError, require_range
from gazecast.settings import MAX_FPS, MIN_FPS
from gazecast.video.limits import MAX_SIZE

if TYPE_CHECKING:  # It reads files, which needs what is defined here.
    from gazecast.video.soundtrack import Soundtrack

# Code points of ITU-T H.273, which FFmpeg and H.264 share.
BT709 = 1
UNSPECIFIED = 2
BT601 = 6

# Each layout of 8-bit pixels, and how many across and down share a sample in each of its planes.
SUBSAMPLING = {
    "yuv420p": ((1, 1), (2, 2), (2, 2)),
    "yuv422p": ((1, 1), (2, 1), (2, 1)),
    "yuv444p": ((1, 1),) * 3,
    "gbrp": ((1, 1),) * 3,
    "gray": ((1, 1),),
}


class Colour(NamedTuple):
    """How YUV values are to be read."""

    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED


@dataclass(frozen=True)
class VideoFormat:
    """Upright pictures with square pixels."""

    width: int
    height: int
    fps: float
    """The nominal rate. Each frame still has its own time."""
    colour: Colour = Colour()  # noqa: RUF009 (immutable)
    pixels: str = "yuv420p"
    """H.264 takes only this default, in limited range. A codec with `exact_pixels` takes any."""
    full_range: bool = False

    def __post_init__(self) -> None:
        if min(self.width, self.height) < 1 or not MAX_SIZE.holds(self.width, self.height):
            raise InputError(
                f"a picture of {self.width}x{self.height} is outside the limits of 1x1 to "
                f"{MAX_SIZE} (either way up); set another with --size"
            )
        require_range("fps", self.fps, MIN_FPS, MAX_FPS)
        if self.pixels not in SUBSAMPLING:
            raise InputError(f"pixels must be one of {', '.join(SUBSAMPLING)}")

    def require(self, picture: av.VideoFrame) -> None:
        """Raise `InputError` unless the picture is of this size and layout."""
        found = f"{picture.width}x{picture.height} {picture.format.name}"
        wanted = f"{self.width}x{self.height} {self.pixels}"
        if found != wanted:
            raise InputError(f"the encoder takes {wanted}, not {found}")

    @property
    def coded_size(self) -> tuple[int, int]:
        """The size of the stream: 4:2:0 H.264 needs even sides."""
        return self.width + self.width % 2, self.height + self.height % 2


class Frame(NamedTuple):
    """A picture, and when it is shown, counted from the source's first."""

    picture: av.VideoFrame
    time_s: float
    duration_s: float
    pass_s: float = 0.0
    """When a looping source last started again."""
    pixel_aspect: float = 1.0
    """A pixel's width over its height. It is 1 in every frame that a `Source` gives."""


class Source(Protocol):
    """Pictures that can be played from their start, as a file's can."""

    @property
    def format(self) -> VideoFormat:
        """Of every picture."""

    @property
    def soundtrack(self) -> "Soundtrack | None":
        """The sound that goes with them, if there is any."""

    def frames(self) -> Generator[Frame]:
        """Play from the start. Each call is independent of the others."""


def likely_matrix(width: int, height: int) -> int:
    """What players assume of an untagged picture."""
    return BT709 if width >= 1280 or height > 576 else BT601


def plane_array(plane: VideoPlane) -> NDArray[np.uint8]:
    """An 8-bit plane's own memory, shape (height, width)."""
    rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, -1)[:, : plane.width]
    return rows if plane.line_size > 0 else rows[::-1]


def copy_padded(picture: av.VideoFrame, target: av.VideoFrame) -> None:
    """Copy each plane of a picture into one that may be larger, as `fill_padded` does."""
    for plane, own in zip(picture.planes, target.planes, strict=True):
        fill_padded(plane, plane_array(own))


def fill_padded(plane: VideoPlane, target: NDArray[np.uint8]) -> None:
    """Copy a plane, and repeat its last row and column over the rest of `target`."""
    height = plane.height
    width = plane.width
    target[:height, :width] = plane_array(plane)
    target[:height, width:] = target[:height, width - 1 : width]
    target[height:] = target[height - 1]
