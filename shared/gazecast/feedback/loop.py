"""Gaze to window, for one viewer. It has no clock and does no I/O: callers pass the time in."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from gazecast.errors import InputError, require_range, require_type
from gazecast.feedback.containment import ScreenLog
from gazecast.feedback.delay import DelayMeter
from gazecast.feedback.plan import Plan
from gazecast.feedback.score import Score
from gazecast.gaze.samples import GazeSample
from gazecast.gaze.thinning import Thinner
from gazecast.geometry import Screen
from gazecast.prediction.own import OwnPredictor, Predictor
from gazecast.prediction.predictor import LoopPredictor, predictor_kind
from gazecast.settings import MAX_STRENGTH, Settings, named_strength
from gazecast.vision.sensitivity import MARGIN_DEG
from gazecast.vision.window import EVERYTHING

BLINK_S = 0.3
"""Gaze may be missing for this long before the window starts to open."""
EASE_S = 0.5
"""The window then takes this long to cover the picture."""
_OPENING_STEP = 0.25
# About as long as a saccade lasts.
_HEADING_S = 0.05
# No eye is this many picture widths beside the picture, but most pixels are.
_MAX_FRACTION = 10.0


class GazeLoop:
    """Takes samples and reports of frames shown; gives a plan for each frame.

    Two clocks appear and are never compared: samples and `shown_s` are on the viewer's, `now_s`
    is on the caller's. One thread may plan while another feeds.
    """

    def __init__(
        self,
        screen: Screen,
        fps: float,
        settings: Settings | None = None,
        *,
        predictor: Predictor | None = None,
        delay_s: float | None = None,
        on_verdict: Callable[[bool], None] | None = None,
    ) -> None:
        """Start a loop for a picture of the size `screen`, at `fps` frames a second.

        Args:
            screen: The picture as the viewer sees it.
            fps: How often frames are planned.
            settings: Its predictor, containment and strength are used.
            predictor: One of your own, in place of the settings'.
            delay_s: Size windows for this delay, instead of measuring it.
            on_verdict: Hears, for each sample scored, whether the window held it.

        Raises:
            InputError: The rate is not positive, or the predictor lacks a method.
        """
        if not fps > 0:
            raise InputError(f"fps must be above 0, not {fps}")
        self.settings: Settings = settings or Settings()
        """As they were given."""
        require_type("screen", screen, Screen)
        require_type("settings", self.settings, Settings)
        self.foveate = True
        """While False, every plan is uniform."""
        self.chosen_strength: float | None = None
        """What `strength` has been set to, if anything. It beats a `Foveator`'s settings."""
        self.error_deg = 0.0
        """How far the tracker's gaze is from the eye's. The window is this much wider."""
        self.delay: DelayMeter = DelayMeter()
        """The time from gaze to picture, as `shown` has measured it."""
        self.score: Score = Score()
        """How well the windows have held gaze so far."""
        self._predictor: LoopPredictor = (
            predictor_kind(self.settings).create(self.settings, fps)
            if predictor is None
            else OwnPredictor(predictor)
        )
        self._thinner = Thinner()
        self.fixed_delay_s = delay_s
        """If not None, windows are sized for this delay instead of the measured one."""
        self._on_verdict = on_verdict
        self._log: ScreenLog[Plan] = ScreenLog()
        self._newest_s = self._newest_valid_s = self._arrived_s = -math.inf
        self._began_s = math.inf
        self._lock = threading.Lock()
        self.screen = screen

    @property
    def strength(self) -> float:
        """How fast quality falls away from the window. Set it to change that in mid-stream."""
        return self.settings.strength if self.chosen_strength is None else self.chosen_strength

    @strength.setter
    def strength(self, strength: float | str) -> None:
        value = named_strength(strength)
        require_range("strength", value, 0, MAX_STRENGTH)
        self.chosen_strength = value

    @property
    def screen(self) -> Screen:
        """The picture as the viewer sees it."""
        return self._screen

    @screen.setter
    def screen(self, screen: Screen) -> None:
        with self._lock:
            self._screen = screen
            self._predictor.resize(screen)

    def observe(self, samples: Iterable[GazeSample], now_s: float) -> None:
        """Take samples that have just arrived. One older than its predecessor is ignored.

        Positions are fractions of the picture. If the first looks like pixels, there is a warning.
        A sample may be a plain (time_s, x, y), with None for lost gaze.
        """
        with self._lock:
            for sample in map(_as_sample, samples):
                if self._newest_valid_s == -math.inf:
                    _warn_of_pixels(sample)
                if not sample.time_s >= self._newest_s:
                    continue
                if sample.time_s > self._newest_s:
                    self._newest_s = sample.time_s
                    self._arrived_s = now_s
                if self._thinner.keeps(sample):
                    self._predictor.observe(sample)
                if sample.valid:
                    self._newest_valid_s = sample.time_s
                    self._log.add_sample(sample)
            self._score_samples()

    def plan(self, now_s: float) -> Plan:
        """Decide the window of a frame that is about to be encoded."""
        with self._lock:
            screen = self.screen
            opened = self._opened(now_s)
            window = core = predicted = EVERYTHING
            heading = None
            if self.foveate and opened < 1:
                predicted, core = self._predictor.predict(self._delay_s)
                heading = self._predictor.heading(min(self._delay_s, _HEADING_S))
                if opened:
                    predicted = predicted.opened(opened)
                    core = core.opened(opened)
                error = screen.fractions(self.error_deg)
                window = predicted.widened(*error)
                core = core.widened(*error)
            gaze_s = self._newest_s if now_s - self._arrived_s <= BLINK_S else None
            self._began_s = min(self._began_s, now_s)
            return Plan(
                window=window,
                screen=screen,
                gaze_s=gaze_s,
                tracking=not opened,
                foveated=self.foveate,
                predicted=predicted,
                core=core,
                opened=opened,
                starting=self._starting(now_s),
                strength=self.strength,
                heading=heading,
            )

    def outdated(self, plan: Plan, now_s: float) -> bool:
        """Whether a frame planned now would be sharper than this plan's where it matters."""
        with self._lock:
            if plan.starting:
                return not self._starting(now_s)
            if not plan.foveated or plan.opened == 1:
                return False
            if self.chosen_strength is not None and self.chosen_strength < plan.strength:
                return True
            if not plan.follows_gaze:
                return not self.foveate
            opened = self._opened(now_s) if self.foveate else 1
            if opened:
                return opened >= min(plan.opened + _OPENING_STEP, 1)
            heading = self._predictor.heading(self._delay_s)
            if heading is None:
                return False
            x, y = (min(max(fraction, 0), 1) for fraction in heading)
            sharp = plan.core.widened(*self.screen.fractions(MARGIN_DEG))
            # Off the picture, what matters is its nearest point.
            return not (sharp.contains(*heading) or sharp.contains(x, y))

    def shown(self, plan: Plan, shown_s: float) -> None:
        """Learn when a frame appeared. A report older than its predecessor is ignored."""
        require_type("plan", plan, Plan)
        with self._lock:
            if not shown_s >= self._log.newest_shown_s:
                return
            if plan.gaze_s is not None:
                self.delay.add(shown_s - plan.gaze_s)
            self._log.add_frame(shown_s, plan)
            self._score_samples()
        # Outside the lock: this is the slow part, and planning does not depend on it.
        predicted = plan.tracking and plan.foveated
        self.score.add_frame(plan.window, plan.screen, predicted=predicted, others=plan.others)

    def finish(self) -> None:
        """Score the samples taken while the last frame was up."""
        with self._lock:
            self._score_samples(final=True)

    @property
    def _delay_s(self) -> float:
        return self.delay.estimate_s if self.fixed_delay_s is None else self.fixed_delay_s

    def _starting(self, now_s: float) -> bool:
        return self.foveate and self._newest_s == -math.inf and now_s - self._began_s < BLINK_S

    def _opened(self, now_s: float) -> float:
        if self._newest_valid_s == -math.inf:
            return 1.0
        missing_s = self._newest_s - self._newest_valid_s + now_s - self._arrived_s
        return min(max((missing_s - BLINK_S) / EASE_S, 0.0), 1.0)

    def _score_samples(self, *, final: bool = False) -> None:
        for (time_s, x, y), plan in self._log.pairs(final=final):
            contained = plan.window.contains(x, y) or any(w.contains(x, y) for w in plan.others)
            self.score.add_sample(contained=contained)
            if plan.foveated:
                # Judged on the wider window, the predictor would shrink to cancel the widening.
                self._predictor.review(time_s, plan.predicted.contains(x, y))
            if self._on_verdict is not None:
                self._on_verdict(contained)


def _as_sample(given: Any) -> GazeSample:
    if isinstance(given, GazeSample) and None not in given:
        return given
    try:
        time_s, x, y = given
        if x is None or y is None:
            return GazeSample(float(time_s))
        return GazeSample(float(time_s), float(x), float(y))
    except (TypeError, ValueError):
        raise InputError("observe takes a list of samples, each (time_s, x, y)") from None


def _warn_of_pixels(sample: GazeSample) -> None:
    if sample.valid and max(abs(sample.x), abs(sample.y)) > _MAX_FRACTION:
        warnings.warn(
            "gaze is in fractions of the picture, from 0 to 1, but this looks like pixels; "
            "divide by the width and the height",
            stacklevel=3,
        )
