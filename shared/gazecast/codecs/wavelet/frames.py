"""Whole pictures to bytes and back. Each frame stands alone.

docs/reference/formats.md gives the layout.
"""

import math
import struct
import zlib

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from gazecast.codecs.wavelet import haar, zerotree
from gazecast.errors import InputError
from gazecast.video.picture import SUBSAMPLING, VideoFormat, fill_padded, plane_array

LOSSLESS = 0
NEAR_LOSSLESS = 1
LOSSY = 2

Rings = NDArray[np.uint8]
"""One of the three above for each block of the picture, shape (rows, columns)."""

_NUMBER = struct.Struct("<I")


def max_frame_bytes(video: VideoFormat) -> int:
    """No valid frame of this format is longer."""
    blocks = sum(rows * columns for rows, columns in _blocks(video))
    return blocks * (zerotree.MAX_BYTES_PER_BLOCK + 8) + 1024


class WaveletEncoder:
    """Pixels and rings are handed over apart, so that the rings can be decided last."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        self._planes = [
            np.zeros((rows * haar.SIDE, columns * haar.SIDE), np.uint8)
            for rows, columns in _blocks(video)
        ]

    def load(self, picture: av.VideoFrame) -> None:
        """Copy the pixels of the next frame."""
        self._video.require(picture)
        for plane, padded in zip(picture.planes, self._planes, strict=True):
            fill_padded(plane, padded)

    def encode(self, rings: Rings) -> bytes:
        """Code the loaded picture, each block as well as its ring says."""
        lows = [np.diff(haar.low_band(plane), prepend=np.uint8(0)) for plane in self._planes]
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
        parts = [packer.compress(b"".join(a.tobytes() for a in (rings, *lows))) + packer.flush()]
        for plane, subsampling in zip(self._planes, SUBSAMPLING[self._video.pixels], strict=True):
            blocks, exact = _detailed(rings, subsampling)
            details = np.empty((len(blocks), haar.AREA), np.int16)
            haar.forward(plane, blocks, details)
            parts.append(zerotree.encode(details, exact))
        body = b"".join(_NUMBER.pack(len(part)) + part for part in parts)
        return _NUMBER.pack(zlib.crc32(body)) + body


def decode_frame(data: bytes, video: VideoFormat) -> tuple[av.VideoFrame, Rings]:
    """A frame's picture and rings. Raises `InputError` if it is damaged.

    Memory depends on `video` alone, whatever `data` claims.
    """
    side, *streams = _parts(data, 1 + len(SUBSAMPLING[video.pixels]))
    rings, *lows = _side_information(side, _blocks(video))
    picture = av.VideoFrame(video.width, video.height, video.pixels)
    picture.colorspace, picture.color_primaries, picture.color_trc = video.colour
    picture.color_range = ColorRange.JPEG if video.full_range else ColorRange.MPEG
    for plane, subsampling, steps, stream in zip(
        picture.planes, SUBSAMPLING[video.pixels], lows, streams, strict=True
    ):
        blocks, exact = _detailed(rings, subsampling)
        if (details := zerotree.decode(stream, exact)) is None:
            raise InputError("a frame's coefficients do not fit its rings")
        low = np.cumsum(steps, 1, np.uint8)
        padded = low.repeat(haar.CELL, 1).repeat(haar.CELL, 0)
        haar.inverse(details, blocks, low, padded)
        plane_array(plane)[:] = padded[: plane.height, : plane.width]
    return picture, rings


class WaveletDecoder:
    """A `FrameDecoder`. Making one compiles the kernels, so that no frame waits for them."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        warm_up()

    def decode(self, data: bytes) -> av.VideoFrame:
        """The frame's picture. Raises `InputError` if it is damaged."""
        picture, _ = decode_frame(data, self._video)
        return picture


def warm_up() -> None:
    """Compile the kernels, so that no frame waits for them."""
    video = VideoFormat(1, 1, 1)
    decode_frame(WaveletEncoder(video).encode(np.zeros((1, 1), np.uint8)), video)


def _blocks(video: VideoFormat) -> list[tuple[int, int]]:
    """Rows and columns in each plane."""
    return [
        (math.ceil(video.height / down / haar.SIDE), math.ceil(video.width / across / haar.SIDE))
        for across, down in SUBSAMPLING[video.pixels]
    ]


def _detailed(rings: Rings, subsampling: tuple[int, int]) -> tuple[haar.Blocks, NDArray[np.bool_]]:
    """A plane's blocks that have more than the LL band, and which of them are lossless."""
    # A block of chroma covers several of luma, and is as good as the best of them.
    for axis, step in zip((1, 0), subsampling, strict=True):
        if step > 1:
            rings = np.minimum.reduceat(rings, np.arange(0, rings.shape[axis], step), axis)
    detailed = rings != LOSSY
    return np.ascontiguousarray(np.argwhere(detailed), np.int64), rings[detailed] == LOSSLESS


def _parts(data: bytes, count: int) -> list[bytes]:
    if data[: _NUMBER.size] != _NUMBER.pack(zlib.crc32(memoryview(data)[_NUMBER.size :])):
        raise InputError("a frame fails its checksum")
    parts: list[bytes] = []
    at = _NUMBER.size
    while len(parts) < count and at + _NUMBER.size <= len(data):
        start = at + _NUMBER.size
        at = start + _NUMBER.unpack_from(data, at)[0]
        parts.append(data[start:at])
    if len(parts) < count or at != len(data):
        raise InputError("a frame's parts do not add up to its length")
    return parts


def _side_information(data: bytes, blocks: list[tuple[int, int]]) -> list[NDArray[np.uint8]]:
    """The rings, then each plane's LL band as steps from left to right."""
    shapes = [blocks[0], *((2 * rows, 2 * columns) for rows, columns in blocks)]
    *starts, total = np.cumsum([rows * columns for rows, columns in shapes]).tolist()
    try:
        values = np.frombuffer(zlib.decompressobj().decompress(data, total + 1), np.uint8)
    except zlib.error:
        values = np.empty(0, np.uint8)
    if values.size != total or values[: starts[0]].max() > LOSSY:
        raise InputError("a frame's rings or LL band do not fit the picture")
    return [a.reshape(shape) for a, shape in zip(np.split(values, starts), shapes, strict=True)]
