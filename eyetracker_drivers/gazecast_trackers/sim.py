"""A simulated eye: fixations, main-sequence saccades, pursuit, noise and blinks."""

import cmath
import itertools
import math
import random
from collections.abc import Iterator
from typing import Literal

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry, Screen
from gazecast_trackers.tracker import Space

Movement = Literal["fixation", "saccade", "pursuit", "blink"]

RATE_HZ = 250.0
NOISE_DEG = 0.04
_PURSUIT_CHANCE = 0.15
_BLINK_CHANCE = 0.08
# The eye keeps to this fraction of the picture's width and height.
_FIELD = 0.85


def saccade_duration_s(amplitude_deg: float) -> float:
    """The main sequence: longer saccades take longer, and are faster too."""
    return 0.021 + 0.0022 * amplitude_deg


class SimulatedEye:
    """Positions are complex numbers, in degrees from the centre. It does not see the video."""

    def __init__(self, screen: Screen, seed: int = 0, rate_hz: float = RATE_HZ) -> None:
        self._random = random.Random(seed)
        self._rate_hz = rate_hz
        self._width_deg = screen.size_mm[0] / screen.mm(1)
        self._height_deg = screen.size_mm[1] / screen.mm(1)
        self._at = 0j
        self._target: complex | None = None

    def look_at(self, x: float, y: float) -> None:
        """From now on, keep the eye here instead of letting it roam."""
        self._target = complex((x - 0.5) * self._width_deg, (y - 0.5) * self._height_deg)

    def roam(self) -> None:
        """Undo `look_at`."""
        self._target = None

    def __iter__(self) -> Iterator[tuple[GazeSample, Movement]]:
        """Samples from time 0, without end, each with what the eye was doing."""
        for index, movement in enumerate(self._movements()):
            time_s = index / self._rate_hz
            if movement == "blink":
                yield GazeSample(time_s), movement
                continue
            seen = self._at + self._scatter(NOISE_DEG)
            x = 0.5 + seen.real / self._width_deg
            y = 0.5 + seen.imag / self._height_deg
            yield GazeSample(time_s, x, y), movement

    def _movements(self) -> Iterator[Movement]:
        """Move the eye by one sample at each step."""
        while True:
            yield from itertools.takewhile(lambda _: self._target is None, self._roaming())
            yield from self._obeying()

    def _roaming(self) -> Iterator[Movement]:
        chance = self._random
        while True:
            drift = self._scatter(0.3)
            yield from self._glide("fixation", drift, 0.1 + chance.gammavariate(2.5, 0.1))
            if chance.random() < _BLINK_CHANCE:
                yield from self._glide("blink", 0j, chance.uniform(0.1, 0.25))
            if chance.random() < _PURSUIT_CHANCE:
                velocity = self._any_direction(chance.uniform(3, 12))
                yield from self._glide("pursuit", velocity, chance.uniform(0.4, 1.2))
            yield from self._saccade(self._any_direction(0.5 + chance.gammavariate(1.8, 3.0)))

    def _obeying(self) -> Iterator[Movement]:
        while (target := self._target) is not None:
            yield from self._saccade(target - self._at)
            while self._target == target:
                yield "fixation"

    def _glide(self, movement: Movement, deg_per_s: complex, span_s: float) -> Iterator[Movement]:
        start = self._at
        steps = self._steps(span_s)
        path = self._within_field(deg_per_s * span_s)
        for step in range(1, steps + 1):
            self._at = start + path * step / steps
            yield movement

    def _saccade(self, jump: complex) -> Iterator[Movement]:
        start = self._at
        path = self._within_field(jump)
        steps = self._steps(saccade_duration_s(abs(path)))
        for step in range(1, steps + 1):
            u = step / steps
            self._at = start + path * u**3 * (10 - 15 * u + 6 * u * u)  # Minimum jerk.
            yield "saccade"

    def _within_field(self, path: complex) -> complex:
        """Turn a path back from the edge, and shorten it if that is not enough."""

        def along(at: float, step: float, size: float) -> float:
            limit = size * _FIELD / 2
            end = at + step if abs(at + step) <= limit else at - step
            return min(max(end, -limit), limit) - at

        return complex(
            along(self._at.real, path.real, self._width_deg),
            along(self._at.imag, path.imag, self._height_deg),
        )

    def _steps(self, span_s: float) -> int:
        return max(round(span_s * self._rate_hz), 1)

    def _scatter(self, deviation: float) -> complex:
        return complex(self._random.gauss(0, deviation), self._random.gauss(0, deviation))

    def _any_direction(self, length: float) -> complex:
        return cmath.rect(length, self._random.uniform(0, math.tau))


class SimTracker:
    """A `SimulatedEye` in real time. The same seed gives the same samples, however it is read."""

    space: Space = "picture"
    geometry = Geometry()

    def __init__(self, screen: Screen, seed: int = 0) -> None:
        eye = SimulatedEye(screen, seed)
        self.look_at = eye.look_at
        self.roam = eye.roam
        self._samples = (sample for sample, _ in eye)
        self._start_s: float | None = None
        self._given = 0

    def start(self, now_s: float) -> None:
        """Give the next sample at `now_s`, or when it is due if that is later."""
        start_s = now_s - self._given / RATE_HZ
        self._start_s = start_s if self._start_s is None else max(self._start_s, start_s)

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples that have fallen due since the last call."""
        if self._start_s is None:
            return []
        count = max(math.floor((now_s - self._start_s) * RATE_HZ) + 1 - self._given, 0)
        self._given += count
        samples = itertools.islice(self._samples, count)
        return [GazeSample(self._start_s + time_s, x, y) for time_s, x, y in samples]

    def close(self) -> None:
        """There is nothing to release."""
