"""Whatever a decoder gives, to upright pictures of one size and colour, with square pixels."""

import logging
import struct
from fractions import Fraction

import av
import av.filter
from av.video.reformatter import ColorRange

from gazecast.errors import InputError
from gazecast.video.colour import BT2020, MATRIX_NAMES, is_hdr, is_rgb, same_matrix
from gazecast.video.filters import Step, chain, layout
from gazecast.video.picture import BT709, UNSPECIFIED, Colour, VideoFormat, likely_matrix

Size = tuple[int | None, int | None]
"""Width and height. A side that is None follows from the other and the picture's shape."""

_TRANSPOSE = ("transpose", "cclock_flip")
# Shapes that differ by less than this share look alike.
_SHAPE_TOLERANCE = 0.02

log = logging.getLogger(__name__)


def output_format(
    first: av.VideoFrame,
    pixel_aspect: float | Fraction,
    size: Size,
    fps: float,
    *,
    exact: bool = False,
) -> VideoFormat:
    """What a video that starts with `first` becomes: limited-range yuv420p, unless `exact`.

    Raises `InputError` if the size or the rate is beyond the limits.
    """
    width = first.width
    height = first.height
    if abs(float(pixel_aspect) - 1) > 0.005:
        if exact:
            log.warning("the source's pixels are not square; they are resampled before coding")
        width = _even(width * float(pixel_aspect))
    if _TRANSPOSE in (_turns(first) or []):
        width, height = _scaled(height, width, size, fps)
    else:
        width, height = _scaled(width, height, size, fps)

    colour = Colour(first.colorspace, first.color_primaries, first.color_trc)
    if is_hdr(first):
        colour = Colour(BT709, BT709, BT709)
    elif is_rgb(first):
        colour = colour._replace(matrix=BT709)
    elif colour.matrix not in MATRIX_NAMES:
        # Players guess an untagged matrix from the size, so resizing must not change their guess.
        guess = likely_matrix(first.width, first.height)
        same = guess == likely_matrix(width, height)
        colour = colour._replace(matrix=UNSPECIFIED if same else guess)
    if not exact:
        return VideoFormat(width, height, fps, colour)
    pixels, full_range = _exact_layout(first)
    return VideoFormat(width, height, fps, colour, pixels=pixels, full_range=full_range)


def _scaled(width: int, height: int, size: Size, fps: float) -> tuple[int, int]:
    match size:
        case None, None:
            return width, height
        case int(new_width), None if new_width > 0:
            return new_width, _even(new_width * height / width)
        case None, int(new_height) if new_height > 0:
            return _even(new_height * width / height), new_height
        case int(new_width), int(new_height):
            VideoFormat(new_width, new_height, fps)  # An impossible size needs no warning.
            if abs(new_width * height / (new_height * width) - 1) > _SHAPE_TOLERANCE:
                log.warning(
                    "--size stretches the %dx%d picture; --size %dx would keep its shape",
                    width,
                    height,
                    new_width,
                )
            return new_width, new_height
    raise InputError(f"size must be like (1280, 720) or (1280, None), not {size!r}")


def _exact_layout(first: av.VideoFrame) -> tuple[str, bool]:
    """The layout that holds every value of this picture, and whether its range is full."""
    kind = first.format
    if max(component.bits for component in kind.components) > 8:
        log.warning("the source has more than 8 bits; it is rounded to 8 before coding")
    if is_rgb(first):
        return "gbrp", True
    if len(kind.components) <= 2:
        return "gray", True
    halved_across = kind.chroma_width(4) < 4
    halved_down = kind.chroma_height(4) < 4
    pixels = "yuv444p"
    if halved_across and halved_down:
        pixels = "yuv420p"
    elif halved_across and _TRANSPOSE not in (_turns(first) or []):
        pixels = "yuv422p"
    return pixels, first.color_range == ColorRange.JPEG or kind.name.startswith("yuvj")


class Converter:
    """Converts one picture at a time, and follows changes of size, shape and colour.

    The first picture fills the target. One of another shape is fitted into it with black bars.
    """

    def __init__(self, target: VideoFormat) -> None:
        self._target = target
        self._input: object = None
        self._graph: av.filter.Graph | None = None
        self._turns: list[Step] = []
        self._turned_size = 0, 0
        self._first_shape: float | None = None
        self._first_untagged = True

    def convert(self, picture: av.VideoFrame, pixel_aspect: float = 1.0) -> av.VideoFrame:
        """Return the picture in the target's format, which may be the picture itself.

        `pixel_aspect` is a pixel's width over its height. Raises `InputError` for a format of
        pixels that FFmpeg's scaler cannot read.
        """
        tags = picture.color_primaries, picture.color_trc
        kind = layout(picture), tags, pixel_aspect, picture.rotation
        try:
            if kind != self._input:
                self._graph = self._build(picture, pixel_aspect)
                self._input = kind
            if self._graph is None:
                return picture
            self._graph.vpush(picture)
            return self._graph.vpull()
        except av.FFmpegError as error:
            raise InputError(
                f"its {picture.width}x{picture.height} {picture.format.name} pictures cannot be "
                f"converted ({error.strerror}); export it as ordinary H.264 first"
            ) from error

    def _build(self, picture: av.VideoFrame, pixel_aspect: float) -> av.filter.Graph | None:
        target = self._target
        size = picture.width, picture.height
        turns = _turns(picture)
        # Some codecs state the orientation on the first picture only.
        if turns is not None or size != self._turned_size:
            self._turns = turns or []
            self._turned_size = size
        shape = picture.width * pixel_aspect / picture.height
        if _TRANSPOSE in self._turns:
            shape = 1 / shape
        if self._first_shape is None:
            self._first_shape = shape
            self._first_untagged = picture.colorspace == UNSPECIFIED
        width, height = self._fitted(shape / self._first_shape)
        bars = (width, height) != (target.width, target.height)
        recolouring = self._recolouring(picture)

        same_range = (picture.color_range == ColorRange.JPEG) == target.full_range
        if (
            not (self._turns or bars or recolouring)
            and size == (target.width, target.height)
            and picture.format.name == target.pixels
            and (same_range or not target.pixels.startswith("yuv"))
        ):
            return None
        out_range = "pc" if target.full_range else "tv"
        # From one matrix to another the scaler goes by way of RGB, and would round down twice.
        flags = "bicubic"
        if recolouring and not is_rgb(picture) and not is_hdr(picture):
            flags += "+accurate_rnd+full_chroma_int"
        scale = [f"w={width}:h={height}:flags={flags}:out_range={out_range}", *recolouring]
        steps: list[Step] = [*self._turns, ("scale", ":".join(scale))]
        if bars:
            # Between subsampled formats `pad` rounds an odd side down, so it works in a full one.
            full = "yuv444p" if target.pixels.startswith("yuv") else target.pixels
            left = (target.width - width) // 4 * 2
            top = (target.height - height) // 4 * 2
            steps.append(("format", full))
            steps.append(("pad", f"{target.width}:{target.height}:{left}:{top}:black"))
            steps.append(("scale", f"out_range={out_range}"))
        return chain(picture, [*steps, ("format", target.pixels)])

    def _fitted(self, widening: float) -> tuple[int, int]:
        """The size within the target of a picture whose shape is so much wider than the first's."""
        target = self._target
        if widening > 1 + _SHAPE_TOLERANCE:
            return target.width, min(_even(target.height / widening), target.height)
        if widening < 1 - _SHAPE_TOLERANCE:
            return min(_even(target.width * widening), target.width), target.height
        return target.width, target.height

    def _recolouring(self, picture: av.VideoFrame) -> list[str]:
        """The scaler's options that give a picture the target's colours. Empty if it has them."""
        target = self._target
        options = []
        narrow = target.colour.primaries != BT2020
        if is_hdr(picture) or (picture.color_primaries == BT2020 and narrow):
            primaries = "bt709" if narrow else "bt2020"
            options.append(f"out_primaries={primaries}:out_transfer=bt709")
            # Keeps mid-tones and clips highlights. Compressing them instead leaves all else dim.
            options.append("intent=relative_colorimetric")
        if not target.pixels.startswith("yuv"):
            return options

        wanted = target.colour.matrix
        if wanted not in MATRIX_NAMES:
            wanted = likely_matrix(target.width, target.height)
        own = picture.colorspace
        if own not in MATRIX_NAMES and not is_rgb(picture) and not is_hdr(picture):
            if self._first_untagged:
                own = wanted  # The target was made to suit such pictures.
            else:
                own = likely_matrix(picture.width, picture.height)
                if not same_matrix(own, wanted):
                    options.append(f"in_color_matrix={MATRIX_NAMES[own]}")
        if options or is_rgb(picture) or not same_matrix(own, wanted):
            options.append(f"out_color_matrix={MATRIX_NAMES[wanted]}")
        return options


def _turns(picture: av.VideoFrame) -> list[Step] | None:
    """The filters that apply the display matrix, rounded to quarter turns. None if it has none."""
    matrix = picture.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return None
    # The matrix sends (x, y) to (a x + c y, b x + d y).
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
    transposed = abs(b) > abs(a)
    steps: list[Step] = [_TRANSPOSE] if transposed else []
    if (c if transposed else a) < 0:
        steps.append(("hflip", None))
    if (b if transposed else d) < 0:
        steps.append(("vflip", None))
    return steps


def _even(length: float) -> int:
    return max(2 * round(length / 2), 2)
