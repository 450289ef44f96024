"""How well a predictor's windows hold recorded gaze. No video is needed."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gazecast.errors import InputError, require_range
from gazecast.gaze.fixations import in_fixation
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.output import atomic_output
from gazecast.settings import MAX_FPS, MIN_FPS, Settings
from gazecast.wire.messages import MAX_COORDINATE
from gazecast_analysis.playback import DelayedPlayback
from gazecast_analysis.results import VERSION, Run, Stretch
from gazecast_trackers import ReadOptions, read_recording

MAX_DURATION_S = 24 * 3600
_PROGRESS_EVERY = 256
_MAX_STRETCHES = 60


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `evaluate` found. A figure is None if no sample counts towards it."""

    aegc: float | None
    """The per cent of gaze samples that were inside the window on screen."""
    aefc: float | None
    """The same, of samples in fixations: rests of the eye that last 100 ms."""
    aefc_150: float | None
    """The same for rests of 150 ms."""
    aprg: float | None
    """How many times less detail the picture needs than one that is sharp all over."""
    radius_deg: float | None
    """The window's mean radius."""
    windows: NDArray[np.float64]
    """A row for each frame: when it appears, then cx, cy, rx and ry of its `Window`."""
    timeline: list[Stretch] = field(default_factory=list)
    """How containment and radius went over time, in up to 60 stretches."""

    def run(self, file: str, settings: Settings, fps: float, delay_ms: float) -> Run:
        """The figures with what they were measured under, as `evaluate --json` prints them."""
        return Run(
            version=VERSION,
            file=file,
            predictor=settings.predictor_name,
            containment=settings.containment if settings.tgc is None else None,
            tgc=settings.tgc,
            fps=fps,
            delay_ms=delay_ms,
            frames=len(self.windows),
            aegc=self.aegc,
            aefc=self.aefc,
            aefc_150=self.aefc_150,
            aprg=self.aprg,
            radius_deg=self.radius_deg,
            timeline=self.timeline,
        )

    def save_windows(self, path: str | os.PathLike[str]) -> None:
        """Write `windows` as CSV. Raises `GazecastError` if the file cannot be written."""
        # In full precision: a window of no size must still lie exactly on its sample.
        with atomic_output(Path(path)) as scratch, scratch.open("w", newline="\n") as file:
            file.write("shown_s,cx,cy,rx,ry\n")
            file.writelines(",".join(map(repr, row.tolist())) + "\n" for row in self.windows)


def evaluate(
    recording: Recording | str | os.PathLike[str],
    screen: Screen | None = None,
    settings: Settings | None = None,
    *,
    delay_s: float = 0.05,
    fps: float = 30.0,
    reading: ReadOptions | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Evaluation:
    """Measure how well predicted windows hold recorded gaze, as `gazecast evaluate` does.

    A frame is taken to appear at the first sample, and every 1 / `fps` from then until the last.

    Args:
        recording: A gaze file of any format that gazecast reads, or what `read_recording` gave.
        screen: The screen that was watched. By default the recording's, with `Screen`'s defaults
            for what that does not say.
        settings: The predictor and the containment that it aims for.
        delay_s: How old the newest usable sample is when a frame appears, up to 10 s.
        fps: How often the window moves.
        reading: How to read the file, such as which trial.
        progress: Hears what fraction is done.

    Raises:
        GazecastError: If the file cannot be read, holds no valid gaze or spans over 24 hours, or
            if a value is out of range.
    """
    require_range("fps", fps, MIN_FPS, MAX_FPS)
    if not isinstance(screen, Screen | None):
        raise InputError("the second argument is a Screen; give settings by name, as settings=")
    if not isinstance(recording, Recording):
        recording = read_recording(recording, reading)
    elif reading is not None:
        raise InputError("reading= is for a file; give it to read_recording instead")
    screen = screen or recording.geometry.screen()
    settings = settings or Settings()
    return _play(_as_sent(recording), screen, settings, delay_s, fps, progress)


def _as_sent(recording: Recording) -> Recording:
    """As on a live link, a position that is absurdly far from the picture counts as lost."""
    absurd = (abs(recording.x) > MAX_COORDINATE) | (abs(recording.y) > MAX_COORDINATE)
    if not absurd.any():
        return recording
    x = np.where(absurd, np.nan, recording.x)
    y = np.where(absurd, np.nan, recording.y)
    return replace(recording, x=x, y=y)


def _play(
    recording: Recording,
    screen: Screen,
    settings: Settings,
    delay_s: float,
    fps: float,
    progress: Callable[[float], None],
) -> Evaluation:
    valid = recording.valid
    if not valid.any():
        raise InputError("gaze is lost in every sample, so there is nothing to evaluate")
    start_s = float(recording.time_s[0])
    end_s = float(recording.time_s[-1])
    if end_s - start_s > MAX_DURATION_S:
        raise InputError("it spans more than 24 hours; check that time_s is in seconds")

    # For each valid sample, whether it was inside the window.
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

    return Evaluation(
        aegc=loop.score.aegc,
        aefc=aefc(0.1),
        aefc_150=aefc(0.15),
        aprg=loop.score.aprg,
        radius_deg=loop.score.radius_deg,
        windows=windows,
        timeline=_timeline(recording.time_s[valid], contained, windows, screen),
    )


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
