"""Facts about H.264 streams: profiles, levels, and what a decoder finds in them."""

import math
import re
from collections.abc import Iterable, Iterator

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import MACROBLOCK_PX

# Table A-1 of the standard: level x 10, macroblocks per second, macroblocks per frame.
_LEVELS = (
    (31, 108_000, 3_600),
    (32, 216_000, 5_120),
    (41, 245_760, 8_192),
    (42, 522_240, 8_704),
    (50, 589_824, 22_080),
    (51, 983_040, 36_864),
    (52, 2_073_600, 36_864),
)
_IDR = 5
_UNIT = re.compile(b"\0\0\1(.)", re.DOTALL)
# The standard allows a macroblock 400 bytes, and escaping start codes adds up to half of that.
_MAX_MACROBLOCK_BYTES = 600
_MAX_HEADER_BYTES = 65_536


def level_for(video: VideoFormat) -> int:
    """A level (x 10) that holds this size and rate, from 3.1 to 5.2."""
    columns, rows = (math.ceil(side / MACROBLOCK_PX) for side in video.coded_size)
    blocks = max(columns * rows, max(columns, rows) ** 2 / 8)
    for level, per_second, per_frame in _LEVELS:
        if blocks <= per_frame and columns * rows * video.fps <= per_second:
            return level
    return _LEVELS[-1][0]


def is_keyframe(data: bytes) -> bool:
    """Whether decoding can start at this Annex B frame."""
    for unit in _UNIT.finditer(data):
        kind = unit[1][0] & 0x1F
        if 1 <= kind <= _IDR:  # The first slice tells. What comes before it is headers.
            return kind == _IDR
    return False


def max_frame_bytes(video: VideoFormat) -> int:
    """No valid frame of this size is longer."""
    columns, rows = (math.ceil(side / MACROBLOCK_PX) for side in video.coded_size)
    return columns * rows * _MAX_MACROBLOCK_BYTES + _MAX_HEADER_BYTES


class H264Decoder:
    """A `FrameDecoder` that holds no picture back."""

    def __init__(self) -> None:
        self._context = av.CodecContext.create("h264", "r")
        self._context.thread_type = "SLICE"  # Frame threads would each hold a picture back.

    def decode(self, data: bytes) -> av.VideoFrame | None:
        """The picture of an Annex B frame, or None if it is damaged."""
        try:
            pictures = self._context.decode(av.Packet(data))
        except av.FFmpegError:
            return None
        return pictures[-1] if pictures else None


def coded_qp_maps(frames: Iterable[bytes]) -> Iterator[NDArray[np.int32]]:
    """Decode Annex B frames and yield the QPs in each, shape (rows, columns).

    A macroblock with no residual has no QP of its own, and reports that of the one before it.
    """
    decoder = av.CodecContext.create("h264", "r")
    decoder.options = {"export_side_data": "venc_params"}
    decoder.thread_count = 1
    for data in frames:
        for picture in decoder.decode(av.Packet(data)):
            yield picture.side_data["VIDEO_ENC_PARAMS"].qp_map()  # type: ignore[attr-defined]
