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
    """Return a copy of a planar picture with less detail wherever `interest` is under 1.

    Where there is no interest, each level loses `strength` times its share in `LOSSES`.
    """
    result = av.VideoFrame(picture.width, picture.height, picture.format.name)
    for plane, target in zip(picture.planes, result.planes, strict=True):
        fine = plane_array(plane).astype(np.float32, order="C")
        coarse = np.empty_like(fine)
        kept = fine + np.float32(0.5)  # The half makes the cut to whole numbers round.
        neglect = resampled(1 - interest, len(interest), plane.width)
        # The finest level of subsampled chroma is as coarse as luma's second.
        losses = LOSSES[1:] if plane.width < picture.width else LOSSES
        for level, loss in enumerate(losses):
            _smooth(fine, 2**level, coarse)
            _subtract(fine, coarse, neglect, min(strength * loss, 1), kept)
            spare = fine  # The next level starts from this one's result, and reuses the array.
            fine = coarse
            coarse = spare
        plane_array(target)[:] = np.clip(kept, 0, 255, out=kept)
    return result


@kernel("void(float32[:, ::1], int64, float32[:, ::1])", nogil=True)
def _smooth(fine: Samples, step: int, coarse: Samples) -> None:
    """With the taps 1 4 6 4 1, `step` apart, down and across. Edges are repeated."""
    height, width = fine.shape
    # Plain numbers would make the sums float64, which is slower.
    four = np.float32(4)
    six = np.float32(6)
    scale = np.float32(1 / 256)
    # One line, smoothed downwards, with room at each end for its repeated edge.
    padded = np.empty(width + 4 * step, np.float32)
    line = padded[2 * step :]
    for y in range(height):
        far_up = fine[max(y - 2 * step, 0)]
        up = fine[max(y - step, 0)]
        centre = fine[y]
        down = fine[min(y + step, height - 1)]
        far_down = fine[min(y + 2 * step, height - 1)]
        for x in range(width):
            line[x] = far_up[x] + far_down[x] + four * (up[x] + down[x]) + six * centre[x]
        padded[: 2 * step] = line[0]
        line[width:] = line[width - 1]
        left = padded[step:]
        right = padded[3 * step :]
        far_right = padded[4 * step :]
        out = coarse[y]
        for x in range(width):
            out[x] = scale * (
                padded[x] + far_right[x] + four * (left[x] + right[x]) + six * line[x]
            )


@kernel(
    "void(float32[:, ::1], float32[:, ::1], float32[:, ::1], float32, float32[:, ::1])",
    nogil=True,
)
def _subtract(
    fine: Samples, coarse: Samples, neglect: Interest, loss: float, kept: Samples
) -> None:
    """Take a level's coefficients, `fine` less `coarse`, out of `kept`, by `loss` times `neglect`.

    `neglect` is of full width but has few rows, which are interpolated here.
    """
    for y in range(len(kept)):
        at = min(max((y + 0.5) * len(neglect) / len(kept) - 0.5, 0), len(neglect) - 1)
        above = neglect[int(at)]
        below = neglect[min(int(at) + 1, len(neglect) - 1)]
        share = np.float32(at - int(at))
        fine_row = fine[y]
        coarse_row = coarse[y]
        row = kept[y]
        for x in range(row.size):
            lost = loss * (fine_row[x] - coarse_row[x])
            row[x] -= lost * (above[x] + share * (below[x] - above[x]))
