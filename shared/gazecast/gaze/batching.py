"""Gaze that moves goes to the server at once. Gaze at rest goes in batches, which cost it less."""

import math

from gazecast.gaze.samples import GazeSample

MAX_HOLD_S = 0.0075
"""How long resting gaze waits for a batch."""
PRESSED = 1.5
"""From this pressure, the video cannot spare the TCP acknowledgement that each message draws."""
PRESSED_HOLD_S = 0.03
"""How long resting gaze waits then."""
# Of the picture: about a quarter of a degree on a desktop.
_MOVED = 0.006


class Batcher:
    """Holds samples back while the eye rests, and lets them go as soon as it moves or blinks."""

    def __init__(self) -> None:
        self.pressure = 0.0
        """How short of bits the server says that it is, from 0 to 4."""
        self._held: list[GazeSample] = []
        self._sent = GazeSample(-math.inf)
        self._sent_s = -math.inf

    def add(self, samples: list[GazeSample], now_s: float) -> list[GazeSample]:
        """Returns what should be sent now. Call it often, with or without new samples."""
        self._held += samples
        if not self._held:
            return []
        newest = self._held[-1]
        sent = self._sent
        moved = math.hypot(newest.x - sent.x, newest.y - sent.y) > _MOVED
        # Waiting for a fresh sample keeps the server's newest as young as it can be.
        hold_s = PRESSED_HOLD_S if self.pressure >= PRESSED else MAX_HOLD_S
        due = now_s - self._sent_s >= (hold_s if samples else 2 * hold_s)
        if not (due or moved or newest.valid != sent.valid):
            return []
        batch = self._held
        self._held = []
        self._sent = newest
        self._sent_s = now_s
        return batch
