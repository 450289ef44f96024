"""`gazecast quality`."""

from pathlib import Path

import click

from gazecast.settings import PRESETS, Settings
from gazecast.video.convert import Size
from gazecast_analysis.quality.judge import judge_quality
from gazecast_analysis.quality.ratings import correlations, read_ratings
from gazecast_analysis.results import VERSION, Quality, QualitySet, as_json
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import FPS, PATH, ListCommand, say_assumed, size_option
from gazecast_cli.terminal import figure, plain, print_pairs, print_table, progress_bar
from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings.aligned import read_aligned


@click.command(cls=ListCommand)
@click.argument("reference", type=PATH)
@click.argument("tests", metavar="TEST...", type=PATH, nargs=-1, required=True)
@click.option(
    "--gaze", type=PATH, multiple=True, required=True, metavar="FILE...", help="The viewers."
)
@click.option("--frames", type=click.IntRange(1), help="Judge only the first so many.")
@click.option("--fps", type=FPS, help="The reference's new rate, or the rate of numbered stills.")
@size_option
@click.option("--ratings", type=PATH, metavar="F.csv", help="Correlate with these: file,rating.")
@click.option(
    "--saving/--no-saving",
    default=None,
    help="Compare with uniform x264, which is slow.  [default: for one TEST]",
)
@click.option("--preset", type=click.Choice(PRESETS), default=Settings.preset, help="Of that x264.")
@click.option("--luminance", type=float, default=100, help="The screen's, in cd/m², for Qm.")
@click.option("--json", "json_wanted", is_flag=True, help="Print one JSON object.")
@reading_options
def quality(
    reference: Path,
    tests: tuple[Path, ...],
    gaze: tuple[Path, ...],
    frames: int | None,
    fps: float | None,
    size: Size | None,
    ratings: Path | None,
    saving: bool | None,
    preset: str,
    luminance: float,
    json_wanted: bool,
    reading: ReadOptions,
) -> None:
    """Judge pictures or videos against their reference, by where people looked.

    If `encode` was given --size or --fps, give the same here: they apply to the reference.
    """
    rated = {} if ratings is None else read_ratings(ratings, tests)
    viewers = [read_aligned(path, reading) for path in gaze]
    for geometry in dict.fromkeys(viewer.geometry for viewer in viewers):
        say_assumed(geometry)
    if saving is None:
        saving = len(tests) == 1
    results: list[Quality] = []
    with progress_bar("Judging", len(tests)) as advance:
        for test in tests:
            results.append(
                judge_quality(
                    reference,
                    test,
                    viewers,
                    max_frames=frames,
                    fps=fps,
                    size=size or (None, None),
                    preset=preset if saving else None,
                    luminance=luminance,
                    progress=lambda fraction: advance(len(results) + fraction),
                )
            )
            results[-1].rating = rated.get(test)
    together = QualitySet(VERSION, results, correlations(results))
    if json_wanted:
        click.echo(as_json(together if len(tests) > 1 else results[0]))
    elif len(tests) > 1:
        print_table([[plain(cell) for cell in row] for row in together.table("-")])
    else:
        _print_one(results[0])


def _print_one(result: Quality) -> None:
    def saved(percent: float | None) -> str:
        if result.preset is None:
            return ""
        if percent is None:
            return "; beyond the range of uniform x264"
        more = "fewer" if percent >= 0 else "more"
        return (
            f"; {abs(percent):.0f} % {more} bits than uniform x264 ({result.preset}) of that PSNR"
        )

    rate = f"{result.bytes:,} bytes" if result.kbps is None else f"{result.kbps:,.0f} kbit/s"
    area = f"{result.gazing_area.sub_regions} of 256 sub-regions"
    print_pairs(
        [
            ("Test", f"{result.width}x{result.height}, {result.frames} frames, {rate}"),
            ("Gaze", f"{result.looks:,} looks by {result.viewers}"),
            ("At gaze", f"{result.gaze_psnr:.2f} dB{saved(result.gaze_saving)}"),
            ("Weighted", f"{result.weighted_psnr:.2f} dB{saved(result.weighted_saving)}"),
            ("Whole", f"{result.psnr:.2f} dB, SSIM {result.ssim:.4f}"),
            ("Qm", f"{figure(result.qm_gazing_area, '.3g')} at worst in the gazing area ({area})"),
            ("", f"{figure(result.qm_whole, '.3g')} at worst in the whole picture"),
        ]
    )
    click.echo()
    rings = [
        [f"{ring.from_deg:g} to {ring.to_deg:g}", f"{ring.psnr:.2f}", f"{ring.ssim:.4f}"]
        for ring in result.by_eccentricity
    ]
    print_table([["Degrees from gaze", "PSNR dB", "SSIM"], *rings])
