"""`gazecast report`: results as one page."""

from pathlib import Path

import click

from gazecast.settings import PRESETS, Settings
from gazecast_analysis.report.build import write_report
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import PATH, say_assumed
from gazecast_cli.setting_options import prediction_options
from gazecast_cli.terminal import print_pairs, progress_bar
from gazecast_trackers import ReadOptions


@click.command()
@click.argument("paths", metavar="INPUT...", type=PATH, nargs=-1, required=True)
@click.option("--output", "-o", type=PATH, required=True, metavar="F.html", help="Where to write.")
@click.option("--source", type=PATH, metavar="VIDEO", help="What a recorded stream was made from.")
@click.option("--plots", type=PATH, metavar="DIR", help="A new folder, for PNG, SVG and CSV.")
@click.option("--title", default="gazecast report", help="The page's heading.")
@click.option(
    "--preset",
    type=click.Choice(PRESETS),
    default=Settings.preset,
    help="The x264 preset of a recorded stream.",
)
@prediction_options
@reading_options
def report(
    paths: tuple[Path, ...],
    output: Path,
    source: Path | None,
    plots: Path | None,
    title: str,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Make one self-contained HTML page of results.

    INPUT is a folder from `view --keep` or any of its files, the JSON of `evaluate` or `quality`,
    or gaze. Gaze alone is evaluated at six delays.
    """
    write_report(
        paths,
        output,
        title=title,
        settings=settings,
        reading=reading,
        source=source,
        plots=plots,
        stage=progress_bar,
        on_geometry=say_assumed,
    )
    print_pairs(("Wrote", str(path)) for path in (output, plots) if path is not None)
