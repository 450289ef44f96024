"""H.264's entry in the registry of codecs."""

from gazecast.codecs.codec import Codec, RtpPayload
from gazecast.codecs.h264 import payload
from gazecast.codecs.h264.coder import H264Coder
from gazecast.codecs.h264.mp4 import write_mp4
from gazecast.codecs.h264.stream import H264Decoder, is_keyframe, max_frame_bytes

H264_PAYLOAD = RtpPayload(
    split=payload.split_frame,
    join=payload.join_frame,
    starts_keyframe=payload.starts_keyframe,
)

H264 = Codec(
    name="h264",
    summary="what browsers and players take",
    exact_pixels=False,
    has_qp=True,
    coder=H264Coder,
    decoder=lambda video: H264Decoder(),
    is_keyframe=is_keyframe,
    max_frame_bytes=max_frame_bytes,
    suffix=".mp4",
    write_file=lambda path, video: write_mp4(path, *video.coded_size),
    rtp=H264_PAYLOAD,
)
