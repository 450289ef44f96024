"""The few edits that gazecast makes to session descriptions."""

import ipaddress
import re
from collections.abc import Callable
from typing import NamedTuple

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

MAX_CANDIDATES = 8
_MAX_EXTENSION_ID = 14
_NUMBERING = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
_PLAYOUT = "http://www.webrtc.org/experiments/rtp-hdrext/playout-delay"


def media_address(host: str) -> Address:
    """The address to use for video, given one end of the websocket. All loopbacks become one."""
    address = ipaddress.ip_address(host)
    if isinstance(address, ipaddress.IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return ipaddress.ip_address("127.0.0.1") if address.is_loopback else address


def keep_candidates(sdp: str, wanted: Callable[[Address], bool]) -> str:
    """Drop the ICE candidates that must not be contacted, and all that are names.

    Resolving a name would send DNS or multicast DNS. The list is left open, so that a peer with
    no candidate left can still connect by sending to ours.
    """
    lines = []
    kept = 0
    for line in sdp.splitlines():
        if line.startswith("a=end-of-candidates"):
            continue
        if line.startswith("a=candidate"):
            try:
                if kept == MAX_CANDIDATES or not wanted(ipaddress.ip_address(line.split()[4])):
                    continue
            except (ValueError, IndexError):
                continue
            kept += 1
        lines.append(line + "\r\n")
    return "".join(lines)


def declare_level(sdp: str, level: int) -> str:
    """Set the H.264 level (x 10) in every profile-level-id."""
    return re.sub(r"(profile-level-id=[0-9a-fA-F]{4})[0-9a-fA-F]{2}", rf"\g<1>{level:02x}", sdp)


def declare_public(sdp: str, public: Address) -> str:
    """Offer each host candidate under a router's address as well."""
    twin = rf"\g<0>a=candidate:public \2 udp 1694498815 {public} \4 typ srflx raddr \3 rport \4\r\n"
    return re.sub(r"a=candidate:(\S+) (\d) udp \d+ (\S+) (\d+) typ host.*\n", twin, sdp)


class VideoTerms(NamedTuple):
    """Payload types, and the numbers of header extensions. None is what was not agreed."""

    h264: int
    rtx: int | None
    parity: int | None
    numbering_id: int | None
    playout_id: int | None


def video_terms(sdp: str, extras_from: str | None = None) -> VideoTerms:
    """Those of an answer. Parity and the extensions can be taken from the offer instead.

    Raises `ValueError` if there is no H.264.
    """
    _, own, _ = _sections(sdp)
    _, other, _ = _sections(extras_from or sdp)
    # An extension may be limited to one direction (RFC 8285): the video's, as its writer sees it.
    direction = "(?:/sendrecv|/sendonly)?" if extras_from is None else "(?:/sendrecv|/recvonly)?"

    def extension(uri: str) -> int | None:
        return _number(rf"extmap:(\d\d?){direction} {re.escape(uri)}", other, _MAX_EXTENSION_ID)

    h264 = _number(r"rtpmap:(\d{1,3}) H264/90000", own)
    if h264 is None:
        raise ValueError("there is no H.264")
    return VideoTerms(
        h264=h264,
        rtx=_number(rf"fmtp:(\d{{1,3}}) apt={h264}", own),
        parity=_number(r"rtpmap:(\d{1,3}) flexfec-03/90000", other),
        numbering_id=extension(_NUMBERING),
        playout_id=extension(_PLAYOUT),
    )


def opus_type(sdp: str) -> int:
    """The payload type of the sound. Raises `ValueError` if there is no Opus."""
    kind = _number(r"rtpmap:(\d{1,3}) opus/48000/2", sdp)
    if kind is None:
        raise ValueError("there is no Opus")
    return kind


def declare_extras(
    sdp: str, terms: VideoTerms, ssrcs: tuple[int, int] | None = None, offer: str = ""
) -> str:
    """Add what aiortc does not know of.

    A sender gives the `ssrcs` of its video and its parity, and the `offer` that it answers.
    """
    before, video, after = _sections(sdp)
    lines = []
    for identifier, uri in ((terms.numbering_id, _NUMBERING), (terms.playout_id, _PLAYOUT)):
        if identifier is not None:
            one_way = f"a=extmap:{identifier}/recvonly " in _sections(offer)[1]
            direction = "/sendonly" if one_way else ""
            lines.append(f"extmap:{identifier}{direction} {uri}")
    if terms.numbering_id is not None:
        for kind in re.findall(r"rtpmap:(\d+) H264", video):
            lines.append(f"rtcp-fb:{kind} transport-cc")
    if terms.parity is not None:
        video = video.replace("\r\n", f" {terms.parity}\r\n", 1)
        lines.append(f"rtpmap:{terms.parity} flexfec-03/90000")
        lines.append(f"fmtp:{terms.parity} repair-window=10000000")
        if ssrcs is not None:
            video_ssrc, parity_ssrc = ssrcs
            lines.append(f"ssrc-group:FEC-FR {video_ssrc} {parity_ssrc}")
            for attribute in re.findall(rf"ssrc:{video_ssrc} (.*)\r", video):
                lines.append(f"ssrc:{parity_ssrc} {attribute}")
    return before + video + "".join(f"a={line}\r\n" for line in lines) + after


def _number(pattern: str, text: str, limit: int = 127) -> int | None:
    """What the first attribute that matches has in the pattern's group, if it is in range."""
    found = re.search(rf"^a={pattern}\s", text, re.MULTILINE | re.IGNORECASE | re.ASCII)
    return int(found[1]) if found and 0 < int(found[1]) <= limit else None


def _sections(sdp: str) -> tuple[str, str, str]:
    """What comes before the video's section, that section, and what follows."""
    found = re.search(r"^m=video .*?(?=^m=|\Z)", sdp, re.MULTILINE | re.DOTALL)
    return (sdp[: found.start()], found[0], sdp[found.end() :]) if found else (sdp, "", "")
