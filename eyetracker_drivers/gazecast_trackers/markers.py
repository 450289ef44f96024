"""The squares by which a head-worn tracker finds the screen in its camera's picture."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Marker:
    """A black and white pattern, and its place in fractions of the whole screen from top left."""

    left: float
    top: float
    width: float
    height: float
    rows: tuple[str, ...]
    """From the top, with "#" for a black cell and "." for a white one. The margin is included."""

    def place(self, screen_px: tuple[int, int]) -> tuple[int, int, int, int]:
        """Left, top, width and height in pixels, on a screen of this width and height."""
        screen_width, screen_height = screen_px
        left = round(self.left * screen_width)
        top = round(self.top * screen_height)
        right = round((self.left + self.width) * screen_width)
        bottom = round((self.top + self.height) * screen_height)
        return left, top, right - left, bottom - top

    def pixels(self, screen_px: tuple[int, int]) -> NDArray[np.uint8]:
        """The picture that fills `place(screen_px)`: height x width x 3."""
        _, _, width, height = self.place(screen_px)
        cells = np.array([[0 if cell == "#" else 255 for cell in row] for row in self.rows])
        rows = ((np.arange(height) + 0.5) * cells.shape[0] / height).astype(int)
        columns = ((np.arange(width) + 0.5) * cells.shape[1] / width).astype(int)
        grey = cells[np.ix_(rows, columns)].astype(np.uint8)
        return np.dstack((grey, grey, grey))


def paint_markers(pixels: NDArray[np.uint8], markers: Iterable[Marker]) -> None:
    """Paint `markers` into a picture (height x width x 3) that will fill the whole screen."""
    screen_px = pixels.shape[1], pixels.shape[0]
    for marker in markers:
        left, top, width, height = marker.place(screen_px)
        pixels[top : top + height, left : left + width] = marker.pixels(screen_px)
