"""The tags that say how a picture's values are to be read, as numbered in ITU-T H.273."""

import av
from av.video.reformatter import ColorTrc

from gazecast.video.picture import UNSPECIFIED

MATRIX_NAMES = {1: "bt709", 4: "fcc", 5: "bt470", 6: "smpte170m", 7: "smpte240m", 9: "bt2020"}
"""The matrices that FFmpeg's scaler converts between, and what it calls them."""
BT2020 = 9
"""The primaries of wide-gamut video."""

# The scaler refuses a picture with any other, even where it would not have to apply it.
_PRIMARIES = {1, 2, *range(4, 13), 22}
_TRANSFERS = {1, 2, *range(4, 9), *range(11, 19)}
_RGB_MATRIX = 0


def is_rgb(picture: av.VideoFrame) -> bool:
    """Whether its values are red, green and blue, and so need no matrix."""
    return picture.format.is_rgb or picture.format.has_palette


def is_hdr(picture: av.VideoFrame) -> bool:
    """Whether it has a high dynamic range, as PQ or HLG."""
    return picture.color_trc in (ColorTrc.SMPTE2084, ColorTrc.ARIB_STD_B67)


def same_matrix(one: int, other: int) -> bool:
    """Whether two tags name one matrix. BT.601's has two numbers."""
    return one == other or {one, other} == {5, 6}


def drop_unknown_tags(picture: av.VideoFrame) -> list[str]:
    """Set each tag that the scaler does not know to "unspecified", as players take it.

    Returns the names of those that meant something, and were not merely a reserved number.
    """
    dropped = []
    if picture.colorspace not in MATRIX_NAMES and picture.colorspace != UNSPECIFIED:
        if is_rgb(picture):
            picture.colorspace = _RGB_MATRIX
        else:
            if picture.colorspace >= 8:
                dropped.append(f"matrix {picture.colorspace}")
            picture.colorspace = UNSPECIFIED
    if picture.color_primaries not in _PRIMARIES:
        picture.color_primaries = UNSPECIFIED
    if picture.color_trc not in _TRANSFERS:
        if picture.color_trc >= 9:
            dropped.append(f"transfer {picture.color_trc}")
        picture.color_trc = UNSPECIFIED
    return dropped
