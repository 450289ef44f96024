"""`gazecast gaze compare`: whether two groups looked at a video alike."""

from pathlib import Path

import click

from gazecast_analysis.compare import GazeComparison, compare_gaze
from gazecast_analysis.results import as_json
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import FPS, PATH, ListCommand, say_assumed
from gazecast_cli.terminal import figure, print_table, say
from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings.aligned import read_aligned


@click.command(cls=ListCommand)
@click.argument("files", metavar="A...", type=PATH, nargs=-1, required=True)
@click.option(
    "--against", type=PATH, multiple=True, required=True, metavar="B...", help="The other group."
)
@click.option("--fps", type=FPS, default=25, help="Moments per second at which gaze is compared.")
@click.option("--json", "json_wanted", is_flag=True, help="Print one JSON object.")
@reading_options
def compare(
    files: tuple[Path, ...],
    against: tuple[Path, ...],
    fps: float,
    json_wanted: bool,
    reading: ReadOptions,
) -> None:
    """Test whether two groups of viewers looked at one video in the same way."""
    a = [read_aligned(path, reading) for path in files]
    b = [read_aligned(path, reading) for path in against]
    for geometry in dict.fromkeys(viewer.geometry for viewer in a + b):
        say_assumed(geometry)
    result = compare_gaze(a, b, fps=fps)
    if json_wanted:
        click.echo(as_json(result))
    else:
        _print(result)


def _print(result: GazeComparison) -> None:
    table = [["", "A mean", "median", "n", "B mean", "median", "n", "KS", "p"]]
    for name, each in (
        ("Dispersion", result.dispersion),
        ("Fixation, s", result.fixation_s),
        ("Saccade, deg", result.saccade_deg),
    ):
        row = [name]
        for sample in (each.a, each.b):
            row += [figure(sample.mean, ".3f"), figure(sample.median, ".3f"), str(sample.count)]
        table.append([*row, figure(each.ks, ".3f"), figure(each.p, ".2g")])
    print_table(table)
    click.echo(
        f"\nThe groups' gaze densities correlate at {result.correlation:.3f}, "
        f"as a mean over {result.frames} frames."
    )
    say("Dispersion is how far a viewer looks from where the rest of the group does.")
    say("KS (Kolmogorov-Smirnov) is how far A and B differ, from 0 to 1; a small p says they do.")
