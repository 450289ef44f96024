"""Each stated limit, met by a client that breaks it."""

import asyncio
import contextlib
import json
import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed

from gazecast import GazeLoop, Screen, Settings, VideoFormat
from gazecast.bucket import Bucket
from gazecast.clock import now_s
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.errors import LinkError, ProtocolError
from gazecast.maps.shaped_map import ShapedMap
from gazecast.wire import messages
from gazecast.wire.ice import Route
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.rtp import control
from gazecast_server import admission, listening
from gazecast_server.limits import Door
from tests.support.client import watching
from tests.support.servers import HELLO, get, hosted, last_words, write_certificate


@pytest.fixture
async def url(noise_video):
    async with hosted(noise_video) as (_, url):
        yield url


def test_a_bucket_allows_a_burst_and_then_its_rate():
    bucket = Bucket(8, 20)
    assert sum(bucket.take(0) for _ in range(100)) == 20
    assert sum(bucket.take(1) for _ in range(100)) == 8
    assert sum(bucket.take(1000) for _ in range(100)) == 20


def test_one_address_can_neither_hold_every_connection_nor_churn_through_them():
    door = Door(10)
    assert [sum(door.enter(address, 0) for _ in range(9)) for address in "abc"] == [5, 5, 0]
    door.leave("a")
    churned = 0
    while door.enter("c", 0):
        door.leave("c")
        churned += 1
        assert churned < 1000
    assert door.enter("c", 1)


@pytest.mark.parametrize("tls", [False, True])
async def test_idle_connections_are_limited_and_timed_out(noise_video, monkeypatch, tmp_path, tls):
    monkeypatch.setattr(listening, "OPEN_TIMEOUT_S", 1)
    certificate = write_certificate(tmp_path / "site.pem", "127.0.0.1")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    hosting = {"max_connections": 4, "tls_cert": certificate if tls else None}
    async with hosted(noise_video, **hosting) as (_, url):
        address = "127.0.0.1", urlsplit(url).port
        streams = [await asyncio.open_connection(*address) for _ in range(3)]
        for reader, writer in streams:
            with contextlib.closing(writer), contextlib.suppress(ConnectionError):
                async with asyncio.timeout(4):
                    await reader.read()
        assert 'reason="connections"} 1.0' in (await get(url, "/metrics"))[1]


async def test_a_failed_tls_handshake_gives_its_place_back(noise_video, monkeypatch, tmp_path):
    certificate = write_certificate(tmp_path / "site.pem", "127.0.0.1")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    async with hosted(noise_video, max_connections=4, tls_cert=certificate) as (_, url):
        for junk in (b"GET / HTTP/1.1\r\n\r\n", b"\x16\x03\x01", b"") * 3:
            reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
            with contextlib.closing(writer), contextlib.suppress(ConnectionError):
                writer.write(junk)
                writer.write_eof()
                await reader.read()
        status, text = await get(url, "/metrics")
    assert (status, 'reason="connections"' in text) == (200, False)


async def test_a_client_that_never_says_hello_is_dropped(url, monkeypatch):
    monkeypatch.setattr(admission, "HELLO_TIMEOUT_S", 0.1)
    assert "no hello" in (await last_words(url))[0]["message"]


async def test_text_is_compressed_and_frames_are_not(url):
    async with watching(url, transport="websocket") as client:
        (deflate,) = client.link._socket.protocol.extensions
        decode = deflate.decode
        seen = set()

        def note(frame, **options):
            seen.add((frame.opcode.name, frame.rsv1))
            return decode(frame, **options)

        deflate.decode = note
        await client.more(3)
    assert seen >= {("TEXT", True), ("BINARY", False)}
    assert ("BINARY", True) not in seen


async def test_a_small_message_that_inflates_past_the_limit_is_refused(url):
    assert await last_words(url, " " * 10_000_000) == (None, 1009)


async def test_an_oversized_offer_is_refused(url):
    offer = json.dumps({"type": "offer", "sdp": "x" * 33_000})
    assert "length <= 32768" in (await last_words(url, HELLO, offer))[0]["message"]


@pytest.mark.parametrize(
    ("message", "count", "cause"),
    [
        (messages.Shown(1, 0), 30_000, "1000 messages"),
        (messages.Gaze([(0, None, None)] * 500), 150, "4000 gaze samples"),
        (messages.Control(), 2000, "100 changes"),
    ],
)
async def test_a_flood_ends_its_own_stream_only(url, message, count, cause):
    async def flood():
        async with watching(url) as client:
            for _ in range(count):
                client.link.send(message)

    async with watching(url) as other:
        with pytest.raises(LinkError, match=cause):
            await flood()
        await other.sees_foveation()


async def test_padding_counts_against_the_rate(url):
    async def pad():
        async with watching(url) as client:
            for _ in range(400):
                await client.link._socket.send('{"type":"play"}' + " " * 60_000)

    with pytest.raises((LinkError, ConnectionClosed), match=r"1000 messages|1008"):
        await pad()


async def test_reports_beyond_their_rate_are_not_read():
    requests = []
    sender = Sender(Route(ip_address("127.0.0.1")), lambda: requests.append(now_s()))
    await sender._on_control(control.keyframe_request(1) * 20_000)
    await sender.close()
    assert 500 <= len(requests) <= 502 + 500 * (requests[-1] - requests[0])


async def test_a_storm_of_requests_brings_few_keyframes_and_repairs(url):
    async with watching(url) as client:
        await client.more(2)
        receiver, start_s = client.link._receiver, now_s()
        while (seconds := now_s() - start_s) < 3:
            await receiver.request_keyframe()
            await receiver._send(control.repair_request(1, range(1, 300)))
            await asyncio.sleep(0.01)
    stats = client.news[-1]
    assert 3 <= sum(map(is_keyframe, client.frames)) <= 5 + seconds
    assert 0 < stats.packets_resent <= 256 + (stats.bytes_sent / 1000 + 3 * len(client.frames)) / 2


async def test_false_times_and_reports_leave_the_stream_running(url):
    async with watching(url) as client:
        await client.more(3)
        for time_s in (1e10, 1 - 1e10, 0, now_s() - 5):
            client.link.send(messages.Gaze([(time_s, 100, -100), (time_s - 1, 0, 0)], -time_s))
            client.link.send(messages.Shown(client.rtps[-1], time_s, -time_s, 1e10))
            await client.more(3)
        client.link.send(messages.Picture((100_000, 1), (1, 100_000), 10, 10))
        await client.more(3)
    assert client.news[-1].frames_sent >= 15


async def test_video_uses_the_given_ports_and_names_the_public_address(noise_video):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    hosting = {"udp_ports": range(port, port + 1), "public_address": "127.0.0.1", "max_viewers": 1}
    async with hosted(noise_video, **hosting) as (server, url), watching(server.link(url)) as one:
        await one.more(2)
        answer = one.link._receiver._connection.remoteDescription.sdp
    assert f"127.0.0.1 {port} typ host" in answer
    assert f"127.0.0.1 {port} typ srflx" in answer


async def test_the_bitrate_stays_under_its_limit(noise_video):
    def kbps(first):
        seconds = (client.rtps[-1] - client.rtps[first]) / 90_000
        return sum(map(len, client.frames[first:-1])) * 8 / seconds / 1000

    async with hosted(noise_video, max_kbps=600) as (_, url), watching(url) as client:
        await client.more(30)
        await client.sees(lambda _: kbps(-25) > 300)
    assert kbps(5) < 640


numbers = st.one_of(st.floats(), st.floats(-2, 2), st.integers(), st.sampled_from((1e10, -1e10)))
anything = st.recursive(numbers | st.none() | st.booleans() | st.text(max_size=5), st.lists)


@given(st.sampled_from(messages.FromClient.__args__), st.data(), st.binary(max_size=3))
def test_the_parser_gives_a_message_or_one_short_line(kind, data, junk):
    fields = data.draw(st.dictionaries(st.sampled_from(("x", *kind.__struct_fields__)), anything))
    text = json.dumps({"type": kind.__name__.lower(), **fields}).encode()
    cut = data.draw(st.integers(0, len(text)))
    for each in (text, text[:cut] + junk + text[cut:], text[:cut] + b"[" * 5000):
        try:
            outcome = messages.encode(messages.decode_from_client(each))
        except ProtocolError as error:
            outcome = str(error)
            assert outcome.isprintable()
        assert len(outcome) < 400 + len(each)


times = st.floats(-1e10, 1e10) | st.floats(0, 1)
places = st.none() | st.floats(-100, 100) | st.floats(0, 1)
millimetres = st.floats(10, 100_000)


@pytest.mark.parametrize("predictor", ["adaptive", "hesa"])
@given(
    st.lists(st.tuples(st.lists(st.tuples(times, places, places)), times), max_size=8),
    st.tuples(millimetres, millimetres, millimetres),
)
def test_nothing_that_the_parser_admits_upsets_the_map(predictor, steps, sizes):
    video, settings = VideoFormat(64, 48, 30), Settings(predictor=predictor)
    loop = GazeLoop(Screen((64, 48), sizes[:2], sizes[2]), 30, settings)
    shaped = ShapedMap(video, settings)
    for number, (samples, shown_s) in enumerate(steps):
        loop.observe(messages.Gaze(samples).gaze(), number / 30)
        plan = loop.plan(number / 30)
        assert 23 <= shaped.qps(plan).min() <= shaped.qps(plan).max() <= 51
        loop.shown(plan, shown_s)
