"""Where each layer lies in a coded frame and on the picture, and the strip of pixels that says so.

The layout travels inside the frame, so the two can never be out of step. docs/reference/protocol.md
has the format, and web/layers/strip.js reads it too.
"""

import binascii
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast.errors import InputError
from gazecast.vision.sensitivity import MACROBLOCK_PX

VERSION = 1
MAX_LAYERS = 7
GUTTER_PX = 8
"""Each layer has a border this wide in the frame, so that no neighbour's colour bleeds into it."""
FADE_SHARE = 1 / 12
"""A layer fades in over this share of its shorter side. The first layer does not fade."""

CELL_PX = 4
"""Each bit of the strip is a square of this side."""
STRIP_WIDTH_PX = 512
_DARK = 48
_LIGHT = 208
_BYTES_PER_ROW = STRIP_WIDTH_PX // CELL_PX // 8
_MAGIC = b"GL"
# The magic, the version, the number of layers, and the picture's width and height.
_HEAD = struct.Struct(">2sBBHH")
_LAYER = struct.Struct(">4H2h2H")
_CHECKSUM = struct.Struct(">H")
_MAX_PICTURE_PX = 8192


class Rect(NamedTuple):
    """In pixels."""

    left: int
    top: int
    width: int
    height: int

    @property
    def size(self) -> tuple[int, int]:
        """Its width and height."""
        return self.width, self.height


class Layer(NamedTuple):
    """Part of the picture at some scale."""

    slot: Rect
    """Where it is in the coded frame, without its gutter."""
    area: Rect
    """What it shows of the picture. It may overhang the picture's edges."""

    @property
    def shift(self) -> tuple[int, int]:
        """Where the area's top left corner is in the slot. The pixels wrap around from there.

        That way each place on the picture keeps its place in the frame while the area moves, and
        what has not changed need not be coded again.
        """
        slot, area = self
        return (
            area.left * slot.width // area.width % slot.width,
            area.top * slot.height // area.height % slot.height,
        )

    @property
    def fade_px(self) -> float:
        """How far into its area it becomes opaque, in the picture's pixels."""
        return FADE_SHARE * min(self.area.width, self.area.height)


class Layout(NamedTuple):
    """How to put one frame's layers together."""

    width: int
    height: int
    """Of the picture that they make."""
    layers: tuple[Layer, ...]
    """In the order of drawing. The first covers the whole picture."""


def strip_height_px(layers: int) -> int:
    """How much of the top of a frame the strip takes. It is whole macroblocks."""
    size = _HEAD.size + layers * _LAYER.size + _CHECKSUM.size
    rows = -(-size // _BYTES_PER_ROW)
    return -(-rows * CELL_PX // MACROBLOCK_PX) * MACROBLOCK_PX


def write_strip(layout: Layout, luma: NDArray[np.uint8]) -> None:
    """Draw the layout into the top left of a frame's luma."""
    data = _HEAD.pack(_MAGIC, VERSION, len(layout.layers), layout.width, layout.height)
    for layer in layout.layers:
        data += _LAYER.pack(*layer.slot, *layer.area)
    data += _CHECKSUM.pack(binascii.crc_hqx(data, 0xFFFF))
    rows = strip_height_px(len(layout.layers)) // CELL_PX
    bits = np.unpackbits(np.frombuffer(data.ljust(rows * _BYTES_PER_ROW, b"\0"), np.uint8))
    cells = np.where(bits.reshape(rows, -1), np.uint8(_LIGHT), np.uint8(_DARK))
    luma[: rows * CELL_PX, :STRIP_WIDTH_PX] = cells.repeat(CELL_PX, 0).repeat(CELL_PX, 1)


def read_strip(luma: NDArray[np.uint8]) -> Layout | None:
    """The layout in a frame's luma, or None if there is none or it is damaged.

    Raises `InputError` for a layout of a later version, or one that does not fit the frame.
    """
    middle = CELL_PX // 2
    height = strip_height_px(MAX_LAYERS)
    if luma.shape[0] < height or luma.shape[1] < STRIP_WIDTH_PX:
        return None
    cells = luma[middle:height:CELL_PX, middle:STRIP_WIDTH_PX:CELL_PX]
    data = np.packbits(cells > (_DARK + _LIGHT) // 2).tobytes()
    magic, version, count, width, height = _HEAD.unpack_from(data)
    end = _HEAD.size + count * _LAYER.size
    if magic != _MAGIC or not 1 <= count <= MAX_LAYERS:
        return None
    if _CHECKSUM.unpack_from(data, end)[0] != binascii.crc_hqx(data[:end], 0xFFFF):
        return None
    if version != VERSION:
        raise InputError(
            f"its layers are in version {version} of their format, and this gazecast reads "
            f"version {VERSION}; upgrade it"
        )
    fields = _LAYER.iter_unpack(data[_HEAD.size : end])
    layout = Layout(width, height, tuple(Layer(Rect(*f[:4]), Rect(*f[4:])) for f in fields))
    if not _fits(layout, luma.shape[1], luma.shape[0]):
        raise InputError("its layers do not fit their frame")
    return layout


def _fits(layout: Layout, frame_width: int, frame_height: int) -> bool:
    base = layout.layers[0].area
    covered = base.left == base.top == 0 and base.width >= layout.width
    covered = covered and base.height >= layout.height
    sides = layout.width, layout.height
    return (
        covered
        and 1 <= min(sides) <= max(sides) <= _MAX_PICTURE_PX
        and all(
            min(slot.width, slot.height, area.width, area.height) >= 2
            and GUTTER_PX <= slot.left <= frame_width - GUTTER_PX - slot.width
            and GUTTER_PX <= slot.top <= frame_height - GUTTER_PX - slot.height
            for slot, area in layout.layers
        )
    )
