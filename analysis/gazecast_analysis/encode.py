"""Encodes a video as the live server would have for a recorded viewer."""

import itertools
import logging
import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError
from gazecast.feedback.loop import GazeLoop
from gazecast.foveator import Foveator
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.settings import Settings
from gazecast.video.picture import Frame, Source
from gazecast_analysis.playback import DelayedPlayback

_TICK_S = 5e-5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Encoded:
    frames: int
    seconds: float
    kbps: float
    aegc: float | None
    aprg: float | None


def encode(
    source: Source,
    recording: Recording | None,
    screen: Screen,
    settings: Settings,
    output: Path,
    *,
    delay_s: float = 0.05,
    max_frames: int | None = None,
    keyframe_every_s: float = math.inf,
    progress: Callable[[Frame], None] = lambda frame: None,
) -> Encoded:
    """Write one frame for each of the source's. The first is shown at the recording's time 0.

    With no recording, `settings` must name faces or volumes, or the picture is uniform.
    """
    video = source.format
    playback = DelayedPlayback(recording, screen, video.fps, settings, delay_s)
    playback.loop.foveate = bool(recording or settings.volumes or settings.attention == "face")
    size, end_s, keyframe_s = 0, 0.0, 0.0
    sound = source.soundtrack
    write_sound_until = None
    with ExitStack() as stack:
        foveator = stack.enter_context(closing(Foveator(video, playback.loop, settings)))
        writer = stack.enter_context(codec_of(settings).write_file(output, video))
        if sound and writer.container is None:
            log.warning("a %s file holds no sound, so it is left out", settings.codec)
        elif sound and writer.container is not None:
            write_sound_until = stack.enter_context(sound.added_to(writer.container))
        frames = stack.enter_context(closing(source.frames()))
        for frame in itertools.islice(frames, max_frames):
            keyframe = frame.time_s + frame.duration_s / 2 >= keyframe_s + keyframe_every_s
            if keyframe:
                keyframe_s = frame.time_s
            foveator.load(frame.picture, frame.time_s, frame.pass_s)
            coded = foveator.encode(playback.prepare(frame.time_s), keyframe=keyframe)
            playback.loop.shown(coded.plan, frame.time_s)
            writer.write(coded.data, frame.time_s, frame.duration_s)
            size += len(coded.data)
            end_s = frame.time_s + frame.duration_s
            if write_sound_until is not None:
                write_sound_until(end_s)
            progress(frame)
        playback.finish(end_s)
    score = playback.loop.score
    if settings.attention == "face":
        if score.radius_deg is None:
            log.warning("no face was found, so all of the video is uniform")
    elif recording and not settings.volumes:
        _warn_of_missing_gaze(recording, end_s)
    return Encoded(writer.frames, end_s, size * 8 / end_s / 1000, score.aegc, score.aprg)


def _warn_of_missing_gaze(recording: Recording, end_s: float) -> None:
    known_s = recording.time_s[recording.valid]
    known_s = known_s[(known_s >= 0) & (known_s <= end_s)]
    if not known_s.size:
        log.warning("there is no valid gaze while the video plays, so all of it is uniform")
    elif known_s[0] > 1 or known_s[-1] < end_s - 1:
        log.warning(
            "gaze covers only %.1f to %.1f s of the video's %.1f s; the rest is uniform",
            *(known_s[0], known_s[-1], end_s),
        )


def uniform_size(
    source: Source,
    settings: Settings,
    times_s: Iterable[float],
    progress: Callable[[Frame], None] = lambda frame: None,
) -> int:
    """The bytes that the frames at `times_s` take with the window's QP everywhere."""
    wanted = sorted(times_s, reverse=True)
    blind = GazeLoop(Screen(), source.format.fps, settings)
    blind.foveate = False
    foveator = Foveator(source.format, blind, settings)
    size = 0
    with closing(source.frames()) as frames:
        for frame in frames:
            if not wanted:
                break
            # Refreshes fall between the source's frames, and a uniform stream needs none.
            while wanted and wanted[-1] < frame.time_s - _TICK_S:
                wanted.pop()
            if wanted and wanted[-1] <= frame.time_s + _TICK_S:
                wanted.pop()
                foveator.load(frame.picture)
                size += len(foveator.encode(frame.time_s).data)
                progress(frame)
    if not size:
        raise InputError("the source has changed since it was played")
    return size
