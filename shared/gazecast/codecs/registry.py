"""Every codec that gazecast has."""

from collections.abc import Mapping
from pathlib import Path

from gazecast.codecs.codec import Codec, FrameReader, Wish
from gazecast.codecs.h264.record import H264
from gazecast.codecs.layers.record import LAYERS
from gazecast.codecs.wavelet.record import WAVELET
from gazecast.errors import InputError
from gazecast.settings import Settings, admit_codec
from gazecast.video.picture import VideoFormat

CODECS: dict[str, Codec] = {}
"""By name. The default comes first."""


def register(codec: Codec) -> None:
    """Make a codec known to `Settings`, the server, the viewer and the commands."""
    CODECS[codec.name] = codec
    admit_codec(codec.name, codec.check_settings, named=codec.variant is None)


register(H264)
register(LAYERS)
register(WAVELET)


def codec_of(settings: Settings) -> Codec:
    """The codec that these settings name, or the variant that they switch on in its place."""
    for codec in CODECS.values():
        if codec.variant is not None and codec.variant.is_on(settings):
            return codec
    return CODECS[settings.codec]


def named_codecs() -> dict[str, Codec]:
    """Those that `--codec` takes."""
    return {name: codec for name, codec in CODECS.items() if codec.variant is None}


def settled(settings: Settings, video: VideoFormat, wishes: Mapping[str, Wish]) -> Settings:
    """One viewer's settings, from the server's and from what they wish of each variant, by name."""
    for name, codec in CODECS.items():
        if codec.variant is not None:
            settings = codec.variant.settle(settings, video, wishes.get(name, "off"))
    return settings


def for_every_variant(wish: Wish) -> dict[str, Wish]:
    """The wishes of a viewer who thinks the same of them all."""
    return {name: wish for name, codec in CODECS.items() if codec.variant is not None}


def require_fit(settings: Settings, video: VideoFormat) -> None:
    """Raise `InputError` if the picture is too large for the codec of these settings."""
    limit = codec_of(settings).max_size
    if not limit.holds(video.width, video.height):
        raise InputError(
            f"a picture of {video.width}x{video.height} is beyond the limit of {limit} (either way "
            "up); set another size with --size, or follow gaze with --layers on"
        )


def is_own_file(path: Path) -> bool:
    """Whether this is a file that gazecast can decode, and ordinary players cannot."""
    return any(codec.own_files and codec.own_files.recognises(path) for codec in CODECS.values())


def open_own_file(path: Path) -> FrameReader | None:
    """The pictures of such a file, or None for any other. Raises `InputError` if it is damaged."""
    for codec in CODECS.values():
        if codec.own_files is not None and codec.own_files.recognises(path):
            return codec.own_files.open(path)
    return None
