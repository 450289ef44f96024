"""A reusable frame that carries a QP offset for each macroblock.

FFmpeg's libx264 wrapper takes offsets from a frame's regions of interest. PyAV cannot create that
side data, but each pass through the `addroi` filter appends one region. So one frame is passed
through until it has enough. From then on its regions are rewritten in place, and its plane
pointers are aimed at each picture in turn, because copying one costs 4 % of encoding it.
"""

import ctypes
import math
import sys

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.errors import CodecError
from gazecast.video.filters import chain
from gazecast.video.picture import copy_padded
from gazecast.vision.sensitivity import MACROBLOCK_PX

_FILTERS_PER_PASS = 64
# AVRegionOfInterest is seven 32-bit integers.
_FIELDS = 7
_SELF_SIZE, _TOP, _BOTTOM, _LEFT, _RIGHT, _NUMERATOR, _DENOMINATOR = range(_FIELDS)
# The wrapper multiplies the fraction by this, which makes the numerator the QP offset.
_QP_RANGE = 51
# Releases of PyAV in which a frame object starts with a method table and then its AVFrame pointer.
_KNOWN_PYAV = ("18.",)


class _PlanePointers(ctypes.Structure):
    """The first two fields of FFmpeg's AVFrame, which are public ABI."""

    _fields_ = (("data", ctypes.c_void_p * 8), ("linesize", ctypes.c_int * 8))


class RoiFrame:
    """`frame` is yuv420p, of an even size. Every picture loaded must have one size."""

    def __init__(self, width: int, height: int) -> None:
        rows = math.ceil(height / MACROBLOCK_PX)
        columns = math.ceil(width / MACROBLOCK_PX)
        self.frame = _frame_with_regions(width, height, rows * columns)
        self._pointers = _plane_pointers(self.frame)
        self._borrowed: av.VideoFrame | None = None

        table = _region_table(self.frame)
        table[:, _TOP:_DENOMINATOR] = 0  # Spare regions stay empty.
        table[:, _DENOMINATOR] = _QP_RANGE
        regions = table[: rows * columns].reshape(rows, columns, _FIELDS)
        tops, lefts = np.indices((rows, columns)) * MACROBLOCK_PX
        regions[..., _TOP] = tops
        regions[..., _BOTTOM] = tops + MACROBLOCK_PX
        regions[..., _LEFT] = lefts
        regions[..., _RIGHT] = lefts + MACROBLOCK_PX
        self.offsets: NDArray[np.int32] = regions[..., _NUMERATOR]
        """A live view, shape (rows, columns). It is valid only while `frame` exists."""

    def load(self, picture: av.VideoFrame) -> None:
        """Show a yuv420p picture, which must not change until it is encoded."""
        fits = (picture.width, picture.height) == (self.frame.width, self.frame.height)
        if self._pointers is None or not fits:
            copy_padded(picture, self.frame)
            return
        self._borrowed = picture  # Keeps the memory alive.
        for index, plane in enumerate(picture.planes):
            self._pointers.data[index] = plane.buffer_ptr
            self._pointers.linesize[index] = plane.line_size


def _frame_with_regions(width: int, height: int, count: int) -> av.VideoFrame:
    frame = av.VideoFrame(width, height, "yuv420p")
    graph = chain(frame, [("addroi", None)] * _FILTERS_PER_PASS, threads=1)
    for _ in range(math.ceil(count / _FILTERS_PER_PASS)):
        graph.vpush(frame)
        frame = graph.vpull()
    return frame


def _plane_pointers(frame: av.VideoFrame) -> _PlanePointers | None:
    """The frame's own pointers, or None where it is not certain that they can be found."""
    if sys.implementation.name != "cpython" or not av.__version__.startswith(_KNOWN_PYAV):
        return None
    slot = id(frame) + object.__basicsize__ + ctypes.sizeof(ctypes.c_void_p)
    pointers = _PlanePointers.from_address(ctypes.c_size_t.from_address(slot).value)
    found = list(zip(pointers.data[:3], pointers.linesize[:3], strict=True))
    return pointers if found == [(p.buffer_ptr, p.line_size) for p in frame.planes] else None


def _region_table(frame: av.VideoFrame) -> NDArray[np.int32]:
    side_data = frame.side_data["REGIONS_OF_INTEREST"]
    memory = (ctypes.c_char * side_data.buffer_size).from_address(side_data.buffer_ptr)
    words = np.frombuffer(memoryview(memory), np.int32)
    if words.size % _FIELDS or (words[_SELF_SIZE::_FIELDS] != _FIELDS * words.itemsize).any():
        raise CodecError("this FFmpeg lays out regions of interest differently; install av 18")
    return words.reshape(-1, _FIELDS)
