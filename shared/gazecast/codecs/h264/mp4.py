"""Puts H.264 frames into an MP4 file as they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer

from gazecast.codecs.codec import CLOCK_HZ
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.errors import InputError
from gazecast.output import atomic_output


class Mp4Writer:
    """A `FrameWriter` for H.264."""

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
        self._pts = max(round(time_s * CLOCK_HZ), self._pts + 1)
        packet.pts = packet.dts = self._pts
        packet.duration = round(duration_s * CLOCK_HZ)
        packet.is_keyframe = is_keyframe(data)
        self.container.mux(packet)
        self.frames += 1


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
