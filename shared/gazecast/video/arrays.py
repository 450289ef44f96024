"""Between numpy arrays of pixels and FFmpeg's pictures."""

import dataclasses

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from gazecast.errors import InputError
from gazecast.video.convert import Converter
from gazecast.video.picture import UNSPECIFIED, VideoFormat, likely_matrix

# By what an array's shape has beyond its height and width.
_PIXELS = {(): "gray", (3,): "rgb24", (4,): "rgba"}


def wrap_array(pixels: NDArray[np.uint8], width: int, height: int) -> av.VideoFrame:
    """A picture that shares the array's memory where it can.

    Raises `InputError` unless the array is uint8, and grey, RGB or RGBA of this size.
    """
    pixels = np.asarray(pixels)
    shape = height, width
    if pixels.dtype != np.uint8 or pixels.shape[:2] != shape or pixels.shape[2:] not in _PIXELS:
        raise InputError(
            f"a picture must be uint8 with shape {shape}, {(*shape, 3)} or {(*shape, 4)}, "
            f"not {pixels.dtype} with shape {pixels.shape}"
        )
    picture = av.VideoFrame.from_numpy_buffer(
        np.ascontiguousarray(pixels), _PIXELS[pixels.shape[2:]]
    )
    picture.color_range = ColorRange.JPEG
    return picture


class ArrayConverter:
    """Turns arrays into pictures of one format."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        target = video
        if video.colour.matrix == UNSPECIFIED:  # Then a player goes by the picture's size.
            matrix = likely_matrix(video.width, video.height)
            target = dataclasses.replace(video, colour=video.colour._replace(matrix=matrix))
        self._converter = Converter(target)

    def convert(self, pixels: NDArray[np.uint8]) -> av.VideoFrame:
        """A copy, so the array may be used again at once. Raises as `wrap_array` does."""
        wrapped = wrap_array(pixels, self._video.width, self._video.height)
        picture = self._converter.convert(wrapped)
        if picture is wrapped:  # It needed no conversion, which otherwise makes the copy.
            return wrap_array(np.array(pixels), self._video.width, self._video.height)
        return picture


def to_rgb(picture: av.VideoFrame) -> NDArray[np.uint8]:
    """The picture as a player would show it, shape (height, width, 3)."""
    if picture.colorspace == UNSPECIFIED and not picture.format.is_rgb:
        picture.colorspace = likely_matrix(picture.width, picture.height)
    return np.ascontiguousarray(picture.to_ndarray(format="rgb24"), np.uint8)
