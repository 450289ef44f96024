"""All that `gazecast encode` does: from the names of files to finished outputs."""

import dataclasses
import logging
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gazecast.attention.volumes import Volumes
from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Geometry, Screen
from gazecast.output import OutputError, check_outputs
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast.video.lossless import STANDARD_OUTPUT, check_lossless
from gazecast.video.picture import Frame, Source, VideoFormat
from gazecast.video.stills import files_of
from gazecast_analysis.encode import Encoded
from gazecast_analysis.encode import encode as encode_source
from gazecast_analysis.filtering import Filtered, save_lossless
from gazecast_analysis.previewers import build_volumes
from gazecast_analysis.previewing import Previewing
from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings.aligned import read_aligned

Progress = Callable[[str, float, float | None], None]
"""Takes the name of a step, the seconds of video that it has done, and their total if known."""

log = logging.getLogger(__name__)


def encode(
    video_path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None,
    *,
    gaze: str | os.PathLike[str] | Recording | None = None,
    settings: Settings | None = None,
    reading: ReadOptions | None = None,
    delay_ms: float = 50,
    frames: int | None = None,
    keyframe_every_s: float | None = None,
    max_kbps: float | None = None,
    size: Size | None = None,
    fps: float | None = None,
    sound: bool = True,
    previewing: Previewing | None = None,
    progress: Progress = lambda step, done_s, total_s: None,
) -> Encoded | None:
    """Write a video as the live server would have sent it to a recorded viewer.

    Args:
        video_path: A video file, or numbered stills such as `f%03d.png`.
        output: The file to write. Its suffix, such as .mp4 or .mkv, sets its format. It may be
            None if `previewing` names another output.
        gaze: The viewer's recording, or its file. Its time 0 is the first picture. It may be None
            if `settings` name faces or volumes, or `previewing` names previewers.
        settings: The codec, its quality, and how the sharp window is predicted.
        reading: How to read files of gaze, and what is known of the screen.
        delay_ms: How old gaze is when the frame that follows it appears.
        frames: Stop after this many of the video's pictures.
        keyframe_every_s: Add keyframes, for seeking. Otherwise there is only the first.
        max_kbps: The most that the pictures may take, to within 5 % over ten seconds.
        size: Scale to this width and height. One that is None follows from the other.
        fps: Drop or repeat pictures to reach this rate. Numbered stills are shown at it.
        sound: Whether the video's sound is kept.
        previewing: Foveate for anyone, from where earlier viewers looked.
        progress: Is told how far each step has come.

    Returns:
        The figures of `output`, or None without one.

    Raises:
        GazecastError: An input cannot be used, or an output cannot be written. In the second
            case all the other outputs are written first.
    """
    settings = settings or Settings()
    reading = reading or ReadOptions()
    previewing = previewing or Previewing()
    coded_path = _path(output)
    filtered_path = _path(previewing.filtered)
    volumes_path = _path(previewing.save_volumes)
    gaze_path = None if isinstance(gaze, Recording) else _path(gaze)

    previewing.check(settings)
    previewers = [Path(file) for file in previewing.previewers]
    if gaze is None and not (previewers or settings.volumes or settings.attention == "face"):
        raise InputError("there is nothing to follow; give gaze, previewers, volumes or faces")
    if not (coded_path or filtered_path or volumes_path):
        raise InputError("there is nothing to write; name an output")
    if frames is not None and frames < 1:
        raise InputError(f"frames must be at least 1, not {frames}")
    if keyframe_every_s is not None and not keyframe_every_s > 0:
        raise InputError(f"keyframe_every_s must be above 0, not {keyframe_every_s:g}")
    video_files = files_of(Path(video_path))
    check_outputs(
        [coded_path, None if filtered_path == STANDARD_OUTPUT else filtered_path, volumes_path],
        [*video_files, gaze_path, settings.volumes, settings.face_model, *previewers],
    )

    exact = codec_of(settings).exact_pixels
    file = VideoFile(Path(video_path), size=size or (None, None), fps=fps, sound=sound, exact=exact)
    if filtered_path is not None:
        check_lossless(filtered_path, file.format)
    recording = gaze if isinstance(gaze, Recording) else None
    if gaze_path is not None:
        recording = read_aligned(gaze_path, reading)
    screen = _screen(file.format, recording, reading, settings)
    outputs = _Outputs()
    result = None
    with ExitStack() as stack:
        volumes = settings.volumes
        if volumes is not None:
            Volumes(volumes).check(file.format, file.whole_duration_s())
        if volumes_path is not None:
            with outputs.writing(volumes_path):
                volumes = _find_volumes(file, previewers, reading, volumes_path, progress)
        if previewers and volumes is None and (coded_path or filtered_path):
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gazecast-"))
            volumes = _find_volumes(file, previewers, reading, Path(folder, "v.gcv"), progress)

        source: Source = file
        if volumes is not None:
            blurred = Filtered(file, volumes, settings.strength, spare_still=previewing.spare_still)
            if previewing.apply in ("filter", "both"):
                source = blurred
            if previewing.apply == "filter":
                volumes = None
            settings = dataclasses.replace(settings, volumes=volumes)
            if filtered_path is not None:
                on_frame = _reporter(progress, "Filtering", file, frames)
                with outputs.writing(filtered_path):
                    save_lossless(blurred, filtered_path, max_frames=frames, progress=on_frame)
        if coded_path is not None:
            with outputs.writing(coded_path):
                result = encode_source(
                    source,
                    recording,
                    screen,
                    settings,
                    coded_path,
                    delay_s=delay_ms / 1000,
                    max_frames=frames,
                    keyframe_every_s=keyframe_every_s or math.inf,
                    max_kbps=max_kbps,
                    progress=_reporter(progress, "Encoding", file, frames),
                )
    outputs.raise_failures()
    return result


class _Outputs:
    """Remembers which outputs could not be written, so that the rest still are."""

    def __init__(self) -> None:
        self._written: list[Path] = []
        self._failures: list[OutputError] = []

    @contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        """A failure to write ends only this block."""
        try:
            yield
        except OutputError as error:
            self._failures.append(error)
        else:
            self._written.append(path)

    def raise_failures(self) -> None:
        """Raise one `OutputError` for all the failures, if there were any."""
        if self._failures:
            message = "; ".join(map(str, self._failures))
            if self._written:
                message += f" (but wrote {' and '.join(map(str, self._written))})"
            raise OutputError(message) from self._failures[0]


def _path(name: str | os.PathLike[str] | None) -> Path | None:
    return None if name is None else Path(name)


def _find_volumes(
    file: VideoFile, previewers: list[Path], reading: ReadOptions, path: Path, progress: Progress
) -> Path:
    video_s = file.whole_duration_s()
    build_volumes(
        (read_aligned(previewer, reading) for previewer in previewers),
        file.format,
        path,
        video_s=video_s,
        progress=lambda done_s: progress("Finding volumes of interest", done_s, video_s),
    )
    return path


def _reporter(
    progress: Progress, verb: str, file: VideoFile, frames: int | None
) -> Callable[[Frame], None]:
    total_s = file.duration_s
    if frames is not None:
        total_s = min(frames / file.format.fps, total_s or math.inf)
    return lambda frame: progress(f"{verb} {file.path.name}", frame.time_s, total_s)


def _screen(
    video: VideoFormat, recording: Recording | None, reading: ReadOptions, settings: Settings
) -> Screen:
    """The part of the screen that the video fills."""
    geometry = reading.geometry
    if recording is not None:
        geometry = recording.geometry.over(geometry)
    screen = geometry.screen()
    shape = video.width / video.height * screen.size_mm[1] / screen.size_mm[0]
    if recording is None:
        if settings.attention == "face" and settings.distance_widths is None:
            _say_assumed(geometry)
        return screen.part(min(shape, 1), min(1 / shape, 1))
    _say_assumed(geometry)
    if abs(shape - 1) > 0.05:
        log.info(
            "taking the video as stretched to fill the screen; if it was not, add --video-rect"
        )
    return screen


def _say_assumed(geometry: Geometry) -> None:
    if flags := geometry.assumed_flags():
        log.info("assuming %s", flags)
