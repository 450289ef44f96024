"""The section for an evaluation, with Figures 7 to 9 of Komogortsev and Khan (2009)."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from gazecast.gaze.samples import Recording
from gazecast.settings import Settings
from gazecast_analysis import glossary
from gazecast_analysis.report.figures import Plot, Section, Series, lines, shown
from gazecast_analysis.report.heat import gaze_heat
from gazecast_analysis.results import Run
from gazecast_analysis.runs import evaluate_at_delays, mean_at

_DELAYS_MS = (33, 50, 100, 166, 500, 1000)
_TGCS = (60, 70, 90)
RUNS_PER_SWEEP = len(_DELAYS_MS) * (1 + len(_TGCS))
_FPS = 30
_MAX_TRACES = 8
# Plots over time show the delay that is nearest to this.
_USUAL_DELAY_MS = 50
# The field of a run, its heading and its format.
_CONTAINMENTS = (
    ("aegc", "AEGC", ".1f"),
    ("aefc", "AEFC, 100 ms", ".1f"),
    ("aefc_150", "AEFC, 150 ms", ".1f"),
)
_COLUMNS = (*_CONTAINMENTS, ("aprg", "APRG", ".2f"), ("radius_deg", "Radius °", ".2f"))


def sweep(name: str, recording: Recording, settings: Settings) -> Iterator[Run]:
    """The runs that the figures need: `settings`, and the paper's predictor, at six delays."""
    published = [dataclasses.replace(settings, predictor="hesa", tgc=tgc) for tgc in _TGCS]
    for each in [settings, *published]:
        for run, _ in evaluate_at_delays(name, recording, each, delays_ms=_DELAYS_MS, fps=_FPS):
            yield run


def evaluation_section(runs: Sequence[Run], viewers: Iterable[Recording]) -> Section:
    """Plots and a table of one or more runs, and a heat map if there are `viewers`."""
    # Most plots show one way of predicting: the first that was given.
    main = [run for run in runs if _method(run) == _method(runs[0])]
    section = Section("Evaluation")
    section.facts = [
        ("Recordings", str(len({run.file for run in runs}))),
        ("Predictor", _method(runs[0])),
    ]
    section.plots = _by_delay(runs, main) + _over_time(main)
    heat = gaze_heat("Gaze", viewers)
    if heat is None:
        section.notes.append("A heat map needs the recordings; name them after the evaluation.")
    else:
        section.plots.append(heat)
    section.table = _table(runs)
    section.notes += [glossary.AEGC, glossary.AEFC, glossary.APRG]
    if any(run.predictor == "hesa" for run in runs):
        section.notes.append(f"{glossary.HESA} {glossary.TGC}")
    return section


def _by_delay(runs: Sequence[Run], main: Sequence[Run]) -> list[Plot]:
    def plot(title: str, caption: str, unit: str, series: Series) -> Plot:
        axes = "Feedback delay, ms", unit
        return lines(title, caption, axes, series, style="o-", x_ticks=_delays_ms(runs))

    by_file = _grouped(main, lambda run: run.file)
    return [
        plot(
            "Gaze and fixations in the window",
            "The share of all gaze (AEGC), and of gaze while the eye rests (AEFC), as means over "
            "the recordings. As Figure 7 of Komogortsev and Khan.",
            "%",
            {heading: _means(main, field) for field, heading, _ in _CONTAINMENTS},
        ),
        plot(
            "Resolution gain",
            "How many times less detail the picture needs (APRG), with a line for each recording. "
            "As their Figure 8.",
            "APRG",
            {name: _means(group, "aprg") for name, group in by_file.items()},
        ),
        plot(
            "Containment reached for each target",
            "The share of gaze in the window (AEGC), with a line for each predictor and its "
            "target. As their Figure 9.",
            "AEGC, %",
            {name: _means(group, "aegc") for name, group in _grouped(runs, _method).items()},
        ),
    ]


def _over_time(runs: Sequence[Run]) -> list[Plot]:
    delay_ms = min(_delays_ms(runs), key=lambda delay: abs(delay - _USUAL_DELAY_MS))
    traced = [run for run in runs if run.delay_ms == delay_ms and run.timeline]
    if not traced:
        return []
    caption = f"At {delay_ms:g} ms."
    if len(traced) > _MAX_TRACES:
        caption = f"At {delay_ms:g} ms, the first {_MAX_TRACES}."

    def plot(title: str, field: str, unit: str) -> Plot:
        series = {}
        for run in traced[:_MAX_TRACES]:
            times_s = [stretch.time_s for stretch in run.timeline]
            series[run.file] = times_s, [getattr(stretch, field) for stretch in run.timeline]
        return lines(title, caption, ("Time, s", unit), series)

    return [
        plot("Containment", "aegc", "%"),
        plot("Window size", "radius_deg", "Median radius, degrees"),
    ]


def _table(runs: Sequence[Run]) -> list[list[str]]:
    table = [["Predictor", "Delay ms", *(heading for _, heading, _ in _COLUMNS)]]
    for method, group in _grouped(runs, _method).items():
        for delay_ms in _delays_ms(group):
            cells = [shown(mean_at(group, delay_ms, field), spec) for field, _, spec in _COLUMNS]
            table.append([method, f"{delay_ms:g}", *cells])
    return table


def _method(run: Run) -> str:
    """The predictor and its target, as a label."""
    if run.tgc is not None:
        return f"{run.predictor}, TGC {run.tgc:g}"
    if run.containment is not None:
        return f"{run.predictor}, aim {run.containment:g} %"
    return run.predictor


def _grouped(runs: Iterable[Run], key: Callable[[Run], str]) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return groups


def _delays_ms(runs: Iterable[Run]) -> list[float]:
    return sorted({run.delay_ms for run in runs})


def _means(runs: Sequence[Run], field: str) -> tuple[list[float], list[float | None]]:
    delays_ms = _delays_ms(runs)
    return delays_ms, [mean_at(runs, delay_ms, field) for delay_ms in delays_ms]
