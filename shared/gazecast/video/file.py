"""A video file as a source."""

import itertools
import logging
import math
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import av
from av.stream import Stream

from gazecast.errors import InputError, require_range
from gazecast.settings import MAX_FPS, MIN_FPS
from gazecast.video.convert import Converter, Size, output_format
from gazecast.video.deinterlace import deinterlaced
from gazecast.video.opener import FALLBACK_FPS, Opener, Reading
from gazecast.video.picture import UNSPECIFIED, Frame
from gazecast.video.soundtrack import Soundtrack
from gazecast.video.splice import SOUND_OVERHANG_S
from gazecast.video.streams import PictureDecoder, is_cover
from gazecast.video.timing import PictureClock, Stamped, looped, resampled

# If none of so many first pictures has a timestamp, sound is taken to start with them.
_MAX_UNSTAMPED = 600
# Less sound than this before the first picture is only a matter of how the file was cut.
_NOTABLE_LEAD_S = 0.5
# From one picture to the next, this share of the memory of timestamps out of order remains.
_DISORDER_KEPT = 0.95

log = logging.getLogger(__name__)


class VideoFile:
    """Any file that FFmpeg reads, or numbered stills such as `f%03d.png`."""

    def __init__(
        self,
        path: Path,
        *,
        size: Size = (None, None),
        fps: float | None = None,
        loop: bool = False,
        sound: bool = True,
        exact: bool = False,
    ) -> None:
        """Raises `InputError` unless the first picture can be decoded and converted.

        `fps` is a new rate for a file, and the rate of stills. `exact` keeps the file's own layout
        of pixels, for a codec that can take it. With `sound`, the last picture is held until the
        sound ends.
        """
        if fps is not None:
            require_range("fps", fps, MIN_FPS, MAX_FPS)
        self.path = path
        self._opener = Opener(path, fps or FALLBACK_FPS)
        self._new_fps = fps if self._opener.stills is None else None
        self._loop = loop
        self._warned: set[str] = set()
        self.soundtrack: Soundtrack | None = None
        with self._opener.open() as reading:
            clock = PictureClock(reading.steady_fps)
            frames = clock.frames(_pictures(reading, lambda damage: None, warn=True))
            first = next(frames, None)
            if first is None:
                raise InputError(f"{path} is corrupt or empty: none of its pictures can be decoded")
            rate = fps or reading.fps
            self.format = output_format(first.picture, first.pixel_aspect, size, rate, exact=exact)
            # Mapping HDR takes seconds to set up, and is no reason for a picture to be refused.
            first.picture.color_trc = UNSPECIFIED
            first.picture.color_primaries = UNSPECIFIED
            self._convert(Converter(self.format), first)
            if sound and reading.audio is not None:
                for _ in itertools.islice(frames, _MAX_UNSTAMPED):
                    if clock.origin_s is not None:
                        break
                self._add_sound(reading, clock.origin_s)
            elif sound and any(not each.codec_context for each in reading.container.streams.audio):
                log.warning("FFmpeg cannot decode the sound of %s, so it is left out", path)
            self._pictures_s = None if is_cover(reading.video) else _duration_s(reading.video)
            self.duration_s = self._stated_duration_s(reading)
            """Of one pass, if the file says."""
        if self._opener.stills is not None and fps is None:
            log.warning("showing the stills at %g a second; set their rate with --fps", rate)

    def frames(self) -> Generator[Frame]:
        """Play from the start. Each call is independent of the others."""
        frames = looped(self._one_pass) if self._loop else self._one_pass()
        if self._new_fps is not None:
            frames = resampled(frames, self._new_fps)
        converter = Converter(self.format)
        decoded = None
        for frame in frames:
            if frame.picture is not decoded:
                decoded = frame.picture
                converted = self._convert(converter, frame)
            yield frame._replace(picture=converted, pixel_aspect=1.0)

    def packet_sizes(self) -> Iterator[int]:
        """The bytes of each coded picture."""
        with self._opener.open() as reading:
            yield from (
                packet.size for packet in reading.packets() if packet.stream is reading.video
            )

    def whole_duration_s(self) -> float | None:
        """Like `duration_s`, but also right for joined broadcasts, which it must read through."""
        with self._opener.open() as reading:
            if not reading.may_restart:
                return self.duration_s
            for _ in reading.packets():
                pass
            end_s = reading.splicer.pictures_end_s
            if self.soundtrack is not None:
                end_s = max(end_s, reading.splicer.sound_end_s - SOUND_OVERHANG_S)
            return end_s - _start_s(reading.video) if reading.splicer.repaired else self.duration_s

    def _add_sound(self, reading: Reading, origin_s: float | None) -> None:
        assert reading.audio is not None
        sound_start_s = _start_s(reading.audio)
        if origin_s is None or is_cover(reading.video):
            origin_s = sound_start_s
        self.soundtrack = Soundtrack(self._opener, origin_s)
        if origin_s - sound_start_s > _NOTABLE_LEAD_S:
            log.warning(
                "%s has %.1f s of sound before its first picture, which is left out",
                self.path,
                origin_s - sound_start_s,
            )

    def _stated_duration_s(self, reading: Reading) -> float | None:
        if self.soundtrack is None or reading.audio is None:
            return self._pictures_s
        sound_s = _duration_s(reading.audio)
        if sound_s is not None:
            sound_s += _start_s(reading.audio) - self.soundtrack.start_s
            if sound_s > (self._pictures_s or 0) + SOUND_OVERHANG_S:
                return sound_s
        return self._pictures_s

    def _one_pass(self) -> Iterator[Frame]:
        with self._opener.open() as reading:
            reading.video.thread_type = "AUTO"
            yield from deinterlaced(self._timed(reading))

    def _timed(self, reading: Reading) -> Iterator[Frame]:
        clock = PictureClock(reading.steady_fps)
        for frame in clock.frames(_pictures(reading, self._report_damage, warn=False)):
            if clock.repaired or reading.splicer.repaired:
                self._warn_once(
                    "timestamps",
                    "has timestamps that repeat, stray or restart; they have been mended",
                )
            yield self._last(frame, reading) if clock.ended else frame

    def _last(self, frame: Frame, reading: Reading) -> Frame:
        """The last frame of a pass, held until the sound ends."""
        end_s = frame.time_s + frame.duration_s
        stated_s = None if "timestamps" in self._warned else self._pictures_s
        if stated_s is not None and end_s < stated_s - max(0.5, 4 / reading.fps):
            self._report_damage(f"it ends after {end_s:.1f} s of its {stated_s:.1f} s")
        if self.soundtrack is not None:
            sound_end_s = reading.splicer.sound_end_s - self.soundtrack.start_s
            if sound_end_s > end_s + SOUND_OVERHANG_S:
                end_s = sound_end_s
            if self._loop:
                self.soundtrack.loop_s = end_s
        return frame._replace(duration_s=end_s - frame.time_s)

    def _convert(self, converter: Converter, frame: Frame) -> av.VideoFrame:
        try:
            return converter.convert(frame.picture, frame.pixel_aspect)
        except InputError as error:
            raise InputError(f"cannot play {self.path}: {error}") from error

    def _report_damage(self, what: str) -> None:
        self._warn_once("damage", f"is damaged: {what}")

    def _warn_once(self, topic: str, finding: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning("%s %s", self.path, finding)


class _StampChoice:
    """Chooses between the time at which a picture is to be shown and that of its decoding."""

    def __init__(self, container_format: str) -> None:
        # These store only decoding times. With B-frames, FFmpeg's best effort is out at first.
        self._only_decoding = container_format in ("avi", "asf")
        self._last = -math.inf
        self._disorder = 0.0

    def of(self, picture: av.VideoFrame) -> int | None:
        """The picture's timestamp, in its stream's ticks."""
        if self._only_decoding or picture.pts is None:
            return picture.dts
        # Some files give pictures their times in the order of decoding. FFmpeg's best effort mends
        # that, but after a single stray it also turns to decoding times, which may be guesses.
        self._disorder *= _DISORDER_KEPT
        if picture.pts < self._last:
            self._disorder += 1
        self._last = picture.pts
        return picture.best_effort_timestamp if self._disorder > 1.5 else picture.pts


def _pictures(
    reading: Reading, on_damage: Callable[[str], None], *, warn: bool
) -> Iterator[Stamped]:
    """Every picture that can be had. As players do, carry on past damage."""
    video = reading.video
    decoder = PictureDecoder(video, warn=warn)
    tick_s = float(video.time_base or 0)
    stamps = _StampChoice(reading.container.format.name)
    packets = (packet for packet in reading.packets() if packet.stream is video)
    for packet in itertools.chain(packets, [None]):
        # Where broadcasts were joined, whole packets are marked as corrupt.
        incomplete = packet is not None and packet.is_corrupt and not reading.may_restart
        try:
            for picture, pixel_aspect in decoder.decode(packet):
                incomplete = incomplete or picture.is_corrupt
                stamp = stamps.of(picture)
                stamp_s = None if stamp is None else stamp * tick_s
                yield Stamped(picture, stamp_s, picture.duration * tick_s, pixel_aspect)
        except av.FFmpegError:
            on_damage("some pictures cannot be decoded and are left out")
        if incomplete:
            on_damage("some pictures are incomplete")
    if reading.error is not None:
        on_damage(f"it cannot be read to its end ({reading.error.strerror})")


def _start_s(stream: Stream) -> float:
    return float((stream.start_time or 0) * (stream.time_base or 0))


def _duration_s(stream: Stream) -> float | None:
    """What the file states."""
    avi_video = stream.container.format.name == "avi" and stream.type == "video"
    if avi_video and stream.frames and stream.time_base:
        return float(stream.frames * stream.time_base)  # `duration` shrinks with a cut file.
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return None
    # Matroska's tag is where the stream ends, not how long it is.
    return hours * 3600 + minutes * 60 + seconds - _start_s(stream)
