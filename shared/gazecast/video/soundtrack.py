"""A file's sound, on the clock of its pictures."""

import io
import itertools
import logging
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer

from gazecast.errors import InputError
from gazecast.video.lookahead import Lookahead
from gazecast.video.opener import Opener, Reading
from gazecast.video.sound import (
    BLOCK,
    BLOCK_S,
    RATE_HZ,
    SILENCE,
    SLACK_S,
    Samples,
    as_frame,
    placed,
)
from gazecast.video.splice import Packet

# What players expect to find beside H.264. Anything else becomes AAC.
_COPIED = ("aac", "mp3", "ac3", "eac3", "opus", "flac", "alac")
# Other containers' timestamps are not exact enough to copy by.
_COPIED_FROM = ("mov", "matroska")
# Decoders need a little sound from before the start, which MP4 and MOV can hide.
_LEAD_IN_S = {"mp4": 0.1, "mov": 0.1}
_AAC_BITS_PER_S = 192_000
_MAX_PACKET_S = 0.12

log = logging.getLogger(__name__)


class Soundtrack:
    """The sound of a `VideoFile`. Its time 0 is the first picture."""

    def __init__(self, opener: Opener, start_s: float) -> None:
        self._opener = opener
        self.start_s = start_s
        """The timestamp of the first picture."""
        self.loop_s = math.inf
        """The length of one pass, once the pictures have shown it and if they loop."""

    def blocks(self) -> Generator[Samples]:
        """Without end: silence follows the sound. Read it no sooner than the pictures."""
        count = 0
        for passes in itertools.count(1):
            with self._opener.open() as reading:
                for block in itertools.chain(self._decoded(reading), itertools.repeat(SILENCE)):
                    if (count + 0.5) * BLOCK_S >= passes * self.loop_s:
                        break
                    count += 1
                    yield block

    @contextmanager
    def added_to(self, output: OutputContainer) -> Iterator[Callable[[float], None]]:
        """Give a file this sound, as it is or else as AAC. Yields what writes it up to a time."""
        copy = self._can_be_copied(output.format.name)
        with self._opener.open() as reading:
            if copy:
                track = output.add_stream_from_template(_audio_of(reading))
                packets = self._copied(reading, track)
            else:
                track = output.add_stream("aac", RATE_HZ, layout="stereo", bit_rate=_AAC_BITS_PER_S)
                packets = self._converted(reading, track)
            upcoming = Lookahead(packets)

            def write_until(time_s: float) -> None:
                while (packet := next(upcoming.ahead(), None)) is not None:
                    if (packet.pts or 0) * packet.time_base >= time_s:
                        return
                    output.mux(next(upcoming))

            with closing(packets):
                yield write_until

    def _can_be_copied(self, output_format: str) -> bool:
        """Whether the format takes this sound, and it has no gap or overlap.

        Many players ignore the timestamps of sound, and would be out of step after either.
        """
        with self._opener.open() as reading:
            audio = _audio_of(reading)
            source_format = reading.container.format.name.partition(",")[0]
            if audio.codec.canonical_name not in _COPIED or source_format not in _COPIED_FROM:
                return False
            try:
                with av.open(io.BytesIO(), "w", output_format) as trial:
                    trial.add_stream_from_template(audio)
                    trial.start_encoding()
                return _is_unbroken(reading)
            except (av.FFmpegError, ValueError):
                return False

    def _copied(self, reading: Reading, track: AudioStream) -> Generator[Packet]:
        lead_in_s = _LEAD_IN_S.get(track.container.format.name, 0)
        for packet in _sound_packets(reading):
            assert packet.pts is not None
            pts = packet.pts - round(self.start_s / packet.time_base)
            if pts * packet.time_base >= -lead_in_s:
                packet.pts = pts
                packet.dts = pts
                packet.stream = track
                yield packet

    def _converted(self, reading: Reading, track: AudioStream) -> Generator[Packet]:
        for index, block in enumerate(self._decoded(reading)):
            frame = as_frame(block)
            frame.pts = index * BLOCK
            yield from track.encode(frame)
        yield from track.encode()

    def _decoded(self, reading: Reading) -> Iterator[Samples]:
        try:
            yield from placed(_sound_frames(reading), self.start_s)
        except (av.FFmpegError, ValueError) as error:
            log.warning("the rest of the sound cannot be converted, and is left out (%s)", error)


def _audio_of(reading: Reading) -> AudioStream:
    if reading.audio is None:
        raise InputError("the video has changed since it was opened, and lost its sound")
    return reading.audio


def _sound_packets(reading: Reading) -> Iterator[Packet]:
    """As far as the file can be read. The pictures' reader is the one to report damage."""
    return (packet for packet in reading.packets() if packet.stream is reading.audio)


def _sound_frames(reading: Reading) -> Iterator[av.AudioFrame]:
    audio = _audio_of(reading)
    for packet in itertools.chain(_sound_packets(reading), [None]):
        with suppress(av.FFmpegError):  # It leaves a gap.
            yield from audio.decode(packet)


def _is_unbroken(reading: Reading) -> bool:
    """Whether each packet of sound starts where the one before it ends."""
    last: Packet | None = None
    for packet in _sound_packets(reading):
        if packet.pts is None:
            return False
        if last is not None and last.pts is not None:
            step_s = (packet.pts - last.pts) * packet.time_base
            if not 0 < step_s <= _length_s(last, _audio_of(reading)) + SLACK_S:
                return False
        last = packet
    return not reading.splicer.repaired


def _length_s(packet: Packet, audio: AudioStream) -> float:
    # MP4 hides a gap in the duration of the packet before it, so the codec's word comes first.
    if audio.codec_context.frame_size and audio.rate:
        return audio.codec_context.frame_size / audio.rate
    return min(float((packet.duration or 0) * packet.time_base), _MAX_PACKET_S)
