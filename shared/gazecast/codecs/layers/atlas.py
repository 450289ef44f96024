"""The frame that holds a picture's layers, and where each of its macroblocks appears."""

import enum
import math
from collections.abc import Sequence

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.codecs.layers.arrangement import Arrangement, Part
from gazecast.codecs.layers.layout import (
    FADE_SHARE,
    GUTTER_PX,
    Layer,
    Layout,
    Rect,
    strip_height_px,
    write_strip,
)
from gazecast.codecs.layers.reduce import Pixels, Planes, Reducer
from gazecast.video.picture import VideoFormat, plane_array
from gazecast.vision.sensitivity import MACROBLOCK_PX, Grid

# A sharp part stays where it is until gaze is this share of its side from its centre.
_SLACK = 0.04


class Role(enum.IntEnum):
    """What a macroblock of the frame holds."""

    UNUSED = 0
    STRIP = 1
    WHOLE = 2
    SHARP = 3


class Atlas:
    """One arrangement's frame. It is drawn in place, so code it before drawing again."""

    def __init__(self, video: VideoFormat, arrangement: Arrangement) -> None:
        self.frame = av.VideoFrame(arrangement.width, arrangement.height, "yuv420p")
        self.grid = Grid.of_macroblocks(arrangement.width, arrangement.height)
        """Where each macroblock appears on the picture."""
        shape = arrangement.height // MACROBLOCK_PX, arrangement.width // MACROBLOCK_PX
        self.roles = np.full(shape, Role.UNUSED, np.uint8)
        self.hidden = np.zeros(shape, np.bool_)
        """The macroblocks of the whole picture that lie under an opaque sharp part."""
        self._video = video
        self._arrangement = arrangement
        self._planes = [plane_array(plane) for plane in self.frame.planes]
        self._reducer = Reducer(video)
        self._x = np.zeros(shape, np.float32)
        self._y = np.zeros(shape, np.float32)
        self.grid.move(self._x, self._y)
        self._areas: list[Rect | None] = [None for _ in arrangement.sharp]

        for plane in self._planes:
            plane[:] = 128
        self.roles[: strip_height_px(1 + len(arrangement.sharp)) // MACROBLOCK_PX] = Role.STRIP
        self.whole = Layer(arrangement.whole.slot, _area_at(arrangement.whole, 0, 0))
        self.roles[_blocks(self.whole.slot)] = Role.WHOLE
        self._locate(self.whole, wraps=False)
        for part in arrangement.sharp:
            self.roles[_blocks(part.slot)] = Role.SHARP

    def draw_whole(self, planes: Planes) -> None:
        """Put in the whole picture, at the size of its slot."""
        for index, pixels in enumerate(planes):
            gutter = GUTTER_PX // 2 if index else GUTTER_PX
            target = self._with_gutter(self.whole.slot, index)
            target[gutter:-gutter, gutter:-gutter] = pixels
            target[gutter:-gutter, :gutter] = pixels[:, :1]
            target[gutter:-gutter, -gutter:] = pixels[:, -1:]
            target[:gutter] = target[gutter]
            target[-gutter:] = target[-gutter - 1]

    def draw_sharp(
        self, picture: av.VideoFrame, centres: Sequence[tuple[float, float] | None]
    ) -> NDArray[np.bool_]:
        """Put in a sharp part around each centre, and the strip. None leaves one in place.

        Returns the macroblocks that show another place on the picture than before, or the strip.
        """
        old_x = self._x.copy()
        old_y = self._y.copy()
        was_hidden = self.hidden.copy()
        self.hidden[:] = False
        layers = [self.whole]
        for index, (part, centre) in enumerate(zip(self._arrangement.sharp, centres, strict=False)):
            area = self._areas[index] = self._placed(part, centre, self._areas[index])
            layer = Layer(part.slot, area)
            self._draw_wrapped(layer, self._reducer.cut(picture, area, part.slot.size))
            self._locate(layer, wraps=True)
            self.hidden |= self._under(layer)
            layers.append(layer)
        self._layers = layers
        write_strip(Layout(self._video.width, self._video.height, tuple(layers)), self._planes[0])
        moved = (self._x != old_x) | (self._y != old_y)
        uncovered = was_hidden & ~self.hidden
        changed: NDArray[np.bool_] = _grown(moved) | uncovered | (self.roles == Role.STRIP)
        return changed

    def on_picture(self, values: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """From a value for each macroblock of the frame to one for each of the picture's."""
        rows, columns = (
            (np.arange(math.ceil(side / MACROBLOCK_PX)) + 0.5) * MACROBLOCK_PX
            for side in (self._video.height, self._video.width)
        )
        result = np.empty((len(rows), len(columns)), np.uint8)
        for layer in self._layers:
            whole = layer is self.whole
            covered_rows, frame_rows = _frame_blocks(layer, 1, rows, whole=whole)
            covered_columns, frame_columns = _frame_blocks(layer, 0, columns, whole=whole)
            result[covered_rows, covered_columns] = values[frame_rows].take(frame_columns, 1)
        return result

    def _placed(self, part: Part, centre: tuple[float, float] | None, before: Rect | None) -> Rect:
        """Where a sharp part should be: on whole macroblocks, and mostly on the picture."""
        if centre is None and before is not None:
            return before
        wanted = centre or (0.5, 0.5)
        step = MACROBLOCK_PX * part.scale
        overhang = FADE_SHARE * min(part.slot.size) * part.scale + step / 2
        corner = []
        for axis, length in enumerate((self._video.width, self._video.height)):
            side = part.slot.size[axis] * part.scale
            start = max(min(wanted[axis] * length - side / 2, length + overhang - side), -overhang)
            at_edge = not -overhang < start < length + overhang - side
            if before is not None and not at_edge and abs(start - before[axis]) < _SLACK * side:
                start = before[axis]
            corner.append(round(round(start / step) * step))
        return _area_at(part, *corner)

    def _draw_wrapped(self, layer: Layer, planes: Planes) -> None:
        for index, pixels in enumerate(planes):
            subsampling = 2 if index else 1
            gutter = GUTTER_PX // subsampling
            shift_x, shift_y = (value // subsampling for value in layer.shift)
            target = self._with_gutter(layer.slot, index)
            for rows, source_rows in _wrapped(pixels.shape[0], shift_y, gutter):
                for columns, source_columns in _wrapped(pixels.shape[1], shift_x, gutter):
                    target[rows, columns] = pixels[source_rows, source_columns]

    def _with_gutter(self, slot: Rect, plane: int) -> Pixels:
        subsampling = 2 if plane else 1
        left, top = ((value - GUTTER_PX) // subsampling for value in slot[:2])
        width, height = ((value + 2 * GUTTER_PX) // subsampling for value in slot.size)
        return self._planes[plane][top : top + height, left : left + width]

    def _locate(self, layer: Layer, *, wraps: bool) -> None:
        """Note where on the picture the centre of each of the layer's macroblocks appears."""
        rows, columns = _blocks(layer.slot)
        places = []
        for axis, blocks in enumerate((columns, rows)):
            length = layer.slot.size[axis]
            # A block's centre lies on a multiple of 16 in its slot. One pixel on is unambiguous.
            centres = (np.arange(blocks.start, blocks.stop) + 0.5) * MACROBLOCK_PX + 1
            inside = centres - layer.slot[axis] - layer.shift[axis]
            if wraps:
                inside %= length
            pixels = layer.area[axis] + inside * layer.area.size[axis] / length
            places.append(pixels / (self._video.width, self._video.height)[axis])
        self._x[rows, columns] = places[0]
        self._y[rows, columns] = places[1][:, None]

    def _under(self, layer: Layer) -> NDArray[np.bool_]:
        inset = layer.fade_px + MACROBLOCK_PX * self._arrangement.whole.scale
        left, top, width, height = layer.area
        across = np.abs(self._x * self._video.width - left - width / 2) < width / 2 - inset
        down = np.abs(self._y * self._video.height - top - height / 2) < height / 2 - inset
        under: NDArray[np.bool_] = across & down & (self.roles == Role.WHOLE)
        return under


def _area_at(part: Part, left: int, top: int) -> Rect:
    return Rect(
        left, top, round(part.slot.width * part.scale), round(part.slot.height * part.scale)
    )


def _blocks(slot: Rect) -> tuple[slice, slice]:
    """The rows and columns of macroblocks that a slot and its gutter touch."""
    left, top = ((value - GUTTER_PX) // MACROBLOCK_PX for value in slot[:2])
    columns, rows = (-(-(value + 2 * GUTTER_PX) // MACROBLOCK_PX) for value in slot.size)
    return slice(top, top + rows), slice(left, left + columns)


def _frame_blocks(
    layer: Layer, axis: int, places: NDArray[np.floating], *, whole: bool
) -> tuple[slice, NDArray[np.intp]]:
    """Along one axis, which of these places a layer covers, and the frame's block for each."""
    length = layer.slot.size[axis]
    inside = (places - layer.area[axis]) * length / layer.area.size[axis]
    if whole:
        inside = np.minimum(inside, length - 1)
    covered = slice(*inside.searchsorted((0, length)))
    in_frame = layer.slot[axis] + (inside[covered] + layer.shift[axis]) % length
    return covered, (in_frame // MACROBLOCK_PX).astype(np.intp)


def _wrapped(length: int, shift: int, gutter: int) -> list[tuple[slice, slice]]:
    """Along one axis, the runs of a slot with its gutter, each with the run that fills it."""
    runs = []
    at = 0
    while at < length + 2 * gutter:
        start = (at - gutter - shift) % length
        count = min(length - start, length + 2 * gutter - at)
        runs.append((slice(at, at + count), slice(start, start + count)))
        at += count
    return runs


def _grown(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With the next block down and to the right, half of which has changed with it."""
    grown = mask.copy()
    grown[1:] |= mask[:-1]
    grown[:, 1:] |= grown[:, :-1].copy()
    return grown
