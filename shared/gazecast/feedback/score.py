"""Running totals of how well the windows did (Komogortsev and Khan 2009, equations 7 and 9)."""

from collections.abc import Iterable

from gazecast.geometry import Screen
from gazecast.vision.sensitivity import mean_sensitivity
from gazecast.vision.window import Window


class Score:
    """Each figure is None until there is something to average."""

    def __init__(self) -> None:
        self.samples = 0
        self.contained = 0
        self.frames = 0
        self._sensitivity = 0.0
        self._windows = 0
        self._radius_deg = 0.0

    def add_sample(self, contained: bool) -> None:
        """Count a valid sample, and whether the window then on the screen held it."""
        self.samples += 1
        self.contained += contained

    def add_frame(
        self, window: Window, screen: Screen, *, predicted: bool, others: Iterable[Window] = ()
    ) -> None:
        """Count a frame that was shown. Only a `predicted` window counts for the mean radius."""
        self.frames += 1
        self._sensitivity += mean_sensitivity(window, screen, others)
        if predicted:
            self._windows += 1
            self._radius_deg += window.radius_deg(screen)

    @property
    def aegc(self) -> float | None:
        """Average eye-gaze containment: per cent of valid samples inside the window."""
        return 100 * self.contained / self.samples if self.samples else None

    @property
    def aprg(self) -> float | None:
        """Average perceptual resolution gain: 1 for a uniform picture, more for a foveated one."""
        return self.frames / self._sensitivity if self.frames else None

    @property
    def radius_deg(self) -> float | None:
        """The mean radius of the windows that followed gaze, without the margin."""
        return self._radius_deg / self._windows if self._windows else None
