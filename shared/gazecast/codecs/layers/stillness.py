"""Whether a source's picture has come to rest, as a desktop or a slide does."""

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.video.arrays import plane_rows

STILL_AFTER_S = 0.5
# Only this many rows are compared, and every fifth byte of each.
_ROWS = 128
_BYTE_STEP = 5
# Less than this is a camera's noise.
_CHANGED_ABOVE = 12
# A blinking cursor, a clock or typing changes less than this share of a picture.
_MOVING_SHARE = 0.01


class Stillness:
    """Compares each picture with the one at which it last moved, so that slow motion adds up."""

    def __init__(self) -> None:
        self.still = False
        self._reference: NDArray[np.int16] | None = None
        self._moved_s = 0.0

    def add(self, picture: av.VideoFrame, position_s: float) -> None:
        """Look at the next picture."""
        rows = plane_rows(picture)[0]
        sample = rows[:: max(picture.height // _ROWS, 1), ::_BYTE_STEP].astype(np.int16)
        if self._has_moved(sample) or position_s < self._moved_s:
            self._reference = sample
            self._moved_s = position_s
            self.still = False
        elif position_s - self._moved_s >= STILL_AFTER_S:
            self.still = True

    def _has_moved(self, sample: NDArray[np.int16]) -> bool:
        if self._reference is None or self._reference.shape != sample.shape:
            return True
        changed = np.count_nonzero(np.abs(sample - self._reference) > _CHANGED_ABOVE)
        return bool(changed > _MOVING_SHARE * sample.size)
