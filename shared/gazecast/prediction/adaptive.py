"""A window that follows what the eye is doing, and is sized by its own recent errors."""

import functools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.prediction.error_model import RADII_DEG, ErrorModel, Floats
from gazecast.prediction.movement import Movement, Phase
from gazecast.prediction.steering import Steering
from gazecast.settings import Settings
from gazecast.vision.sensitivity import mean_sensitivity
from gazecast.vision.window import EVERYTHING, Prediction, Window

# Further ahead than the first, gaze is ever more likely to be back where it usually is.
_HABIT_FROM_S = 0.07
_HABIT_HALF_S = 0.6
_HABIT_TIME_CONSTANT_S = 20.0
# The core misses this many times as often as the window.
_CORE_MISSES = 4.0
_RESIZE_INTERVAL_S = 0.5
_MAX_INTERVAL_S = 0.05
# Errors are kept apart for delays that differ by this factor.
_DELAY_STEP = 1.5


class _Forecast(NamedTuple):
    due_s: float
    centre: complex
    phase: Phase
    errors: ErrorModel


class Adaptive:
    """Windows are circles. Sensitivity falls faster beside a tall ellipse, but eyes do not."""

    def __init__(self, settings: Settings, fps: float) -> None:
        self._steering = Steering(settings.containment)
        self._period_s = 1 / fps
        self._movement = Movement()
        self._forecasts: deque[_Forecast] = deque(maxlen=4096)
        self._models: dict[int, ErrorModel] = {}
        self._model_step = math.inf
        self._radii: list[list[float]] = []
        self._radii_due_s = self._newest_s = -math.inf
        self._habit = 0j
        self._width_deg = self._height_deg = 0.0
        self.resize(Screen())

    def resize(self, screen: Screen) -> None:
        """Take the picture's size in degrees, in which this predictor works."""
        width, height = (1 / fraction for fraction in screen.fractions(1))
        # A new scale would pass for a saccade, so a head that only sways does not bring one.
        if max(abs(self._width_deg / width - 1), abs(self._height_deg / height - 1)) > 0.03:
            self._screen = screen
            self._width_deg = width
            self._height_deg = height
            self._movement.lose()

    def observe(self, sample: GazeSample) -> None:
        """Follow the eye, and learn how far off the forecast for this moment was."""
        time_s, x, y = sample
        span_s = min(time_s - self._newest_s, _MAX_INTERVAL_S)
        self._newest_s = time_s
        forecasts = self._forecasts
        while len(forecasts) > 1 and forecasts[1].due_s <= time_s:
            forecasts.popleft()
        # While foveation is off no forecasts are made, and the last must not be blamed.
        current = forecasts and 0 <= time_s - forecasts[0].due_s < 4 * self._period_s
        if not sample.valid:
            self._movement.lose()
            if current:
                forecasts[0].errors.add_lost(forecasts[0].phase, span_s)
            return
        position = complex((x - 0.5) * self._width_deg, (y - 0.5) * self._height_deg)
        self._movement.observe(time_s, position)
        self._habit += (position - self._habit) * span_s / _HABIT_TIME_CONSTANT_S
        if current:
            _, centre, phase, errors = forecasts[0]
            errors.add(phase, abs(position - centre), span_s, in_flight=self._movement.flying)

    def predict(self, delay_s: float) -> Prediction:
        """Circles around the forecast, as large as recent errors in such a movement call for."""
        if not self._movement.started:
            return Prediction(EVERYTHING, EVERYTHING)
        centre, phase = self._forecast(delay_s)
        errors = self._errors_for(delay_s + self._period_s / 2)
        self._forecasts.append(_Forecast(self._newest_s + delay_s, centre, phase, errors))
        if self._newest_s >= self._radii_due_s:
            aim = self._steering.aim
            self._radii = errors.radii(
                [aim, 100 - _CORE_MISSES * (100 - aim)], _costs(self._screen)
            )
            self._radii_due_s = self._newest_s + _RESIZE_INTERVAL_S
        x, y = self._fractions(centre)
        window_deg, core_deg = (radii[phase] for radii in self._radii)
        return Prediction(
            window=Window(x, y, window_deg / self._width_deg, window_deg / self._height_deg),
            core=Window(x, y, core_deg / self._width_deg, core_deg / self._height_deg),
        )

    def heading(self, delay_s: float) -> tuple[float, float] | None:
        """The forecast's centre, or None while a saccade's end cannot yet be told."""
        if not self._movement.started:
            return None
        centre, phase = self._forecast(delay_s)
        too_early = phase in (Phase.SACCADE_STARTING, Phase.SACCADE_RISING, Phase.LOST)
        return None if too_early else self._fractions(centre)

    def review(self, time_s: float, contained: bool) -> None:
        """Steer the radii towards the containment that was asked for."""
        self._steering.review(time_s, contained)

    def _forecast(self, delay_s: float) -> tuple[complex, Phase]:
        ahead_s = delay_s + self._period_s / 2
        centre, phase = self._movement.forecast(ahead_s)
        beyond_s = max(ahead_s - _HABIT_FROM_S, 0.0)
        return centre + (self._habit - centre) * beyond_s / (beyond_s + _HABIT_HALF_S), phase

    def _fractions(self, position: complex) -> tuple[float, float]:
        return 0.5 + position.real / self._width_deg, 0.5 + position.imag / self._height_deg

    def _errors_for(self, ahead_s: float) -> ErrorModel:
        step = math.log(ahead_s, _DELAY_STEP)
        if abs(step - self._model_step) > 0.75:  # A delay on the border must not flip between two.
            self._model_step = round(step)
            self._radii_due_s = -math.inf
            if round(step) not in self._models:
                self._models[round(step)] = ErrorModel(ahead_s)
        return self._models[int(self._model_step)]


@functools.lru_cache(maxsize=64)
def _costs(screen: Screen) -> Floats:
    """The mean sensitivity of a window of each radius, a little off the centre."""
    per_deg_x, per_deg_y = screen.fractions(1)
    windows = (Window(0.4, 0.42, r * per_deg_x, r * per_deg_y) for r in RADII_DEG.tolist())
    # Once a window covers the picture, a larger one is still not free.
    return np.asarray([mean_sensitivity(window, screen) for window in windows] + 1e-3 * RADII_DEG)
