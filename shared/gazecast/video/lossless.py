"""Writes pictures without loss, for other programs to read."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from pathlib import Path

import av
from av.video.reformatter import ColorRange, VideoReformatter

from gazecast.output import OutputError, atomic_output
from gazecast.video.picture import Frame, VideoFormat

STANDARD_OUTPUT = Path("-")
# Container and codec. A PNG holds one picture, in grey or RGB.
_KINDS = {
    ".mkv": ("matroska", "ffv1"),
    ".y4m": ("yuv4mpegpipe", "rawvideo"),
    ".mp4": ("mp4", "libx264"),
    ".png": ("image2pipe", "png"),
}
_TICK = Fraction(1, 90_000)


def check_lossless(path: Path, video: VideoFormat) -> None:
    """Raise `OutputError` unless a file of this name can hold such pictures exactly."""
    _kind(path, video)


def _kind(path: Path, video: VideoFormat) -> tuple[str, str, str]:
    """Container, codec and pixel format."""
    suffix = ".y4m" if path == STANDARD_OUTPUT else path.suffix.lower()
    if suffix not in _KINDS:
        raise OutputError(f"cannot write {path}: its name must end in {', '.join(_KINDS)}, or be -")
    container, codec = _KINDS[suffix]
    odd = video.pixels in ("yuv420p", "yuv422p") and (video.width | video.height) % 2
    if (video.pixels == "gbrp" and suffix == ".y4m") or (odd and suffix == ".mp4"):
        raise OutputError(f"a {suffix} file cannot hold these pictures exactly; write a .mkv")
    if codec == "png":
        return container, codec, "gray" if video.pixels == "gray" else "rgb24"
    if video.pixels == "gbrp":
        return container, "libx264rgb" if codec == "libx264" else codec, "bgr0"
    return container, codec, video.pixels


@contextmanager
def write_lossless(path: Path, video: VideoFormat) -> Iterator[Callable[[Frame], None]]:
    """Yield what takes each frame. A file appears when the block ends without an error."""
    container_name, codec, pixels = _kind(path, video)
    rate = Fraction(video.fps).limit_denominator(1001)
    # The other two have no timestamps.
    tick = _TICK if container_name in ("matroska", "mp4") else 1 / rate
    stream: av.VideoStream
    reformatter = VideoReformatter()
    last = -1

    def write(frame: Frame) -> None:
        nonlocal last
        if codec == "png" and last >= 0:
            raise OutputError(f"{path} can hold one picture; add --frames 1, or write a .mkv")
        picture = frame.picture
        if picture.format.name != pixels:
            picture = reformatter.reformat(picture, format=pixels)
        last = max(round(frame.time_s / tick), last + 1) if tick == _TICK else last + 1
        picture.pts = last
        picture.time_base = tick
        picture.pict_type = av.video.frame.PictureType.NONE
        container.mux(stream.encode(picture))

    with ExitStack() as stack:
        if path == STANDARD_OUTPUT:
            if sys.stdout.isatty():
                raise OutputError("video cannot go to a terminal; pipe it, or name a file")
            target = "pipe:1"
        else:
            target = f"file:{stack.enter_context(atomic_output(path))}"
        try:
            with av.open(target, "w", container_name) as container:
                options = {"qp": "0", "preset": "superfast"} if "x264" in codec else {}
                added = container.add_stream(codec, rate, options, time_base=tick)
                assert isinstance(added, av.VideoStream)
                stream = added
                context = stream.codec_context
                context.width = video.width
                context.height = video.height
                context.pix_fmt = pixels
                if pixels.startswith("yuv"):
                    context.colorspace, context.color_primaries, context.color_trc = video.colour
                context.color_range = ColorRange.JPEG if video.full_range else ColorRange.MPEG
                yield write
                if last < 0:
                    raise OutputError(f"{path} was not written: there was no frame to put in it")
                container.mux(stream.encode())
        except av.FFmpegError as error:
            raise OutputError(f"cannot write {path}: {error.strerror}") from error


def png(picture: av.VideoFrame) -> bytes:
    """Of a picture in grey or rgb24."""
    encoder = av.CodecContext.create("png", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width = picture.width
    encoder.height = picture.height
    encoder.pix_fmt = picture.format.name
    return b"".join(map(bytes, encoder.encode(picture) + encoder.encode()))
