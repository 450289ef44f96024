"""A low-pass filter with a cut-off for each macroblock (Agrafiotis et al. 2003)."""

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast.video.picture import plane_array
from gazecast.vision.sensitivity import MACROBLOCK_PX

# The taps on each side of a pixel, and the steps in which a cut-off is set.
_REACH = 3
_STEPS = 64


def _taps() -> NDArray[np.float32]:
    """For each cut-off, one side of a windowed sinc without its centre."""
    cutoffs = np.linspace(0, 1, _STEPS + 1)[:, None]
    away = np.arange(1, _REACH + 1)
    side = np.sinc(cutoffs * away) * np.cos(np.pi * away / (2 * _REACH + 2)) ** 2
    return np.asarray(side / (1 + 2 * side.sum(1, keepdims=True)), np.float32)


_TAPS = _taps()


def low_pass(picture: av.VideoFrame, bandwidths: NDArray[np.float32]) -> av.VideoFrame:
    """A new yuv420p picture. `bandwidths` are each macroblock's cut-off, as a share of Nyquist's.

    The taps are set at the blocks' corners, by the widest band that meets there, and interpolated
    between them. So there are no seams, and a block with a bandwidth of 1 stays exactly as it is.
    """
    around = np.pad(bandwidths, 1, "edge")
    corners = np.max((around[:-1, :-1], around[:-1, 1:], around[1:, :-1], around[1:, 1:]), 0)
    result = av.VideoFrame(picture.width, picture.height, "yuv420p")
    for plane, target, scale in zip(picture.planes, result.planes, (1, 2, 2), strict=True):
        taps = _TAPS[np.rint(np.minimum(corners * scale, 1) * _STEPS).astype(np.intp)]
        filtered = np.empty((plane.height, plane.width), np.uint8)
        _filter(np.array(plane_array(plane), order="C"), taps, MACROBLOCK_PX // scale, filtered)
        plane_array(target)[:] = filtered
    return result


@kernel("void(uint8[:, ::1], float32[:, :, ::1], int64, uint8[:, ::1])", nogil=True)
def _filter(
    plane: NDArray[np.uint8], corners: NDArray[np.float32], side: int, result: NDArray[np.uint8]
) -> None:
    """Filter `plane` down and then across. `corners` holds the taps at each block's corners."""
    height, width = plane.shape
    # The taps along the top and the bottom of a row of blocks, and along one line of it.
    edges = np.empty((2, _REACH, width), np.float32)
    taps = np.empty((_REACH, width), np.float32)
    # One line, filtered downwards, with room at each end for its repeated edge.
    padded = np.empty(width + 2 * _REACH, np.float32)
    line = padded[_REACH : _REACH + width]
    sums = np.empty(width, np.float32)
    # The pass before the first line only sets the taps along the picture's top.
    for y in range(-1, height):
        if y < 0 or y % side == 0:
            edges[0] = edges[1]
            for k in range(_REACH):
                row = corners[y // side + 1, :, k]
                edge = edges[1, k]
                for column in range(row.size - 1):
                    start = row[column]
                    slope = (row[column + 1] - row[column]) / side
                    for x in range(min(side, width - column * side)):
                        edge[np.uint64(column * side + x)] = start + slope * (x + 0.5)
            if y < 0:
                continue
        share = np.float32((y % side + 0.5) / side)
        centre = plane[y]
        for x in range(width):
            line[x] = centre[x]
        for k in range(_REACH):
            up = plane[max(y - k - 1, 0)]
            down = plane[min(y + k + 1, height - 1)]
            top = edges[0, k]
            bottom = edges[1, k]
            tap = taps[k]
            for x in range(width):
                tap[x] = top[x] + share * (bottom[x] - top[x])
            for x in range(width):
                own = np.float32(centre[x])
                line[x] += tap[x] * (np.float32(up[x]) + np.float32(down[x]) - own - own)
        padded[:_REACH] = line[0]
        padded[_REACH + width :] = line[-1]
        for x in range(width):
            sums[x] = line[x] + np.float32(0.5)
        for k in range(_REACH):
            left = padded[_REACH - k - 1 :]
            right = padded[_REACH + k + 1 :]
            tap = taps[k]
            for x in range(width):
                sums[x] += tap[x] * (left[x] + right[x] - line[x] - line[x])
        out = result[y]
        for x in range(width):
            out[x] = min(max(np.int32(sums[x]), 0), 255)
