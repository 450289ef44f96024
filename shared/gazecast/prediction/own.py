"""Lets a user's own predictor, which needs only two methods, drive the loop."""

import math
from typing import Protocol

from gazecast.errors import InputError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.vision.window import EVERYTHING, Prediction, Window

# No window lies this many picture widths away, but one in pixels does.
_MAX_FRACTION = 200.0


class Predictor(Protocol):
    """A predictor of your own. Positions are fractions of the picture from its top left.

    It may also have `resize(screen)`, to learn the picture's physical size, and
    `review(time_s, contained)`, to learn whether each sample fell in the window then shown.
    """

    def observe(self, sample: GazeSample) -> None:
        """Take the next sample, which may be lost gaze. Times always rise."""

    def window(self, delay_s: float) -> Window:
        """Where gaze is expected while a frame shown `delay_s` after the newest sample is up.

        It is called only after a valid sample, and perhaps several times for one frame.
        """


class OwnPredictor:
    """A `LoopPredictor` made of a `Predictor`."""

    def __init__(self, predictor: Predictor) -> None:
        """Raises `InputError` if it lacks one of the two methods."""
        if not all(callable(getattr(predictor, name, None)) for name in ("observe", "window")):
            raise InputError(
                f"{type(predictor).__name__} is no predictor; "
                "give it the methods observe(sample) and window(delay_s)"
            )
        self._predictor = predictor
        self._started = False

    def resize(self, screen: Screen) -> None:
        """Pass it on, if the predictor wants to know."""
        if hasattr(self._predictor, "resize"):
            self._predictor.resize(screen)

    def observe(self, sample: GazeSample) -> None:
        """Pass it on."""
        self._started |= sample.valid
        self._predictor.observe(sample)

    def predict(self, delay_s: float) -> Prediction:
        """The predictor's window, all of which is equally likely."""
        window = self._window(delay_s) if self._started else EVERYTHING
        return Prediction(window, window)

    def heading(self, delay_s: float) -> tuple[float, float] | None:
        """That window's centre."""
        if not self._started:
            return None
        window = self._window(delay_s)
        return window.cx, window.cy

    def review(self, time_s: float, contained: bool) -> None:
        """Pass it on, if the predictor wants to know."""
        if hasattr(self._predictor, "review"):
            self._predictor.review(time_s, contained)

    def _window(self, delay_s: float) -> Window:
        given = self._predictor.window(delay_s)
        try:
            window = Window(*map(float, given))
        except (TypeError, ValueError):
            window = Window(math.nan, math.nan, math.nan, math.nan)
        if not all(abs(value) <= _MAX_FRACTION for value in window) or min(window[2:]) < 0:
            raise InputError(
                f"{type(self._predictor).__name__}.window gave {given!r}; "
                "return Window(cx, cy, rx, ry), in fractions of the picture"
            )
        return window
