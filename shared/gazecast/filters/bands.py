"""Attenuation in a four-level wavelet domain (Nyström and Holmqvist 2010, figure 2).

The transform is the undecimated one of the cubic B-spline (Starck, Fadili and Murtagh 2007). A
decimated one aliases once its bands are weakened, and the aliases defeat motion compensation.
"""

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast.video.picture import plane_array
from gazecast.vision.interest import Interest, resampled

LOSSES = (1.0, 0.8, 0.15, 0.05)
"""The share that each level loses where there is no interest, from the finest."""

Samples = NDArray[np.float32]


def attenuate(picture: av.VideoFrame, interest: Interest, strength: float) -> av.VideoFrame:
    """A new picture, which is the same where `interest` is 1."""
    result = av.VideoFrame(picture.width, picture.height, picture.format.name)
    for plane, target in zip(picture.planes, result.planes, strict=True):
        fine = plane_array(plane).astype(np.float32, order="C")
        coarse, kept = np.empty_like(fine), fine + np.float32(0.5)
        neglect = resampled(1 - interest, len(interest), plane.width)
        # The finest level of subsampled chroma is as coarse as luma's second.
        for level, loss in enumerate(LOSSES[plane.width < picture.width :]):
            _smooth(fine, 2**level, coarse)
            _subtract(fine, coarse, neglect, min(strength * loss, 1), kept)
            fine, coarse = coarse, fine
        plane_array(target)[:] = np.clip(kept, 0, 255, out=kept)
    return result


@kernel("void(float32[:, ::1], int64, float32[:, ::1])", nogil=True)
def _smooth(fine: Samples, step: int, coarse: Samples) -> None:
    """With the taps 1 4 6 4 1, `step` apart, down and across. Edges are repeated."""
    height, width = fine.shape
    wide, last = np.empty(width + 4 * step, np.float32), height - 1
    four, six, scale = np.float32(4), np.float32(6), np.float32(1 / 256)
    for y in range(height):
        a, b, c = fine[max(y - 2 * step, 0)], fine[max(y - step, 0)], fine[y]
        d, e, line = fine[min(y + step, last)], fine[min(y + 2 * step, last)], wide[2 * step :]
        for x in range(width):
            line[x] = a[x] + e[x] + four * (b[x] + d[x]) + six * c[x]
        wide[: 2 * step], line[width:] = line[0], line[width - 1]
        b, d, e, out = wide[step:], wide[3 * step :], wide[4 * step :], coarse[y]
        for x in range(width):
            out[x] = scale * (wide[x] + e[x] + four * (b[x] + d[x]) + six * line[x])


@kernel(
    "void(float32[:, ::1], float32[:, ::1], float32[:, ::1], float32, float32[:, ::1])",
    nogil=True,
)
def _subtract(
    fine: Samples, coarse: Samples, neglect: Interest, loss: float, kept: Samples
) -> None:
    """A level's coefficients are `fine` less `coarse`. `neglect` has few rows, of full width."""
    for y in range(len(kept)):
        at = min(max((y + 0.5) * len(neglect) / len(kept) - 0.5, 0), len(neglect) - 1)
        above, below = neglect[int(at)], neglect[min(int(at) + 1, len(neglect) - 1)]
        share, upper, lower, row = np.float32(at - int(at)), fine[y], coarse[y], kept[y]
        for x in range(row.size):
            lost = loss * (upper[x] - lower[x])
            row[x] -= lost * (above[x] + share * (below[x] - above[x]))
