"""The wavelet codec's entry in the registry of codecs."""

from gazecast.codecs.codec import Codec, OwnFiles
from gazecast.codecs.wavelet.coder import WaveletCoder
from gazecast.codecs.wavelet.file import WaveletFile, is_wavelet_file, write_wavelet
from gazecast.codecs.wavelet.frames import WaveletDecoder, max_frame_bytes
from gazecast.errors import InputError, require_range
from gazecast.settings import Settings

_NAME = "wavelet"
_RING_UNITS = ("window", "degrees", "blocks")


def _check_settings(settings: Settings) -> None:
    unit, lossless, near_lossless = settings.rings
    if unit not in _RING_UNITS:
        raise InputError(
            f"there is no unit of rings {unit!r}; choose from {', '.join(_RING_UNITS)}"
        )
    limit = 256 if unit == "blocks" else 60
    require_range("the lossless ring", lossless, 0, limit)
    require_range("the near-lossless ring", near_lossless, lossless, limit)
    if unit == "blocks" and (lossless % 1 or near_lossless % 1):
        raise InputError("rings in blocks take whole numbers, such as blocks:5,9")
    if settings.codec != _NAME:
        if settings.rings != Settings.rings:
            raise InputError("rings belong to the wavelet codec; add --codec wavelet")
    elif settings.qp != Settings.qp or settings.qp_range or settings.prefilter or settings.volumes:
        raise InputError("the wavelet codec takes no QP, pre-filter or volumes; use --rings")


WAVELET = Codec(
    name=_NAME,
    summary="lossless where one looks",
    exact_pixels=True,
    has_qp=False,
    check_settings=_check_settings,
    coder=WaveletCoder,
    decoder=WaveletDecoder,
    is_keyframe=lambda data: True,  # Each frame stands alone.
    max_frame_bytes=max_frame_bytes,
    suffix=".gcw",
    write_file=write_wavelet,
    own_files=OwnFiles(recognises=is_wavelet_file, open=WaveletFile),
)
