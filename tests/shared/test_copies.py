"""Copies of gaze and reports, and taking whichever comes first."""

import contextlib
import itertools
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazeSample
from gazecast.errors import ProtocolError
from gazecast.wire import copies, messages
from gazecast_server.channel import Channel


def test_a_datagram_is_read_as_the_protocol_lays_it_out():
    data = struct.pack("<dB", 1000, 1) + struct.pack("<Ifff", 7, -0.25, -0.5, math.nan)
    data += struct.pack("<6f", -0.125, 0.5, 0.75, 0, math.nan, math.nan)
    samples = [GazeSample(999.875, 0.5, 0.75), GazeSample(1000)]
    report = messages.Shown(7, 999.75, 999.5)
    assert copies.unpack(data) == (messages.Gaze.of(samples, 1000), [report])
    assert copies.pack([report], samples, 1000) == data


def test_the_fullest_datagram_holds_the_newest_and_fits_one_packet():
    samples = [GazeSample(number / 1000, 0.5, 0.5) for number in range(500)]
    data = copies.pack([messages.Shown(number, 0.5) for number in range(50)], samples, 0.5)
    gaze, reports = copies.unpack(data)
    assert len(data) <= 1160
    assert (gaze.samples[-1][0], reports[-1].rtp) == (pytest.approx(0.499), 49)


@given(st.floats(), st.integers(0, 255), st.lists(st.floats(width=32)), st.binary(max_size=3))
def test_any_datagram_gives_messages_that_the_websocket_would_take_or_an_error(
    sent_s, count, numbers, rest
):
    data = struct.pack(f"<dB{len(numbers)}f", sent_s, count % 3, *numbers) + rest
    with contextlib.suppress(ProtocolError):
        gaze, reports = copies.unpack(data)
        for message in (gaze, *reports):
            assert json_twin(message) == message


def json_twin(message):
    try:
        return messages.decode_from_client(messages.encode(message))
    except ProtocolError:
        return None


@pytest.mark.parametrize("websocket_delay_ms", [0, 3, 300])
@pytest.mark.parametrize("lossy", [False, True])
def test_each_sample_is_taken_once_and_soon_however_late_the_websocket_is(
    websocket_delay_ms, lossy
):
    repeater = copies.Repeater()
    server = copies.FirstCopies()
    losses = itertools.cycle([False, False, lossy])
    on_websocket = {}
    taken = []
    for ms in range(4400):
        time_s = 5000 + ms / 1000
        if ms % 2 == 0 and ms < 4000:
            samples = [GazeSample(time_s, 0.5, 0.5)]
            on_websocket[ms + websocket_delay_ms] = messages.Gaze.of(samples)
            repeater.add_gaze(samples)
        arrived = []
        if ms in on_websocket:
            arrived += server.of_websocket(on_websocket[ms]).samples
        datagram = repeater.take(time_s)
        if datagram is not None and not next(losses):
            arrived += server.of_datagram(copies.unpack(datagram)[0]).samples
        taken += [(round(1000 * (sample[0] - 5000)), ms) for sample in arrived]
    sample_ms = [made for made, _ in taken]
    assert sample_ms == list(range(0, 4000, 2))
    assert max(came - made for made, came in taken) <= min(websocket_delay_ms, 42)


class Script:
    def __init__(self):
        self.texts = []

    async def receive(self):
        return self.texts.pop(0).encode()


async def test_both_ways_share_one_limit_on_samples_and_a_copy_is_free(monkeypatch):
    monkeypatch.setattr("gazecast_server.channel.now_s", lambda: 0.0)
    channel = Channel(Script())

    async def send_both_ways(start):
        samples = [GazeSample((start + n) / 1000, 0.5, 0.5) for n in range(80)]
        channel.put_datagram(copies.pack([], samples, samples[-1].time_s))
        channel.socket.texts.append(messages.encode(messages.Gaze.of(samples)))
        gaze, _ = await channel.receive_copies()
        return len(gaze.samples) + len((await channel.receive()).samples)

    assert sum([await send_both_ways(start) for start in range(0, 40_000, 80)]) == 40_000
    with pytest.raises(ProtocolError, match="4000 gaze samples"):
        await send_both_ways(40_000)
