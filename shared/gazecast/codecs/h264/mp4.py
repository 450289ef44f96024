"""Puts H.264 frames into an MP4 file, or a file of a like format, as they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer

from gazecast.codecs.codec import CLOCK_HZ
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.output import OutputError, atomic_output

# By suffix, the formats that hold H.264 and sound, and keep each frame's own time.
_FORMATS = {
    ".mp4": "mp4",
    ".m4v": "mp4",
    ".mov": "mov",
    ".mkv": "matroska",
    ".ts": "mpegts",
    ".flv": "flv",
}
_BARE_SUFFIXES = (".h264", ".264")
_OWN_SUFFIXES = (".gcw", ".gcv")


class Mp4Writer:
    """A `FrameWriter` for H.264."""

    def __init__(self, container: OutputContainer, width: int, height: int) -> None:
        self.container = None if container.format.name == "h264" else container
        self._file = container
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
        self._file.mux(packet)
        self.frames += 1


@contextmanager
def write_mp4(path: Path, width: int, height: int) -> Iterator[Mp4Writer]:
    """Yield a writer of the format that the name's suffix stands for, or of MP4 if for none.

    The file appears when the block ends without an error. Raises `OutputError` if it cannot be
    written, or if the suffix is that of a format that cannot hold the stream.
    """
    name = _format_for(path)
    options = {"movflags": "+faststart"} if name in ("mp4", "mov") else {}
    with (
        atomic_output(path) as scratch,
        av.open(f"file:{scratch}", "w", name, options=options) as container,
    ):
        writer = Mp4Writer(container, width, height)
        yield writer
        if not writer.frames:
            raise OutputError(f"{path} was not written: there was no frame to put in it")


def _format_for(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in _FORMATS:
        return _FORMATS[suffix]
    if suffix in _BARE_SUFFIXES:
        return "h264"
    formats = map(av.ContainerFormat, av.formats_available)
    if suffix in _OWN_SUFFIXES or any(
        known.is_output and suffix[1:] in known.extensions for known in formats
    ):
        raise OutputError(
            f"cannot write {path}: a {suffix} file is no place for this H.264 stream; "
            f"end its name in one of {', '.join(_FORMATS)}"
        )
    return "mp4"
