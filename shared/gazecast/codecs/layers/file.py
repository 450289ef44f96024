"""Reads a video file whose frames hold layers. To a player it is H.264 that looks cut up."""

import contextlib
from collections.abc import Generator, Iterator
from pathlib import Path

import av
from av.container import InputContainer

from gazecast.codecs.layers.decoder import LayeredPicture
from gazecast.errors import InputError
from gazecast.settings import MAX_FPS, MIN_FPS
from gazecast.video.file import VideoFile
from gazecast.video.picture import Colour, Frame, VideoFormat

# The formats that `encode` and `view --save` write.
_FORMATS = "mov,mp4,matroska,mpegts,flv,h264"


def is_layered_file(path: Path) -> bool:
    """Whether the file's first frame holds a layout, whatever the file's name."""
    try:
        with _opened(path) as container:
            if container.streams.video[0].codec_context.name != "h264":
                return False
            first = next(container.decode(video=0))
    except (InputError, IndexError, StopIteration):
        return False
    try:
        return LayeredPicture.of(first) is not None
    except InputError:
        return True  # Opening it says what is wrong.


class LayeredFile:
    """A `FrameReader` of the pictures as their viewer saw them, at the source's size."""

    def __init__(self, path: Path) -> None:
        """Raises `InputError` if the file cannot be read."""
        self.path = path
        self.bytes_read = 0
        packed = VideoFile(path)
        self.soundtrack = packed.soundtrack
        with _opened(path) as container:
            frame, layout = self._layered(next(container.decode(video=0)), 0)
        self.format = VideoFormat(
            layout.width,
            layout.height,
            min(max(packed.format.fps, MIN_FPS), MAX_FPS),
            Colour(frame.colorspace, frame.color_primaries, frame.color_trc),
        )

    def frames(self) -> Generator[Frame]:
        """Decode and compose from the start. Raises `InputError` on reaching damage."""
        period_s = 1 / self.format.fps
        self.bytes_read = 0
        start_s = None
        count = 0
        with _opened(self.path) as container:
            # Frame threads would each hold a picture back, and `bytes_read` would run ahead.
            container.streams.video[0].thread_type = "SLICE"
            for packet in container.demux(video=0):
                self.bytes_read += packet.size
                for frame in packet.decode():
                    assert isinstance(frame, av.VideoFrame)
                    time_s = count * period_s if frame.pts is None else frame.time
                    start_s = time_s if start_s is None else start_s
                    duration_s = float((packet.duration or 0) * packet.time_base) or period_s
                    size = self.format.width, self.format.height
                    picture = self._layered(frame, count).assemble(size)
                    yield Frame(picture, time_s - start_s, duration_s)
                    count += 1

    def _layered(self, frame: av.VideoFrame, count: int) -> LayeredPicture:
        try:
            picture = LayeredPicture.of(frame)
        except InputError as error:
            raise InputError(f"cannot read {self.path}: {error}") from error
        if picture is None:
            raise InputError(
                f"{self.path} is damaged: a frame has lost its layout; "
                f"--frames {count} decodes all that comes before"
            )
        return picture


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[InputContainer]:
    if not path.is_file():  # Looking into a pipe would use it up.
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with av.open(f"file:{path}", options={"format_whitelist": _FORMATS}) as container:
            yield container
    except (av.FFmpegError, OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: it is damaged, or no video") from error
