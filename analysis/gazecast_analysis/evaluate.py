"""How well a predictor's windows hold recorded gaze. No video is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gazecast.errors import InputError, require_range
from gazecast.gaze.fixations import in_fixation
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.output import atomic_output
from gazecast.settings import MAX_FPS, MIN_FPS, Settings
from gazecast_analysis.playback import DelayedPlayback
from gazecast_analysis.results import VERSION, Run, Stretch

MAX_DURATION_S = 24 * 3600
_PROGRESS_EVERY = 256
_MAX_STRETCHES = 60


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Containment is in per cent. A figure is None if no sample counts towards it."""

    aegc: float | None
    aefc: float | None
    """Of fixations that last 100 ms."""
    aefc_150: float | None
    aprg: float | None
    radius_deg: float | None
    windows: NDArray[np.float64]
    """Shape (frames, 5): shown_s, cx, cy, rx, ry."""
    timeline: list[Stretch] = field(default_factory=list)

    def run(self, file: str, settings: Settings, fps: float, delay_ms: float) -> Run:
        return Run(
            version=VERSION,
            file=file,
            predictor=settings.predictor_name,
            containment=settings.containment if settings.tgc is None else None,
            tgc=settings.tgc,
            fps=fps,
            delay_ms=delay_ms,
            frames=len(self.windows),
            **{key: value for key, value in vars(self).items() if key != "windows"},
        )

    def save_windows(self, path: Path) -> None:
        # In full precision: a window of no size must still lie exactly on its sample.
        with atomic_output(path) as scratch, scratch.open("w", newline="\n") as file:
            file.write("shown_s,cx,cy,rx,ry\n")
            file.writelines(",".join(map(repr, row.tolist())) + "\n" for row in self.windows)


def evaluate(
    recording: Recording,
    screen: Screen,
    settings: Settings,
    *,
    delay_s: float,
    fps: float,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Evaluation:
    """Show a frame at the first sample and every 1 / `fps` from then until the last."""
    require_range("fps", fps, MIN_FPS, MAX_FPS)
    start_s, end_s = float(recording.time_s[0]), float(recording.time_s[-1])
    if end_s - start_s > MAX_DURATION_S:
        raise InputError("it spans more than 24 hours; check that time_s is in seconds")
    valid = recording.valid
    if not valid.any():
        raise InputError("gaze is lost in every sample, so there is nothing to evaluate")

    verdicts = bytearray()
    playback = DelayedPlayback(recording, screen, fps, settings, delay_s, verdicts.append)
    loop = playback.loop
    windows = np.empty((math.floor((end_s - start_s) * fps) + 1, 5))
    for index in range(len(windows)):
        shown_s = start_s + index / fps
        plan = loop.plan(playback.prepare(shown_s))
        loop.shown(plan, shown_s)
        windows[index] = (shown_s, *plan.window)
        if index % _PROGRESS_EVERY == 0:
            progress(index / len(windows))
    playback.finish(end_s)

    contained = np.frombuffer(verdicts, np.bool_)

    def aefc(dwell_s: float) -> float | None:
        during = contained[in_fixation(recording, screen, dwell_s)[valid]]
        return 100 * float(during.mean()) if during.size else None

    score = loop.score
    figures = score.aegc, aefc(0.1), aefc(0.15), score.aprg, score.radius_deg
    timeline = _timeline(recording.time_s[valid], contained, windows, screen)
    return Evaluation(*figures, windows, timeline)


def _timeline(
    times_s: NDArray[np.float64],
    contained: NDArray[np.bool_],
    windows: NDArray[np.float64],
    screen: Screen,
) -> list[Stretch]:
    """The mean containment and the median radius, in stretches of a second or more."""
    span_s = windows[-1, 0] - windows[0, 0]
    stretches = []
    parts = np.array_split(windows, max(min(int(span_s), _MAX_STRETCHES, len(windows)), 1))
    starts = times_s.searchsorted([part[0, 0] for part in parts[1:]])
    for part, held in zip(parts, np.split(contained, starts), strict=True):
        aegc = round(100 * float(held.mean()), 2) if held.size else None
        radius_deg = screen.degrees(float(np.median(part[:, 3:] @ screen.size_mm)) / 2)
        stretches.append(Stretch(round(float(part[:, 0].mean()), 3), aegc, round(radius_deg, 3)))
    return stretches
