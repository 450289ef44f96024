"""Evaluating at several delays, and means over recordings."""

import statistics
from collections.abc import Callable, Iterable, Iterator

from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.settings import Settings
from gazecast_analysis.evaluate import Evaluation, evaluate
from gazecast_analysis.results import Run


def evaluate_at_delays(
    name: str,
    recording: Recording,
    settings: Settings,
    *,
    delays_ms: Iterable[float],
    fps: float,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Iterator[tuple[Run, Evaluation]]:
    """For each delay in turn, the figures as they are stored, and the whole evaluation.

    `name` labels the runs and any `InputError`. `progress` starts from 0 for each delay.
    """
    for delay_ms in delays_ms:
        try:
            result = evaluate(
                recording, settings=settings, delay_s=delay_ms / 1000, fps=fps, progress=progress
            )
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        yield result.run(name, settings, fps, delay_ms), result


def mean_at(runs: Iterable[Run], delay_ms: float, figure: str) -> float | None:
    """The mean of the field `figure` over the runs at this delay. None if none has a value."""
    values = [getattr(run, figure) for run in runs if run.delay_ms == delay_ms]
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None
