"""Between numpy arrays of pixels and FFmpeg's pictures."""

import dataclasses

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from gazecast.errors import InputError
from gazecast.video.convert import Converter
from gazecast.video.picture import UNSPECIFIED, VideoFormat, likely_matrix, plane_array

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


def plane_rows(picture: av.VideoFrame) -> list[NDArray[np.uint8]]:
    """Each plane's own memory as rows of bytes, without padding. RGB has several to a pixel."""
    if picture.format.is_planar:
        return [plane_array(plane) for plane in picture.planes]
    plane = picture.planes[0]
    rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, -1)
    return [rows[:, : plane.width * len(picture.format.components)]]


def is_rgb(picture: av.VideoFrame, video: VideoFormat) -> bool:
    """Whether this is a wrapped array of the video's size, which is yet to be converted."""
    right_size = (picture.width, picture.height) == (video.width, video.height)
    return right_size and picture.format.name in set(_PIXELS.values()) - {video.pixels}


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
        picture = self.convert_wrapped(wrapped)
        # Converting makes the copy, unless there was nothing to convert.
        return self.copy(pixels) if picture is wrapped else picture

    def copy(self, pixels: NDArray[np.uint8]) -> av.VideoFrame:
        """A copy that is not converted, for a codec that converts only what it needs."""
        return wrap_array(np.array(pixels, order="C"), self._video.width, self._video.height)

    def convert_wrapped(self, picture: av.VideoFrame) -> av.VideoFrame:
        """Convert what `copy` gave."""
        return self._converter.convert(picture)


def to_rgb(picture: av.VideoFrame) -> NDArray[np.uint8]:
    """The picture as a player would show it, shape (height, width, 3)."""
    if picture.colorspace == UNSPECIFIED and not picture.format.is_rgb:
        picture.colorspace = likely_matrix(picture.width, picture.height)
    return np.ascontiguousarray(picture.to_ndarray(format="rgb24"), np.uint8)
