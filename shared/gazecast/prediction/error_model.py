"""How far forecasts have missed in each phase of movement, and the radii that follow from it."""

import math

import numpy as np
from numpy.typing import NDArray

from gazecast.prediction.movement import Phase

Floats = NDArray[np.float64]

RADII_DEG: Floats = np.geomspace(0.1, 60, 44)
"""The radii that a window can be given, before interpolating."""
IN_FLIGHT_WEIGHT = 0.1
"""What a sample counts for while the eye is in a saccade, and so sees little."""

_MEMORY_S = 120.0
# Until a viewer's own errors are known, each phase starts with this much of a typical viewer's.
_PRIOR_S = 0.4
_SACCADES_PER_S = 2.3
_SACCADE_DEG = 5.0
# The further ahead, the less the phase matters, and the more each borrows from all the others.
_POOLED_PER_S2 = 100.0
# The price of sensitivity, in samples held.
_PRICES: Floats = np.geomspace(8, 0.002, 48)
_BLUR = 10.0


def _within(median_deg: float | Floats, sharpness: float) -> Floats:
    """The share of log-logistic errors that each radius holds."""
    return np.asarray(1 / (1 + (median_deg / RADII_DEG) ** sharpness))


# Each error counts as a narrow spread, so that radii do not fit the accidents of a few seconds.
_SPREAD = _within(np.append(RADII_DEG, 2 * RADII_DEG[-1])[:, None] * 0.93, _BLUR)


class ErrorModel:
    """Learns one viewer's errors for forecasts that look `ahead_s` into the future."""

    def __init__(self, ahead_s: float) -> None:
        jumped = 1 - math.exp(-_SACCADES_PER_S * ahead_s)
        jump = _within(_SACCADE_DEG + 3 * ahead_s, 2)
        still = _within(0.2 + ahead_s, 2.5)
        flying = _within(2.0, 2)
        starts = [flying if phase >= Phase.SACCADE_STARTING else still for phase in Phase]
        prior = (1 - jumped) * np.array(starts) + jumped * jump
        self._pooled_s = _POOLED_PER_S2 * max(ahead_s - 0.07, 0.0) ** 2
        # Seconds by phase: on screen, with valid gaze, and with gaze (or sight) within each radius.
        self._shown = np.full(len(Phase), _PRIOR_S)
        self._shown[Phase.SACCADE_STARTING :] /= 4
        self._valid = self._shown.copy()
        self._held = self._shown[:, None] * prior
        self._seen = self._held.copy()
        self._forget_new()

    def add(self, phase: Phase, error_deg: float, span_s: float, *, in_flight: bool) -> None:
        """Learn that for `span_s`, gaze was this far from a forecast made in this phase."""
        new = self._new_flying if in_flight else self._new_seeing
        new[phase][_index_of(error_deg)] += span_s

    def add_lost(self, phase: Phase, span_s: float) -> None:
        """Learn that gaze was lost for `span_s`. The window cost as much, and held nothing."""
        self._new_lost[phase] += span_s

    def radii(self, aims: list[float], cost: Floats) -> list[list[float]]:
        """For each aim, a radius by phase. Together these hold that per cent of gaze most cheaply.

        `cost` is the mean sensitivity of a window of each of `RADII_DEG`. At one price for all
        phases, each takes the radius whose seen samples are worth the most net of its cost.
        """
        self._absorb()
        pooled = self._pooled_s * self._seen.sum(0) / self._shown.sum()
        worth = (self._seen + pooled) / (self._shown[:, None] + self._pooled_s)
        best = (worth - _PRICES[:, None, None] * cost).argmax(2)
        held = 100 * self._held[np.arange(len(Phase)), best].sum(1) / self._valid.sum()
        # Aims beyond the prices' reach still need an answer: the smallest or the largest radius.
        ends = np.broadcast_to(RADII_DEG[[0, -1, -1], None], (3, len(Phase)))
        choices = np.vstack((ends[:1], RADII_DEG[best], ends[1:]))
        places = np.interp(aims, np.concatenate(([0], held, [100])), np.arange(len(held) + 2))
        below = choices[places.astype(int)]
        above = choices[places.astype(int) + 1]
        return list((below * (above / below) ** (places[:, None] % 1)).tolist())

    def _absorb(self) -> None:
        """Add the errors that came since the last call, and let older ones fade."""
        new = np.array((self._new_seeing, self._new_flying))
        valid = new.sum((0, 2))
        seeing, flying = new @ _SPREAD
        kept = math.exp(-valid.sum() / _MEMORY_S)
        self._shown = kept * self._shown + valid + self._new_lost + 1e-9
        self._valid = kept * self._valid + valid
        self._held = kept * self._held + seeing + flying
        self._seen = kept * self._seen + seeing + IN_FLIGHT_WEIGHT * flying
        self._forget_new()

    def _forget_new(self) -> None:
        # Lists, because adding to one element of an array costs several times as much.
        self._new_seeing = [[0.0] * len(_SPREAD) for _ in Phase]
        self._new_flying = [[0.0] * len(_SPREAD) for _ in Phase]
        self._new_lost = [0.0] * len(Phase)


_FIRST_DEG = float(RADII_DEG[0])
_STEP = math.log(RADII_DEG[1] / RADII_DEG[0])


def _index_of(error_deg: float) -> int:
    """The index of the smallest radius that holds this error; one past the last if none does."""
    if error_deg <= _FIRST_DEG:
        return 0
    return min(math.ceil(math.log(error_deg / _FIRST_DEG) / _STEP), len(_SPREAD) - 1)
