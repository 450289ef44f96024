"""Encodes a video as the live server would have for a recorded viewer."""

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

from gazecast.codecs.codec import FrameWriter
from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError
from gazecast.feedback.loop import GazeLoop
from gazecast.foveator import Foveator
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.settings import Settings
from gazecast.video.picture import Frame, Source
from gazecast_analysis.playback import DelayedPlayback

HELD_S = 0.15
"""A picture that stays up for longer than this is held, like a slide, and may be refreshed."""
# As on the live stream.
_REFRESH_HZ = 60
_TICK_S = 5e-5
_TOLERANCE = 1.05

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Encoded:
    """What `encode` wrote."""

    frames: int
    """How many of the source's pictures there are."""
    seconds: float
    kbps: float
    """The bitrate of the pictures, without the sound."""
    aegc: float | None
    """The per cent of gaze samples that were inside the sharp window. None without gaze."""
    aprg: float | None
    """How many times less detail the picture needed than a uniform one. None without a window."""
    refreshes: int = 0
    """How many more frames repeat a held picture, because gaze moved while it was up."""
    left_out: int = 0
    """How many of the pictures a repeat of an earlier one stands for, to keep to the bitrate."""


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
    max_kbps: float | None = None,
    progress: Callable[[Frame], None] = lambda frame: None,
) -> Encoded:
    """Code a source that is already open. `gazecast_analysis.encode` starts from file names.

    Each picture becomes one frame, and the first is shown at the recording's time 0. A picture
    that is held is coded again whenever gaze leaves its sharp part. With no recording, `settings`
    must name faces or volumes, or the picture is uniform. `max_kbps` is `Foveator`'s.
    """
    video = source.format
    playback = DelayedPlayback(recording, screen, video.fps, settings, delay_s)
    playback.loop.foveate = bool(recording or settings.volumes or settings.attention == "face")
    pictures = 0
    left_out = 0
    size = 0
    end_s = 0.0
    keyframe_s = 0.0
    with ExitStack() as stack:
        foveator = stack.enter_context(Foveator(video, playback.loop, settings, max_kbps=max_kbps))
        writer = stack.enter_context(codec_of(settings).write_file(output, video))
        write_sound_until = stack.enter_context(_sound_writer(source, writer, output))
        frames = stack.enter_context(closing(source.frames()))
        for frame in itertools.islice(frames, max_frames):
            keyframe = frame.time_s + frame.duration_s / 2 >= keyframe_s + keyframe_every_s
            if keyframe:
                keyframe_s = frame.time_s
            foveator.load(frame.picture, frame.time_s, frame.pass_s)
            for data, time_s, end_s in _codings(
                foveator, playback, frame, keyframe=keyframe, refresh=settings.refresh
            ):
                writer.write(data, time_s, end_s - time_s)
                write_sound_until(end_s)
                size += len(data)
            pictures += 1
            left_out += foveator.behind
            progress(frame)
        playback.finish(end_s)
    kbps = size * 8 / end_s / 1000
    if max_kbps is not None and kbps > _TOLERANCE * max_kbps:
        log.warning(
            "the video takes %.0f kbit/s, above its limit: it is too short to pay for its largest "
            "frames; raise --max-kbps, or add --size",
            kbps,
        )
    score = playback.loop.score
    if settings.attention == "face":
        if score.radius_deg is None:
            log.warning("no face was found, so all of the video is uniform")
    elif recording and not settings.volumes:
        _warn_of_missing_gaze(recording, end_s)
    return Encoded(
        frames=pictures,
        seconds=end_s,
        kbps=kbps,
        aegc=score.aegc,
        aprg=score.aprg,
        refreshes=writer.frames - pictures,
        left_out=left_out,
    )


def _codings(
    foveator: Foveator, playback: DelayedPlayback, frame: Frame, *, keyframe: bool, refresh: bool
) -> Iterator[tuple[bytes, float, float]]:
    """Code the loaded picture, and refresh it if it is held. Yields bytes, start and end."""
    shown_s = frame.time_s
    coded = foveator.encode(playback.prepare(shown_s), keyframe=keyframe)
    playback.loop.shown(coded.plan, shown_s)
    if (refresh or foveator.behind) and frame.duration_s > HELD_S:
        for tick in range(1, math.floor(frame.duration_s * _REFRESH_HZ)):
            tick_s = frame.time_s + tick / _REFRESH_HZ
            planned_s = playback.prepare(tick_s)
            outdated = refresh and playback.loop.outdated(coded.plan, planned_s)
            if (outdated or foveator.behind) and not foveator.wait_s(planned_s):
                yield coded.data, shown_s, tick_s
                shown_s = tick_s
                coded = foveator.encode(planned_s)
                playback.loop.shown(coded.plan, shown_s)
    yield coded.data, shown_s, frame.time_s + frame.duration_s


def _sound_writer(
    source: Source, writer: FrameWriter, output: Path
) -> AbstractContextManager[Callable[[float], None]]:
    if source.soundtrack is not None:
        if writer.container is not None:
            return source.soundtrack.added_to(writer.container)
        log.warning("a file such as %s holds no sound, so it is left out", output.name)
    return nullcontext(lambda time_s: None)


def _warn_of_missing_gaze(recording: Recording, end_s: float) -> None:
    known_s = recording.time_s[recording.valid]
    known_s = known_s[(known_s >= 0) & (known_s <= end_s)]
    if not known_s.size:
        log.warning("there is no valid gaze while the video plays, so all of it is uniform")
    elif known_s[0] > 1 or known_s[-1] < end_s - 1:
        log.warning(
            "gaze covers only %.1f to %.1f s of the video's %.1f s; the rest is uniform",
            known_s[0],
            known_s[-1],
            end_s,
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
