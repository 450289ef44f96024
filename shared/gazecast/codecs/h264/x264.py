"""libx264 with a QP for each macroblock: one frame in, that same frame out."""

import functools
from fractions import Fraction

import av
import numpy as np
from av.video.frame import PictureType
from av.video.reformatter import ColorRange

from gazecast.codecs.codec import Profile
from gazecast.codecs.h264.roi_frame import RoiFrame
from gazecast.codecs.h264.stream import coded_qp_maps, level_for
from gazecast.errors import CodecError, InputError
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP, Settings
from gazecast.video.picture import VideoFormat, plane_array

# x264 applies offsets only with adaptive quantisation on, and constant-QP mode turns that off.
# So this is constant-rate-factor mode with everything that would move the QP made negligible.
_X264_PARAMS = "aq-mode=1:aq-strength=0.0001:qcomp=1:ipratio=1:keyint=infinite:scenecut=0:bframes=0"
# Keeping small corrections that x264 would drop saves bits at equal PSNR, and costs no time.
_X264_PARAMS += ":deadzone-intra=8"
_SMALL_CORRECTIONS = "deadzone-inter=12:dct-decimate=0"
_CURE = "install the stock wheel with: pip install --force-reinstall --only-binary av av"


def _matrix(side: int, *, mean: int, slopes: int, rest: int) -> str:
    """The quantiser's step for each frequency of a block, where 16 is the step that its QP names.

    The lowest frequency is the block's mean, and the next two are its slopes across and down.
    """
    steps = np.full((side, side), rest)
    steps[0, 0] = mean
    steps[0, 1] = slopes
    steps[1, 0] = slopes
    return ",".join(map(str, steps.flat))


# x264 skips a block whose change would quantise to almost nothing. At a coarse QP its brightness
# then drifts until it is corrected in a jump, which the corner of the eye sees well. Finer steps
# for luma's lowest frequencies have it corrected sooner. Only the High profile can carry them.
# Intra and inter blocks share them, or a still block would be quantised anew after a keyframe.
_4X4 = _matrix(4, mean=10, slopes=13, rest=14)
_8X8 = _matrix(8, mean=11, slopes=13, rest=16)
_MATRICES = f"cqm4iy={_4X4}:cqm4py={_4X4}:cqm8i={_8X8}:cqm8p={_8X8}"


class X264Encoder:
    """Pixels and QPs are handed over apart, so that the QPs can be decided last."""

    def __init__(
        self,
        video: VideoFormat,
        settings: Settings,
        profile: Profile = "high",
        *,
        small_corrections: bool = True,
    ) -> None:
        """With `small_corrections`, it codes faint changes that x264 would otherwise drop.

        Raises `InputError` for pixels that H.264 cannot take, and `CodecError` without x264.
        """
        if video.pixels != "yuv420p" or video.full_range:
            raise InputError("H.264 is coded from limited-range yuv420p")
        self._video = video
        self._qp = settings.qp
        self._pts = -1
        params = [_X264_PARAMS]
        if small_corrections:
            params.append(_SMALL_CORRECTIONS)
        if profile == "high":
            params.append(_MATRICES)
        try:
            self._carrier = RoiFrame(*video.coded_size)
            self._context = _open_x264(video, settings, profile, ":".join(params))
        except (av.FFmpegError, ValueError) as error:
            raise CodecError(f"cannot start libx264 ({error}); {_CURE}") from error
        self._carrier.frame.time_base = self._context.time_base

    def load(self, picture: av.VideoFrame) -> None:
        """Take the pixels of the next frame."""
        self._video.require(picture)
        self._carrier.load(picture)

    def set_qps(self, qps: QpMap) -> None:
        """Take the QPs of the next frame. They are coded to within 1."""
        np.subtract(qps, self._qp, out=self._carrier.offsets, dtype=np.int32)

    def encode(self, *, keyframe: bool = False) -> bytes:
        """Code what was handed over, as Annex B. A keyframe carries its own headers."""
        frame = self._carrier.frame
        self._pts += 1
        frame.pts = self._pts
        frame.pict_type = PictureType.I if keyframe else PictureType.NONE
        (packet,) = self._context.encode(frame)
        return bytes(packet)


def _open_x264(
    video: VideoFormat, settings: Settings, profile: Profile, params: str
) -> av.VideoCodecContext:
    context = av.CodecContext.create("libx264", "w")
    context.width, context.height = video.coded_size
    context.pix_fmt = "yuv420p"
    context.sample_aspect_ratio = Fraction(1)
    context.framerate = Fraction(video.fps).limit_denominator(1001)
    context.time_base = 1 / context.framerate
    context.colorspace, context.color_primaries, context.color_trc = video.colour
    context.color_range = ColorRange.MPEG
    context.thread_count = settings.threads
    context.thread_type = "SLICE"
    context.options = {
        "preset": settings.preset,
        "tune": "zerolatency",
        "profile": profile,
        "level": str(level_for(video)),
        "crf": str(settings.qp),
        "forced-idr": "1",
        "x264-params": params,
    }
    context.open()
    return context


@functools.cache
def verify_qp_control(settings: Settings) -> None:
    """Raise `CodecError` unless a trial frame comes back from the decoder with the QPs asked for.

    FFmpeg ignores offsets with no more than a log line, and the stream would then be uniform.
    """
    side = 64
    noise = av.VideoFrame(side, side, "yuv420p")
    random = np.random.default_rng(0)
    for plane in noise.planes:
        plane_array(plane)[:] = random.integers(0, 2, (plane.height, plane.width)) * 255
    # Below about 20, x264 stores noise raw, with no QP.
    wanted = np.linspace(24, MAX_QP - 6, 16).astype(np.uint8).reshape(4, 4)
    encoder = X264Encoder(VideoFormat(side, side, 30), settings)
    encoder.load(noise)
    encoder.set_qps(wanted)
    (coded,) = coded_qp_maps([encoder.encode()])
    if np.abs(coded - wanted).max() > 1:
        raise CodecError(f"this libx264 ignores the QP of each macroblock; {_CURE}")
