"""Cuts an area out of a source's picture, and makes it smaller."""

import functools
from collections.abc import Callable

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray

from gazecast.codecs.layers.layout import Rect
from gazecast.jit import kernel
from gazecast.video.arrays import plane_rows
from gazecast.video.picture import BT709, UNSPECIFIED, VideoFormat, likely_matrix, plane_array

Pixels = NDArray[np.uint8]
Planes = tuple[Pixels, ...]
"""Luma and the two planes of chroma, as in yuv420p."""

_CHANNELS = {"gray": 1, "rgb24": 3, "rgba": 4}
_FACTORS = (4, 3, 2)


class Reducer:
    """Takes pictures in yuv420p, or in RGB, of which only what it cuts out is converted."""

    def __init__(self, video: VideoFormat) -> None:
        matrix = video.colour.matrix
        if matrix == UNSPECIFIED:
            matrix = likely_matrix(video.width, video.height)
        self._matrix = Colorspace.ITU709 if matrix == BT709 else Colorspace.ITU601
        self._scaler = VideoReformatter()

    def cut(self, picture: av.VideoFrame, area: Rect, size: tuple[int, int]) -> Planes:
        """This area of the picture at this size. Beyond the picture, its edge is repeated."""
        width, height = size
        factors = _factors(area.width / width)
        if picture.format.name in _CHANNELS:
            pixels = functools.reduce(_shrink, factors, _crop(_packed_array(picture), area))
            return self._scaled(_rgb_picture(pixels, picture.format.name), width, height)
        half = Rect(*(value // 2 for value in area))
        planes = [
            functools.reduce(_shrink, factors, _crop(plane_array(plane)[..., None], rect))[..., 0]
            for plane, rect in zip(picture.planes, (area, half, half), strict=True)
        ]
        if planes[0].shape == (height, width):
            return tuple(planes)
        larger = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], "yuv420p")
        for plane, pixels in zip(larger.planes, planes, strict=True):
            plane_array(plane)[:] = pixels
        return self._scaled(larger, width, height)

    def _scaled(self, picture: av.VideoFrame, width: int, height: int) -> Planes:
        from_rgb = picture.format.name != "yuv420p"
        scaled = self._scaler.reformat(
            picture,
            width,
            height,
            "yuv420p",
            dst_colorspace=self._matrix if from_rgb else None,
            dst_color_range=ColorRange.MPEG if from_rgb else None,
            interpolation=Interpolation.BICUBIC,
            threads=1,
        )
        return tuple(plane_array(plane) for plane in scaled.planes)


def compile_kernels() -> None:
    """Compile every kernel that `Reducer` may need, so that no resize waits for one."""
    for factor in _FACTORS:
        for channels in _CHANNELS.values():
            _shrink(np.zeros((factor, factor, channels), np.uint8), factor)


def _factors(scale: float) -> list[int]:
    """The steps of a reduction that have a kernel. FFmpeg's scaler does whatever remains."""
    factors = []
    for factor in _FACTORS:
        while scale % factor == 0:
            factors.append(factor)
            scale /= factor
    return factors


def _packed_array(picture: av.VideoFrame) -> Pixels:
    """Shape (height, width, channels), in the picture's own memory."""
    return plane_rows(picture)[0].reshape(picture.height, picture.width, -1)


def _rgb_picture(pixels: Pixels, layout: str) -> av.VideoFrame:
    pixels = np.ascontiguousarray(pixels[..., 0] if layout == "gray" else pixels)
    picture = av.VideoFrame.from_numpy_buffer(pixels, layout)
    picture.color_range = ColorRange.JPEG
    return picture


def _crop(pixels: Pixels, area: Rect) -> Pixels:
    """A view if the area lies inside, and otherwise a copy with the edges repeated."""
    height, width, _ = pixels.shape
    right = area.left + area.width
    bottom = area.top + area.height
    inside = pixels[max(area.top, 0) : bottom, max(area.left, 0) : right]
    if inside.shape[:2] == (area.height, area.width):
        return inside
    rows = max(-area.top, 0), max(bottom - height, 0)
    columns = max(-area.left, 0), max(right - width, 0)
    return np.pad(inside, (rows, columns, (0, 0)), "edge")


def _shrink(pixels: Pixels, factor: int) -> Pixels:
    """Each square of `factor` pixels becomes its mean."""
    height, width, channels = pixels.shape
    small = np.empty((height // factor, width // factor * channels), np.uint8)
    # The kernel vectorises only over memory that it knows to be contiguous, so it gets every byte
    # from the first pixel to the last, and the distance between two rows.
    if pixels.strides[0] < 0:
        pixels = np.ascontiguousarray(pixels)
    span = (height - 1) * pixels.strides[0] + width * channels
    memory = np.lib.stride_tricks.as_strided(pixels, (span,), (1,), writeable=False)
    _averager(factor, channels)(memory, pixels.strides[0], small)
    return small.reshape(height // factor, width // factor, channels)


@functools.cache
def _averager(factor: int, channels: int) -> Callable[[Pixels, int, Pixels], None]:
    """A kernel for each factor: with the loops' lengths fixed, it is several times faster."""
    share = round(2**20 / factor**2)

    @kernel("void(Array(uint8, 1, 'C', readonly=True), int64, uint8[:, ::1])", nogil=True)
    def average(memory: Pixels, stride: int, small: Pixels) -> None:
        sums = np.empty(small.shape[1] * factor, np.uint16)
        for row in range(small.shape[0]):
            lines = memory[row * factor * stride :]
            for x in range(sums.size):
                column = np.uint16(0)
                for line in range(factor):
                    column += lines[np.uint64(line * stride + x)]
                sums[x] = column
            target = small[row]
            for x in range(target.size // channels):
                for channel in range(channels):
                    total = np.uint32(0)
                    for step in range(factor):
                        total += sums[np.uint64((x * factor + step) * channels + channel)]
                    mean = np.uint32(np.uint32(total) * np.uint32(share) + np.uint32(2**19))
                    target[np.uint64(x * channels + channel)] = mean >> np.uint32(20)

    return average
