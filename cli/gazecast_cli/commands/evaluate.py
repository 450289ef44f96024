"""`gazecast evaluate`: how well predicted windows hold recorded gaze."""

from pathlib import Path

import click

from gazecast.errors import InputError
from gazecast.output import check_outputs
from gazecast.settings import Settings
from gazecast_analysis import glossary
from gazecast_analysis.results import Run, as_json
from gazecast_analysis.runs import evaluate_at_delays, mean_at
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import (
    DELAY_MS,
    FPS,
    PATH,
    Parsed,
    say_assumed,
)
from gazecast_cli.setting_options import prediction_options
from gazecast_cli.terminal import figure, plain, print_table, progress_bar, say
from gazecast_trackers import ReadOptions, read_recording

# The field of a run, its heading and its format.
_COLUMNS = (
    ("delay_ms", "Delay ms", "g"),
    ("aegc", "AEGC %", ".1f"),
    ("aefc", "AEFC100 %", ".1f"),
    ("aefc_150", "AEFC150 %", ".1f"),
    ("aprg", "APRG", ".2f"),
    ("radius_deg", "Radius deg", ".2f"),
)


@click.command()
@click.argument("files", metavar="GAZE...", type=PATH, nargs=-1, required=True)
@click.option(
    "--delay-ms",
    "delay_lists",
    type=Parsed("MS[,MS...]", lambda text: [DELAY_MS(part) for part in text.split(",")]),
    multiple=True,
    default=["50"],
    help="How late the gaze is. Repeat it, or list several.",
)
@click.option("--fps", type=FPS, default=30, help="Frames, and so windows, per second.")
@click.option("--json", "json_wanted", is_flag=True, help="Print a JSON list instead of a table.")
@click.option("--windows", type=PATH, metavar="F.csv", help="Write each frame's window.")
@prediction_options
@reading_options
def evaluate(
    files: tuple[Path, ...],
    delay_lists: tuple[list[float], ...],
    fps: float,
    json_wanted: bool,
    windows: Path | None,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Measure how well predicted windows hold recorded gaze.

    AEGC (average eye-gaze containment) is the share of gaze inside the sharp window. AEFC (average
    eye-fixation containment) is that share while the eye rests for 100 or 150 ms. APRG (average
    perceptual resolution gain) is how many times less detail the picture needs than one that is
    sharp all over.
    """
    delays_ms = [delay for delays in delay_lists for delay in delays]
    total = len(files) * len(delays_ms)
    if windows is not None and total > 1:
        raise InputError("--windows holds one run; give one gaze file and one delay")
    check_outputs([windows], files)

    runs: list[Run] = []
    with progress_bar("Evaluating", total) as advance:
        for path in files:
            recording = read_recording(path, reading)
            say_assumed(recording.geometry, str(path))
            for run, evaluation in evaluate_at_delays(
                str(path),
                recording,
                settings,
                delays_ms=delays_ms,
                fps=fps,
                progress=lambda fraction: advance(len(runs) + fraction),
            ):
                runs.append(run)
                if windows is not None:
                    evaluation.save_windows(windows)
    if json_wanted:
        click.echo(as_json(runs))
    else:
        _print(runs, means_at_ms=delays_ms if len(files) > 1 else [])


def _print(runs: list[Run], *, means_at_ms: list[float]) -> None:
    table = [["File", *(heading for _, heading, _ in _COLUMNS)]]
    for run in runs:
        cells = [figure(getattr(run, field), spec) for field, _, spec in _COLUMNS]
        table.append([plain(run.file), *cells])
    for delay_ms in means_at_ms:
        cells = [figure(mean_at(runs, delay_ms, field), spec) for field, _, spec in _COLUMNS]
        table.append(["mean", *cells])
    print_table(table)
    # On standard error, so that a script still finds nothing but the table.
    for meaning in (glossary.AEGC, glossary.AEFC, glossary.APRG):
        say(meaning)
