"""The entry of layers in the registry of codecs, and the rule for when they are used."""

import dataclasses

from gazecast.codecs.codec import Codec, OwnFiles, Variant, Wish
from gazecast.codecs.h264.record import H264
from gazecast.codecs.layers import reduce, small_copy
from gazecast.codecs.layers.coder import LayersCoder
from gazecast.codecs.layers.decoder import LayersDecoder
from gazecast.codecs.layers.file import LayeredFile, is_layered_file
from gazecast.errors import InputError
from gazecast.settings import Settings
from gazecast.video.limits import MAX_FRAME_SIZE, MAX_SIZE
from gazecast.video.picture import VideoFormat

AUTO_ABOVE_PX = 1920 * 1200
"""With `auto`, pictures of more pixels than this are sent in layers."""
_MODES = ("auto", "on", "off")


def _obstacle(settings: Settings) -> str | None:
    """The setting that layers do not go with, if there is one."""
    if settings.codec != H264.name:
        return f"--codec {settings.codec}"
    if settings.in_regions:
        return "faces, --qp-range or --prefilter"
    if settings.volumes is not None:
        return "previewers or volumes"
    return None


def _check_settings(settings: Settings) -> None:
    if settings.layers not in _MODES:
        raise InputError(f"layers is one of {', '.join(_MODES)}, not {settings.layers!r}")
    obstacle = _obstacle(settings)
    if settings.layers == "on" and obstacle is not None:
        raise InputError(f"layers follow one's own gaze in H.264; drop them or {obstacle}")


def _settle(settings: Settings, video: VideoFormat, wish: Wish) -> Settings:
    if wish == "off" or settings.layers == "off" or _obstacle(settings):
        wanted = False
    elif "on" in (wish, settings.layers) or not H264.max_size.holds(video.width, video.height):
        wanted = True
    else:
        wanted = wish == "auto" and video.width * video.height > AUTO_ABOVE_PX
    return dataclasses.replace(settings, layers="on" if wanted else "off")


def _warm_up() -> None:
    reduce.compile_kernels()
    small_copy.compile_kernels()


LAYERS: Codec = dataclasses.replace(
    H264,
    name="layers",
    summary="a small copy of the picture and full detail around gaze",
    max_size=MAX_SIZE,
    takes_rgb=True,
    check_settings=_check_settings,
    variant=Variant(is_on=lambda settings: settings.layers == "on", settle=_settle),
    warm_up=_warm_up,
    coder=LayersCoder,
    decoder=lambda video: LayersDecoder(),
    # A frame may be larger than a small picture, but never larger than H.264 allows.
    max_frame_bytes=lambda video: H264.max_frame_bytes(VideoFormat(*MAX_FRAME_SIZE, video.fps)),
    own_files=OwnFiles(recognises=is_layered_file, open=LayeredFile),
)
