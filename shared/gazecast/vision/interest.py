"""A slice of the volumes of interest: how likely any viewer is to look at each place."""

import functools

import numpy as np
from numpy.typing import NDArray

Interest = NDArray[np.float32]
"""From 0 to 1, at the centres of equal cells that cover the picture. Shape (rows, columns)."""


def resampled(interest: Interest, rows: float, columns: float) -> Interest:
    """`interest` on another grid, by bilinear interpolation.

    A fractional count of rows or columns leaves the last cell overhanging.
    """
    before, after, share = _neighbours(interest.shape[1], columns)
    wide = interest[:, before] + (interest[:, after] - interest[:, before]) * share
    before, after, share = _neighbours(interest.shape[0], rows)
    return np.ascontiguousarray(wide[before] + (wide[after] - wide[before]) * share[:, None])


@functools.lru_cache(maxsize=64)
def _neighbours(
    known: int, wanted: float
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    at = np.clip((np.arange(wanted) + 0.5) * known / wanted - 0.5, 0, known - 1)
    before = at.astype(np.intp)
    return before, np.minimum(before + 1, known - 1), (at - before).astype(np.float32)
