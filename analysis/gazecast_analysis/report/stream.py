"""The section for a recorded stream."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gazecast.feedback.stages import STAGES
from gazecast.gaze.samples import Recording
from gazecast_analysis.report.figures import Plot, Section, lines, shown
from gazecast_analysis.report.heat import gaze_heat
from gazecast_analysis.report.inputs import Stream, Summary, Timings
from gazecast_analysis.report.side_by_side import side_by_side

_MAX_POINTS = 200
_MIN_STEP_S = 0.25
_NO_GAZE = Recording(time_s=np.zeros(1), x=np.full(1, np.nan), y=np.full(1, np.nan))


def stream_section(
    stream: Stream, viewers: Sequence[Recording], source: Path | None, preset: str
) -> Section:
    """The section for what was kept of a stream. `source` is the video that it was made from."""
    section = Section(f"Stream: {stream.name}")
    if stream.summary is not None:
        section.facts = _facts(stream.summary)
        stages = stream.summary.stages_ms
        section.table = [
            ["Delay by stage, ms", *stages],
            ["Median", *(shown(stage.p50, ".1f") for stage in stages.values())],
            ["95th percentile", *(shown(stage.p95, ".1f") for stage in stages.values())],
        ]
    if stream.timings is not None and len(stream.timings["shown_s"]) > 1:
        section.plots += _over_time(stream.timings)
    else:
        section.notes.append("Plots over time need the timings of frames that followed gaze.")
    if stream.video is not None and source is not None:
        gaze = viewers[0] if viewers else _NO_GAZE
        pair, behind = side_by_side(source, stream.video, preset, gaze)
    else:
        pair = None
        behind = None
        section.notes.append("Frames beside uniform ones need the saved video, and --source.")
    heat = gaze_heat("Gaze", viewers, behind)
    if heat is None:
        section.notes.append("A heat map needs recorded gaze on the picture.")
    section.plots += [plot for plot in (heat, pair) if plot is not None]
    return section


def _facts(summary: Summary) -> list[tuple[str, str]]:
    return [
        ("Bitrate", f"{summary.kbps:,.0f} kbit/s"),
        ("Median delay", shown(summary.delay_ms.p50, ".1f", " ms")),
        ("Gaze in the window", shown(summary.aegc, ".1f", " %")),
        ("Window radius", shown(summary.radius_deg, ".1f", "°")),
        ("Picture", f"{summary.width}\N{MULTIPLICATION SIGN}{summary.height}"),
        ("Shown", f"{summary.fps:.1f} fps for {summary.seconds:.1f} s"),
    ]


def _over_time(timings: Timings) -> Iterator[Plot]:
    times_s = timings["shown_s"]
    step_s = max((times_s[-1] - times_s[0]) / _MAX_POINTS, _MIN_STEP_S)
    # Each stretch runs from one of these rows to the next.
    edges = np.unique(((times_s - times_s[0]) // step_s), return_index=True)[1]
    edges = edges if len(edges) > 1 else np.array((0, len(times_s) - 1))
    middles_s = (times_s[edges][1:] + times_s[edges][:-1]) / 2

    def rate(counter: str, per: str) -> list[float | None]:
        """How much one running total rose in each stretch, for each unit of another."""
        gains, spans = (np.diff(timings[name][edges]).tolist() for name in (counter, per))
        return [gain / span if span > 0 else None for gain, span in zip(gains, spans, strict=True)]

    def means(column: str) -> list[float | None]:
        parts = (part[np.isfinite(part)] for part in np.split(timings[column], edges)[1:-1])
        return [float(part.mean()) if part.size else None for part in parts]

    def plot(
        title: str, caption: str, unit: str, values: list[float | None], scale: float = 1
    ) -> Plot:
        scaled = [None if value is None else value * scale for value in values]
        return lines(title, caption, ("Time, s", unit), {title: (middles_s, scaled)}, floor=0)

    every = f"in steps of {step_s:.2g} s"
    bytes_per_s = rate("bytes_sent", "shown_s")
    yield plot("Bitrate", f"Of the video, {every}.", "kbit/s", bytes_per_s, scale=8 / 1000)
    yield lines(
        "Delay by stage",
        f"From the capture of gaze to the picture, as means {every}.",
        ("Time, s", "ms"),
        {stage: (middles_s, means(f"{stage}_ms")) for stage in STAGES},
        floor=0,
        stacked=True,
    )
    held = rate("contained", "samples")
    yield plot("Containment", f"Gaze inside the window on screen, {every}.", "%", held, scale=100)
    yield plot("Window size", "Mean radius, without the margin.", "degrees", means("radius_deg"))
