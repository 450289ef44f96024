"""A still picture with text-like detail, thin lines, flat colour and a smooth sky."""

import av
import numpy as np

from gazecast.video.arrays import to_rgb


def card(width, height):
    """RGB. Every part of it has a fine pattern on a smooth ground, so a shift or a tint shows."""
    y, x = np.indices((height, width))
    ground = np.dstack((60 + 120 * x / width, 90 + 90 * y / height, 190 - 110 * x / width))
    blocks = np.random.default_rng(0).integers(0, 2, (height // 2 + 1, width // 2 + 1))
    detail = 80 * blocks[y // 2, x // 2] - 40
    return (ground + detail[..., None]).astype(np.uint8)


def error_around(seen, original, x, y, reach=0.02):
    """The mean absolute difference in a small square, at fractions of the picture."""
    height, width = original.shape[:2]
    half = max(round(reach * width), 2)
    row, column = round(y * height), round(x * width)
    patch = np.s_[max(row - half, 0) : row + half, max(column - half, 0) : column + half]
    return np.abs(seen[patch].astype(int) - original[patch]).mean()


def blurred(pixels, side=80):
    """Means over squares, which show colour and brightness without the detail."""
    height, width = (length // side * side for length in pixels.shape[:2])
    return pixels[:height, :width].reshape(height // side, side, -1, side, 3).mean((1, 3))


def rgb_of(picture):
    return to_rgb(picture if isinstance(picture, av.VideoFrame) else picture.assemble())
