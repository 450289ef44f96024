"""The kinds of H.264 that are offered and answered, and teaching them to aiortc."""

import contextlib
import copy
from collections.abc import Collection
from typing import Any, NamedTuple

import aiortc.codecs
import aiortc.rtp
from aiortc import RTCRtpCodecCapability
from aiortc.sdp import H264Profile, MediaDescription, parse_h264_profile_level_id

from gazecast.codecs.codec import CLOCK_HZ, Profile
from gazecast.errors import ProtocolError


class Kind(NamedTuple):
    """One profile of H.264, under its three names."""

    profile_level_id: str
    in_aiortc: H264Profile
    in_x264: Profile


# With neither B-frames nor interlacing, High is also Constrained High, which Safari offers.
# What x264 calls baseline is Constrained Baseline, which suits both of the last two.
KINDS = (
    Kind("64001f", H264Profile.PROFILE_HIGH, "high"),
    Kind("640c1f", H264Profile.PROFILE_CONSTRAINED_HIGH, "high"),
    Kind("4d001f", H264Profile.PROFILE_MAIN, "main"),
    Kind("42e01f", H264Profile.PROFILE_CONSTRAINED_BASELINE, "baseline"),
    Kind("42001f", H264Profile.PROFILE_BASELINE, "baseline"),
)
"""Best first."""


def preferences(*kinds: Kind) -> list[RTCRtpCodecCapability]:
    """What makes aiortc negotiate only these, and retransmission."""
    video = [
        RTCRtpCodecCapability("video/H264", CLOCK_HZ, parameters=_parameters(kind))
        for kind in kinds
    ]
    return [*video, RTCRtpCodecCapability("video/rtx", CLOCK_HZ)]


def best_offered(video: MediaDescription, allowed: Collection[Profile]) -> Kind:
    """The best that is offered and allowed. Raises `ProtocolError` if there is none."""
    offered = set()
    for codec in video.rtp.codecs:
        if codec.name.upper() == "H264" and str(codec.parameters.get("packetization-mode")) == "1":
            with contextlib.suppress(ValueError):
                name = str(codec.parameters.get("profile-level-id", "42e01f"))
                offered.add(parse_h264_profile_level_id(name)[0])
    for kind in KINDS:
        if kind.in_aiortc in offered and kind.in_x264 in allowed:
            return kind
    raise ProtocolError("the offer has no H.264 with packetization-mode=1")


def _parameters(kind: Kind) -> dict[str, Any]:
    return {
        "level-asymmetry-allowed": "1",
        "packetization-mode": "1",
        "profile-level-id": kind.profile_level_id,
    }


def _extend_aiortc() -> None:
    """Changes to module state. Other users of aiortc in this process only gain by them."""
    # aiortc answers with an offer's payload type only from 96 up. Browsers also use 35 to 63.
    aiortc.rtp.DYNAMIC_PAYLOAD_TYPES = range(35, 128)
    codecs: list[Any] = aiortc.codecs.CODECS["video"]
    for kind in KINDS:
        if all(codec.parameters != _parameters(kind) for codec in codecs):
            video, rtx = copy.deepcopy(codecs[-2:])
            video.mimeType = "video/H264"
            video.parameters = _parameters(kind)
            video.payloadType = rtx.payloadType + 1
            rtx.payloadType = video.payloadType + 1
            rtx.parameters = {"apt": video.payloadType}
            codecs += [video, rtx]


_extend_aiortc()
