"""Wavelet frames in a file. docs/reference/formats.md gives the layout."""

import math
import struct
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

from gazecast.codecs.header import Header
from gazecast.codecs.wavelet.frames import decode_frame, max_frame_bytes
from gazecast.errors import InputError
from gazecast.output import atomic_output
from gazecast.video.picture import Frame, VideoFormat

MAGIC = b"gazecast wavelet\n"
_MAX_HEADER_BYTES = 4096
_MAX_TIME_S = 1e8
# Length, time and duration. A length of 0 ends the file.
_RECORD = struct.Struct("<Idd")
_CHECKSUM_BYTES = 4


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES, "little")


class WaveletWriter:
    """A `FrameWriter` for wavelet frames. Their files hold no sound."""

    container = None

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.frames = 0

    def write(self, data: bytes, time_s: float, duration_s: float) -> None:
        """Add a frame."""
        record = _RECORD.pack(len(data), time_s, duration_s)
        self._file.write(record + _checksum(record) + data)
        self.frames += 1

    def finish(self) -> None:
        """Mark the end, so that a file that was cut short can be told from a whole one."""
        record = _RECORD.pack(0, 0, 0)
        self._file.write(record + _checksum(record))


@contextmanager
def write_wavelet(path: Path, video: VideoFormat) -> Iterator[WaveletWriter]:
    """The file appears when the block ends without an error."""
    if path.suffix.lower() in (".mp4", ".mkv", ".mov", ".avi", ".webm"):
        raise InputError(f"no player would open wavelet frames in {path}; end its name in .gcw")
    with atomic_output(path) as scratch, scratch.open("wb") as file:
        header = msgspec.json.encode(Header.of(video)) + b"\n"
        file.write(MAGIC + header + _checksum(header))
        writer = WaveletWriter(file)
        yield writer
        if not writer.frames:
            raise InputError(f"{path} was not written: there was no frame to put in it")
        writer.finish()


def is_wavelet_file(path: Path) -> bool:
    """Whether the file starts as a wavelet file does, whatever its name."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(MAGIC)) == MAGIC
    return False


class WaveletFile:
    """A source of pictures. It holds one frame in memory at a time."""

    soundtrack = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bytes_read = 0
        with self._open() as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{path} is not a wavelet file; `--codec wavelet` writes those")
            header = file.readline(_MAX_HEADER_BYTES)
            if file.read(_CHECKSUM_BYTES) != _checksum(header):
                raise InputError(f"{path} is damaged: its header is cut short or changed")
            try:
                self.format = msgspec.json.decode(header, type=Header).video()
            except (ValueError, InputError) as error:
                raise InputError(f"cannot read {path}: {error}") from error
            self._start = file.tell()

    def frames(self) -> Generator[Frame]:
        """Decode from the start. Raises `InputError` on reaching damage."""
        with self._open() as file:
            file.seek(self._start)
            count = 0
            previous_s = -math.inf
            try:
                while (frame := self._next(file, previous_s)) is not None:
                    self.bytes_read = file.tell()
                    yield frame
                    count = count + 1
                    previous_s = frame.time_s
            except InputError as error:
                cure = f"; --frames {count} decodes all that comes before" if count else ""
                raise InputError(f"{self.path} is damaged: {error}{cure}") from error

    def _next(self, file: BinaryIO, previous_s: float) -> Frame | None:
        def read(count: int) -> bytes:
            if len(data := file.read(count)) < count:
                raise InputError("it is cut short")
            return data

        record = read(_RECORD.size)
        if read(_CHECKSUM_BYTES) != _checksum(record):
            raise InputError("a frame fails its checksum")
        length, time_s, duration_s = _RECORD.unpack(record)
        if not length:
            if file.read(1):
                raise InputError("something follows its end")
            return None
        timely = max(previous_s, 0) <= time_s < _MAX_TIME_S and 0 <= duration_s < _MAX_TIME_S
        if length > max_frame_bytes(self.format) or not timely:
            raise InputError("a frame has an impossible length or time")
        return Frame(decode_frame(read(length), self.format)[0], time_s, duration_s)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error
