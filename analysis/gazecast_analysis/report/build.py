"""From the files that a user names to a finished report."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path

from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Geometry
from gazecast.output import atomic_folder, atomic_output, check_outputs
from gazecast.settings import Settings
from gazecast_analysis.report.evaluation import RUNS_PER_SWEEP, evaluation_section, sweep
from gazecast_analysis.report.figures import Section
from gazecast_analysis.report.inputs import Inputs, gather
from gazecast_analysis.report.page import page, save_plots
from gazecast_analysis.report.quality import quality_section, set_section
from gazecast_analysis.report.stream import stream_section
from gazecast_analysis.results import QualitySet, Run
from gazecast_trackers import ReadOptions, read_recording

Stage = Callable[[str, float | None], AbstractContextManager[Callable[[float], None]]]
"""Takes the name and size of a long step, and gives a function that hears how much is done."""

log = logging.getLogger(__name__)


def _unwatched(name: str, total: float | None) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda done: None)


def write_report(
    paths: Iterable[Path],
    output: Path,
    *,
    title: str,
    settings: Settings,
    reading: ReadOptions,
    source: Path | None = None,
    plots: Path | None = None,
    stage: Stage = _unwatched,
    on_geometry: Callable[[Geometry, str], None] = lambda geometry, name: None,
) -> None:
    """Write one HTML page about recorded streams, stored results and gaze.

    `source` is the video that a stream was made from, and `plots` a new folder for each plot as
    files. Gaze that comes without results is evaluated with `settings`, and `on_geometry` hears
    what is known of each such file's screen. Raises `InputError`, and then writes nothing.
    """
    inputs = gather(paths)
    if source is not None and not any(stream.video for stream in inputs.streams):
        raise InputError("--source belongs to a recorded stream with its video; drop it")
    check_outputs([output], [*inputs.files, source])
    if plots is not None and output.resolve().is_relative_to(plots.resolve()):
        raise InputError("--plots takes a new folder of its own; write the page beside it")
    with ExitStack() as stack:
        folder = None if plots is None else stack.enter_context(atomic_folder(plots))
        viewers = [read_recording(path, reading) for path in inputs.gaze]
        runs = inputs.runs
        if viewers and not (runs or inputs.qualities):
            with stage("Evaluating", len(viewers) * RUNS_PER_SWEEP) as advance:
                runs = _sweep_each(inputs.gaze, viewers, settings, advance, on_geometry)
        with stage("Comparing", None):
            sections = _video_sections(inputs, viewers, source, settings.preset, reading)
        if runs:
            sections.append(evaluation_section(runs, viewers or _evaluated_gaze(inputs, reading)))
        with stage("Drawing", None), atomic_output(output) as scratch:
            scratch.write_text(page(title, sections), "utf-8")
            if folder is not None:
                save_plots(sections, folder)


def _sweep_each(
    paths: Sequence[Path],
    viewers: Sequence[Recording],
    settings: Settings,
    advance: Callable[[float], None],
    on_geometry: Callable[[Geometry, str], None],
) -> list[Run]:
    runs = []
    for path, viewer in zip(paths, viewers, strict=True):
        on_geometry(viewer.geometry, str(path))
        for run in sweep(str(path), viewer, settings):
            runs.append(run)
            advance(len(runs))
    return runs


def _video_sections(
    inputs: Inputs,
    viewers: Sequence[Recording],
    source: Path | None,
    preset: str,
    reading: ReadOptions,
) -> list[Section]:
    """One for each stream, and one for each result of `quality`."""
    sections = []
    for stream in inputs.streams:
        own_viewers = [read_recording(path, reading) for path in stream.gaze]
        sections.append(stream_section(stream, own_viewers, source, preset))
    for result in inputs.qualities:
        if isinstance(result, QualitySet):
            sections.append(set_section(result))
        else:
            sections.append(quality_section(result, inputs.found, viewers))
    return sections


def _evaluated_gaze(inputs: Inputs, reading: ReadOptions) -> list[Recording]:
    """The recordings that stored evaluations name, as far as they can still be read."""
    viewers = []
    for name in sorted({run.file for run in inputs.runs} & inputs.found.keys()):
        try:
            viewers.append(read_recording(inputs.found[name], reading))
        except InputError as error:
            log.warning("left out of the heat map: %s", error)
    return viewers
