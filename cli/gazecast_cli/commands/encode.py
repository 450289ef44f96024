"""`gazecast encode`: the live stream, written to a file."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import click

import gazecast_analysis
from gazecast.codecs.registry import CODECS
from gazecast.feedback.budget import MIN_KBPS
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.lossless import STANDARD_OUTPUT
from gazecast_analysis import Encoded, Previewing
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import (
    DELAY_MS,
    FPS,
    PATH,
    ListCommand,
    Number,
    size_option,
    sound_option,
)
from gazecast_cli.previewing import previewing_options
from gazecast_cli.setting_options import settings_options
from gazecast_cli.terminal import figure, print_pairs, progress_bar
from gazecast_trackers import ReadOptions

_SUFFIXES = ", ".join(f"{codec.suffix} for {name}" for name, codec in CODECS.items())


@click.command(cls=ListCommand)
@click.argument("video", type=PATH)
@click.option("--gaze", type=PATH, help="The viewer's recording.")
@click.option("--output", "-o", type=PATH, metavar="OUT", help=f"The file: {_SUFFIXES}.")
@click.option("--delay-ms", type=DELAY_MS, default=50, help="How late the gaze is.")
@click.option("--frames", type=click.IntRange(1), help="Stop after this many.")
@click.option(
    "--keyframe-every-s",
    type=Number(0, min_open=True),
    help="Add keyframes, for seeking. As on the live stream, there is otherwise only the first.",
)
@click.option(
    "--max-kbps",
    type=Number(MIN_KBPS),
    help="The most that the pictures may take. The periphery gives way first.",
)
@click.option(
    "--refresh/--no-refresh",
    default=Settings.refresh,
    help="Code a held picture, such as a slide, again when gaze leaves its sharp part.",
)
@click.option("--fps", type=FPS, help="A video's new rate, or the rate of numbered stills.")
@size_option
@sound_option
@previewing_options
@settings_options
@reading_options
def encode(
    video: Path,
    gaze: Path | None,
    output: Path | None,
    delay_ms: float,
    frames: int | None,
    keyframe_every_s: float | None,
    max_kbps: float | None,
    fps: float | None,
    size: Size | None,
    sound: bool,
    previewing: Previewing,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Encode a video for a recorded viewer, around faces, or from previewers' gaze.

    VIDEO is a file, or numbered stills such as 'f%03d.png'.
    """
    if not (gaze or previewing.previewers or settings.volumes or settings.attention == "face"):
        raise click.UsageError("Give --gaze, --previewers, --volumes or --attention face.")
    if not (output or previewing.filtered or previewing.save_volumes):
        raise click.UsageError("Missing option '--output' / '-o'.")
    with closing(_Bars()) as bars:
        result = gazecast_analysis.encode(
            video,
            output,
            gaze=gaze,
            settings=settings,
            reading=reading,
            delay_ms=delay_ms,
            frames=frames,
            keyframe_every_s=keyframe_every_s,
            max_kbps=max_kbps,
            size=size,
            fps=fps,
            sound=sound,
            previewing=previewing,
            progress=bars.show,
        )
    if previewing.filtered == STANDARD_OUTPUT:
        return
    written = previewing.save_volumes, previewing.filtered, output
    print_pairs(("Wrote", str(path)) for path in written if path is not None)
    if result is not None:
        print_pairs(_figures(result, windowed=not (previewing.previewers or settings.volumes)))


class _Bars:
    """One progress bar for each step in turn."""

    def __init__(self) -> None:
        self._step: str | None = None
        self._bar = ExitStack()

    def show(self, step: str, done_s: float, total_s: float | None) -> None:
        """Move the bar of this step, which replaces that of the step before."""
        if step != self._step:
            self.close()
            self._step = step
            self._advance = self._bar.enter_context(progress_bar(step, total_s))
        self._advance(done_s)

    def close(self) -> None:
        """Take the bar away."""
        self._bar.close()


def _figures(result: Encoded, *, windowed: bool) -> Iterator[tuple[str, str]]:
    yield "Frames", f"{result.frames} in {result.seconds:.1f} s"
    if result.refreshes:
        yield "Refreshes", f"{result.refreshes} more, where gaze moved while a picture was held"
    if result.left_out:
        yield "Left out", f"{result.left_out} of them repeat the one before, to keep to --max-kbps"
    if result.aegc is not None:
        held = " % of gaze inside the window (average eye-gaze containment, AEGC)"
        yield "Containment", figure(result.aegc, ".1f", held)
    if windowed:
        gain = " times less detail needed (average perceptual resolution gain, APRG)"
        yield "Gain", figure(result.aprg, ".2f", gain)
    yield "Bitrate", f"{result.kbps:,.0f} kbit/s"
