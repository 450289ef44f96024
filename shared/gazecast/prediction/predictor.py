"""What the loop asks of a predictor."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.prediction.adaptive import Adaptive
from gazecast.prediction.hesa import Hesa
from gazecast.prediction.own import OwnPredictor
from gazecast.settings import Settings
from gazecast.vision.window import Prediction


class LoopPredictor(Protocol):
    """Says where the eye will be. Positions are fractions of the picture from its top left."""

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


class PredictorKind(NamedTuple):
    """How to make a predictor, and what it offers."""

    create: Callable[[Settings, float], LoopPredictor]
    """From the settings and the frame rate."""
    gives_core: bool
    """Whether its predictions say where in the window gaze is most likely."""


_KINDS = {
    "adaptive": PredictorKind(Adaptive, gives_core=True),
    "hesa": PredictorKind(Hesa, gives_core=False),
}


def predictor_kind(settings: Settings) -> PredictorKind:
    """The predictor that these settings name, or the user's own that they hold."""
    chosen = settings.predictor
    if isinstance(chosen, str):
        return _KINDS[chosen]
    return PredictorKind(lambda settings, fps: OwnPredictor(chosen()), gives_core=False)
