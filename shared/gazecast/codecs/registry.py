"""Every codec that gazecast has."""

from pathlib import Path

from gazecast.codecs.codec import Codec, FrameReader
from gazecast.codecs.h264.record import H264
from gazecast.codecs.wavelet.record import WAVELET
from gazecast.settings import Settings, admit_codec

CODECS: dict[str, Codec] = {}
"""By name. The default comes first."""


def register(codec: Codec) -> None:
    """Make a codec known to `Settings`, the server, the viewer and the commands."""
    CODECS[codec.name] = codec
    admit_codec(codec.name, codec.check_settings)


register(H264)
register(WAVELET)


def codec_of(settings: Settings) -> Codec:
    """The codec that these settings name."""
    return CODECS[settings.codec]


def is_own_file(path: Path) -> bool:
    """Whether this is a file that gazecast can decode, and ordinary players cannot."""
    return any(codec.own_files and codec.own_files.recognises(path) for codec in CODECS.values())


def open_own_file(path: Path) -> FrameReader | None:
    """The pictures of such a file, or None for any other. Raises `InputError` if it is damaged."""
    for codec in CODECS.values():
        if codec.own_files is not None and codec.own_files.recognises(path):
            return codec.own_files.open(path)
    return None
