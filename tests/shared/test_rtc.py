import asyncio
import contextlib
import re

import numpy as np
import pytest

from gazecast.errors import ProtocolError
from gazecast.wire.ice import Route
from gazecast.wire.rtc.receiver import Receiver
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.sdp import media_address

LOOPBACK = media_address("127.0.0.1")


class Pair:
    def __init__(self):
        self.frames, self.keyframe_requested = asyncio.Queue(), asyncio.Event()
        self.reporting = None
        self.sender = Sender(Route(LOOPBACK), self.keyframe_requested.set)
        self.receiver = Receiver(Route(LOOPBACK), lambda *frame: self.frames.put_nowait(frame))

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
