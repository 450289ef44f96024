import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from gazecast.codecs.registry import CODECS, codec_of
from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.output import check_outputs
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast.video.lossless import STANDARD_OUTPUT
from gazecast.video.picture import Frame, Source, VideoFormat
from gazecast_analysis import encode as offline
from gazecast_analysis.filtering import Filtered, save_lossless
from gazecast_cli.gaze_files import read_aligned, reading_options
from gazecast_cli.options import (
    DELAY_MS,
    PATH,
    ListCommand,
    Number,
    say_assumed,
    size_option,
    sound_option,
)
from gazecast_cli.previewing import Previewing, previewing_options, volumes_for
from gazecast_cli.setting_options import settings_options
from gazecast_cli.terminal import figure, print_pairs, progress_bar, say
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
    size: Size | None,
    sound: bool,
    previewing: Previewing,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Encode a video for a recorded viewer, around faces, or from previewers' gaze."""
    if not (gaze or previewing.previewers or settings.volumes or settings.attention == "face"):
        raise click.UsageError("Give --gaze, --previewers, --volumes or --attention face.")
    if not (output or previewing.filtered or previewing.save_volumes):
        raise click.UsageError("Missing option '--output' / '-o'.")
    if previewing.previewers and not codec_of(settings).has_qp:
        raise InputError(f"--previewers does not go with --codec {settings.codec}")
    if previewing.previewers and settings.attention != "gaze":
        raise InputError(f"--previewers does not go with --attention {settings.attention}")
    piped = previewing.filtered == STANDARD_OUTPUT
    check_outputs(
        [output, None if piped else previewing.filtered, previewing.save_volumes],
        [video, gaze, settings.volumes, settings.face_model, *previewing.previewers],
    )
    exact = codec_of(settings).exact_pixels
    file = VideoFile(video, size=size or (None, None), sound=sound, exact=exact)
    recording = None if gaze is None else read_aligned(gaze, reading)
    screen = _screen(file.format, recording, reading, settings)
    rows = []

    with volumes_for(file, previewing, settings.volumes, reading) as volumes:
        source: Source = file
        if previewing.save_volumes is not None:
            rows.append(("Wrote", str(previewing.save_volumes)))
        if volumes is not None:
            apply = previewing.apply or "qp"
            filtered = Filtered(
                file, volumes, settings.strength, spare_still=previewing.spare_still
            )
            source = file if apply == "qp" else filtered
            settings = dataclasses.replace(settings, volumes=None if apply == "filter" else volumes)
            if previewing.filtered is not None:
                with _progress("Filtering", file, frames) as progress:
                    save_lossless(
                        filtered, previewing.filtered, max_frames=frames, progress=progress
                    )
                rows.append(("Wrote", str(previewing.filtered)))
        if output is not None:
            with _progress("Encoding", file, frames) as progress:
                result = offline.encode(
                    source,
                    recording,
                    screen,
                    settings,
                    output,
                    delay_s=delay_ms / 1000,
                    max_frames=frames,
                    keyframe_every_s=keyframe_every_s or math.inf,
                    progress=progress,
                )
            rows += ("Wrote", str(output)), *_figures(result, windowed=volumes is None)
    if not piped:
        print_pairs(rows)


def _screen(
    video: VideoFormat, recording: Recording | None, reading: ReadOptions, settings: Settings
) -> Screen:
    geometry = recording.geometry if recording else reading.geometry
    screen = geometry.screen()
    shape = video.width / video.height * screen.size_mm[1] / screen.size_mm[0]
    if recording is None:
        if settings.attention == "face" and settings.distance_widths is None:
            say_assumed(geometry)
        return screen.part(min(shape, 1), min(1 / shape, 1))
    say_assumed(geometry)
    if abs(shape - 1) > 0.05:
        say("taking the video as stretched to fill the screen; if it was not, add --video-rect")
    return screen


@contextmanager
def _progress(verb: str, file: VideoFile, frames: int | None) -> Iterator[Callable[[Frame], None]]:
    total_s = file.duration_s
    if frames is not None:
        total_s = min(frames / file.format.fps, total_s or math.inf)
    with progress_bar(f"{verb} {file.path.name}", total_s) as advance:
        yield lambda frame: advance(frame.time_s)


def _figures(result: offline.Encoded, *, windowed: bool) -> Iterator[tuple[str, str]]:
    yield "Frames", f"{result.frames} in {result.seconds:.1f} s"
    if result.aegc is not None:
        yield "Containment", f"{result.aegc:.1f} % of gaze inside the window (AEGC)"
    if windowed:
        yield "Gain", figure(result.aprg, ".2f", " (APRG)")
    yield "Bitrate", f"{result.kbps:,.0f} kbit/s"
