"""What the loop asks of a predictor."""

from collections.abc import Callable
from typing import Protocol

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.prediction.adaptive import Adaptive
from gazecast.prediction.hesa import Hesa
from gazecast.settings import Settings
from gazecast.vision.window import Prediction


class Predictor(Protocol):
    def resize(self, screen: Screen) -> None:
        """Learn how large the picture is. Called before any sample, and on each change."""

    def observe(self, sample: GazeSample) -> None:
        """Take the next sample, valid or lost. Times always rise."""

    def predict(self, delay_s: float) -> Prediction:
        """The region to keep sharp in a frame that appears `delay_s` after the newest sample."""

    def heading(self, delay_s: float) -> tuple[float, float] | None:
        """The centre that `predict` would give, or None while waiting would give a better one."""

    def review(self, time_s: float, contained: bool) -> None:
        """Learn whether the valid sample taken at `time_s` fell in the window then on screen."""


_BUILDERS: dict[str, Callable[[Settings, float], Predictor]] = {"adaptive": Adaptive, "hesa": Hesa}


def create_predictor(settings: Settings, fps: float) -> Predictor:
    return _BUILDERS[settings.predictor](settings, fps)
