"""Puts H.264 frames and Opus packets into an MP4 file as they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer

from gazecast.codecs.h264.stream import CLOCK_HZ, is_keyframe
from gazecast.errors import InputError
from gazecast.output import atomic_output
from gazecast.video.sound import BLOCK, RATE_HZ


class Mp4Writer:
    def __init__(self, container: OutputContainer, width: int, height: int) -> None:
        self.container = container
        self._time_base = Fraction(1, CLOCK_HZ)
        self._stream = container.add_mux_stream(
            "h264", width=width, height=height, time_base=self._time_base
        )
        self._pts = -1
        self.frames = 0

    def write(self, data: bytes, time_s: float, duration_s: float) -> None:
        """Add an Annex B frame. The first must be a keyframe, whose headers become the file's."""
        packet: av.Packet[av.stream.Stream] = av.Packet(data)
        packet.stream = self._stream
        packet.time_base = self._time_base
        packet.pts = packet.dts = self._pts = max(round(time_s * CLOCK_HZ), self._pts + 1)
        packet.duration = round(duration_s * CLOCK_HZ)
        packet.is_keyframe = is_keyframe(data)
        self.container.mux(packet)
        self.frames += 1


class OpusTrack:
    """Make it before the file's first frame is written."""

    def __init__(self, mp4: Mp4Writer) -> None:
        self._mp4 = mp4
        # Its encoder codes nothing. It is there to write the track's header.
        self._stream = mp4.container.add_stream("libopus", RATE_HZ, layout="stereo")
        self._pts = -1

    def write(self, data: bytes, time_s: float) -> None:
        if data and self._mp4.frames and (pts := round(time_s * RATE_HZ)) > self._pts:
            packet: av.Packet[av.stream.Stream] = av.Packet(data)
            packet.stream, packet.time_base = self._stream, Fraction(1, RATE_HZ)
            packet.pts = packet.dts = self._pts = pts
            packet.duration = BLOCK
            self._mp4.container.mux(packet)


@contextmanager
def write_mp4(path: Path, width: int, height: int) -> Iterator[Mp4Writer]:
    """The file appears when the block ends without an error."""
    with (
        atomic_output(path) as scratch,
        av.open(f"file:{scratch}", "w", "mp4", options={"movflags": "+faststart"}) as container,
    ):
        writer = Mp4Writer(container, width, height)
        yield writer
        if not writer.frames:
            raise InputError(f"{path} was not written: there was no frame to put in it")
