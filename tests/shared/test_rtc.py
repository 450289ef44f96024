import asyncio
import contextlib
import re

import aioice.ice
import aioice.stun
import numpy as np
import pytest
from aiortc.rtp import RtcpPacket, RtcpSrPacket

from gazecast.errors import ProtocolError
from gazecast.wire.ice import Route
from gazecast.wire.rtc import consent
from gazecast.wire.rtc.receiver import Receiver
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.sdp import media_address, video_terms

LOOPBACK = media_address("127.0.0.1")
PLAYOUT_DELAY = "http://www.webrtc.org/experiments/rtp-hdrext/playout-delay"


class Pair:
    def __init__(self, *, sound=False):
        self.frames, self.keyframe_requested = asyncio.Queue(), asyncio.Event()
        self.reporting = None
        self.sender = Sender(Route(LOOPBACK), self.keyframe_requested.set, sound=sound)
        self.receiver = Receiver(Route(LOOPBACK), lambda *frame: self.frames.put_nowait(frame))
        self.sounds = asyncio.Queue()
        if sound:
            self.receiver.listen(lambda *packet: self.sounds.put_nowait(packet))

    async def connect(self, edit=lambda sdp: sdp):
        self.offer = edit(await self.receiver.offer())
        self.answer, self.profile = await self.sender.answer(self.offer, LOOPBACK, 42)
        await self.receiver.accept(self.answer, LOOPBACK)
        await asyncio.gather(self.sender.connected(), self.receiver.connected())
        self.reporting = asyncio.create_task(self.receiver.keep_reporting())

    async def aclose(self):
        if self.reporting is not None:
            self.reporting.cancel()
        await self.sender.close()
        await self.receiver.close()


@pytest.fixture
async def pair():
    async with contextlib.aclosing(Pair()) as pair:
        yield pair


def slice_of(size):
    return b"\0\0\0\1\x65" + np.random.default_rng(size).integers(4, 256, size, np.uint8).tobytes()


async def test_frames_arrive_as_sent_and_both_ends_agree_on_their_names(pair):
    await pair.connect()
    # A megabyte is more than aiortc's own buffers hold.
    for index, size in enumerate((10, 1_000_000, 5000)):
        await pair.sender.send(slice_of(size), rtp := 3000 * index)
        assert await pair.frames.get() == (slice_of(size), rtp)


async def test_a_packet_lost_early_in_a_large_frame_is_sent_again(pair):
    await pair.connect()
    send, count = pair.sender._send_packet, 0

    async def lossy(data):
        nonlocal count
        count += 1
        if count != 5:
            await send(data)

    pair.sender._send_packet = lossy
    await pair.sender.send(slice_of(400_000), 0)
    assert (await pair.frames.get())[0] == slice_of(400_000)


async def test_keyframe_requests_reach_the_sender(pair):
    await pair.connect()
    await pair.sender.send(slice_of(10), 0)
    await pair.frames.get()
    await pair.receiver.request_keyframe()
    assert await pair.keyframe_requested.wait()


async def test_only_loopback_is_offered_and_the_true_profile_and_level_are_declared(pair):
    await pair.connect()
    for sdp in (pair.offer, pair.answer):
        assert re.findall(r"a=candidate:\S+ \d udp \d+ (\S+) \d+ typ (\w+)", sdp) == [
            ("127.0.0.1", "host")
        ]
    assert (pair.profile, re.findall(r"level-id=(\w+)", pair.answer)) == ("high", ["64002a"])


async def test_a_peer_without_high_gets_main(pair):
    await pair.connect(lambda sdp: re.sub("id=64..", "id=f400", sdp))
    assert (pair.profile, re.findall(r"level-id=(\w+)", pair.answer)) == ("main", ["4d002a"])


async def test_a_peer_that_hides_its_address_still_connects(pair):
    await pair.connect(lambda sdp: re.sub(r"(a=candidate.*) 127.0.0.1 ", r"\1 hidden.local ", sdp))
    await pair.sender.send(slice_of(10), rtp := 7)
    assert (await pair.frames.get())[1] == rtp


async def test_an_offer_without_h264_is_refused(pair):
    with pytest.raises(ProtocolError, match=r"no H\.264"):
        await pair.connect(lambda sdp: sdp.replace("H264", "VP8"))


async def test_a_path_shows_once_udp_has_come_from_the_other_end(pair):
    assert not pair.receiver.has_path
    await pair.connect()
    assert pair.receiver.has_path


async def plays(pair):
    await pair.sender.send(slice_of(3000), 7)
    return await pair.frames.get() == (slice_of(3000), 7)


@pytest.mark.parametrize(
    ("offered", "answered"),
    [("6", "6"), ("6/recvonly", "6/sendonly"), ("6/sendrecv", "6"), ("6/sendonly", None)],
)
async def test_an_extension_is_negotiated_in_the_direction_offered(pair, offered, answered):
    """Firefox offers the playout delay as `recvonly`."""
    await pair.connect(lambda sdp: f"{sdp}a=extmap:{offered} {PLAYOUT_DELAY}\r\n")
    assert re.findall(rf"a=extmap:(\S+) {PLAYOUT_DELAY}", pair.answer) == (
        [answered] if answered else []
    )
    (packet,) = pair.sender.video.frame(slice_of(10), 0, 0)
    assert (b"\x62\0\0\0" in packet[12:24]) == bool(answered)


async def test_safaris_constrained_high_gets_high(pair):
    await pair.connect(lambda sdp: re.sub("id=(6400|4d00)", "id=f400", sdp))
    assert (pair.profile, re.findall(r"level-id=(\w+)", pair.answer)) == ("high", ["640c2a"])
    assert await plays(pair)


async def test_a_payload_type_below_96_is_kept_and_so_is_its_retransmission(pair):
    def renumbered(offer):
        high = re.search(r"a=fmtp:(\d+) .*id=6400", offer)[1]
        rtx = re.search(rf"a=fmtp:(\d+) apt={high}", offer)[1]
        for old, new in ((high, 39), (rtx, 40)):
            offer = re.sub(rf"(?<=[ :=]){old}(?=\s)", str(new), offer)
        return offer

    offer = renumbered(await pair.receiver.offer())
    answer, profile = await pair.sender.answer(offer, LOOPBACK, 31)
    assert (profile, video_terms(answer)[:2]) == ("high", (39, 40))
    assert pair.sender.video.frame(slice_of(10), 0, 0)[0][1] & 0x7F == 39


async def test_video_and_sound_have_sender_reports_that_count_what_was_sent():
    async def note(data):
        for packet in RtcpPacket.parse(data):
            if isinstance(packet, RtcpSrPacket):
                reports[packet.sender_info.packet_count] = packet.sender_info

    reports = {}
    async with contextlib.aclosing(Pair(sound=True)) as pair:
        await pair.connect()
        pair.receiver._dtls._handle_rtcp_data = note
        await pair.sender.send(slice_of(3000), 2**32 - 1000)
        await pair.sender.send_sound(b"opus", 500)
        assert await pair.sounds.get() == (b"opus", 500)
        async with asyncio.timeout(20):
            while len(reports) < 2:
                await asyncio.sleep(0.02)
    video, sound = reports[3], reports[1]
    assert (3000 < video.octet_count < 3020, sound.octet_count) == (True, 4)
    # Both tie their timestamps to one wall clock, on which they left together.
    video_left_s = video.ntp_timestamp / 2**32 - (video.rtp_timestamp + 1000) % 2**32 / 90_000
    sound_left_s = sound.ntp_timestamp / 2**32 - (sound.rtp_timestamp - 500) / 48_000
    assert video_left_s == pytest.approx(sound_left_s, abs=0.2)


@pytest.mark.parametrize(("round_trip_s", "stays"), [(0.064, True), (None, False)])
async def test_consent_outlasts_a_long_round_trip_and_lapses_in_silence(
    pair, monkeypatch, round_trip_s, stays
):
    """Ten times as fast as life, and with checks almost without pause."""
    monkeypatch.setattr(aioice.stun, "RETRY_RTO", 0.05)
    monkeypatch.setattr(aioice.ice, "CONSENT_INTERVAL", 0.005)
    monkeypatch.setattr(consent, "INTERVAL_S", 0.005)
    monkeypatch.setattr(consent, "EXPIRY_S", 3 if stays else 0.5)
    await pair.connect()
    (protocol,) = pair.sender._ice._protocols
    receive = protocol.datagram_received

    def delayed(*datagram):
        if round_trip_s is not None:
            asyncio.get_running_loop().call_later(round_trip_s, receive, *datagram)

    protocol.datagram_received = delayed
    if stays:
        (path,) = pair.sender._ice._nominated.values()
        enough = path.stats.responses_received + 8  # aioice would give up after six.
        async with asyncio.timeout(20):
            while path.stats.responses_received < enough:
                await asyncio.sleep(0.02)
        assert await plays(pair)
    else:
        async with asyncio.timeout(20):
            await pair.sender.lost()
    protocol.datagram_received = receive
