"""Evens out the arrival of sound, and keeps its delay from growing."""

import math
import threading

import numpy as np

from gazecast.video.sound import BLOCK_S, RATE_HZ, SILENCE, Samples

# Playing starts, and starts again after running dry, with this much in hand.
_CUSHION = round(0.06 * RATE_HZ)
_MAX_WAITING = RATE_HZ
# What stays spare for this long is only delay, as from a burst or a slower clock, and is dropped.
_REVIEW = 2 * RATE_HZ


class SoundBuffer:
    """One thread adds and another takes."""

    def __init__(self) -> None:
        self._waiting = SILENCE[:0]
        self._end_s = -math.inf
        self._playing = False
        self._taken = 0
        self._least = _MAX_WAITING
        self._lock = threading.Lock()

    def add(self, samples: Samples, time_s: float) -> None:
        """A packet that was overtaken is dropped, and one that never came is silence."""
        with self._lock:
            gap_s = time_s - self._end_s
            if gap_s > -BLOCK_S / 2:
                lost = round(gap_s / BLOCK_S) if gap_s * RATE_HZ < _CUSHION else 0
                waiting = np.concatenate((self._waiting, *[SILENCE] * lost, samples))
                self._waiting = waiting[-_MAX_WAITING:]
                self._end_s = time_s + BLOCK_S

    def take(self, count: int) -> Samples:
        """The next `count` samples to play, with silence where none have come."""
        result = np.zeros((count, 2), np.int16)
        with self._lock:
            self._playing = len(self._waiting) >= (count if self._playing else _CUSHION + count)
            if self._playing:
                result[:] = self._waiting[:count]
                self._waiting = self._waiting[count:]
            self._taken = self._taken + count
            self._least = min(self._least, len(self._waiting))
            if self._taken >= _REVIEW:
                if self._least > 1.5 * _CUSHION:
                    self._waiting = self._waiting[self._least - _CUSHION :]
                self._taken = 0
                self._least = _MAX_WAITING
        return result
