"""A real server in this process, and clients that speak the protocol step by step."""

import asyncio
import contextlib
import json
import threading

import numpy as np
import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from gazecast import Settings
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast.errors import LinkError
from gazecast.video.file import VideoFile
from gazecast.wire import messages
from gazecast_client.dialling import websocket_url
from gazecast_server import session
from gazecast_server.daemon import Server
from gazecast_server.hosting import Hosting
from tests.support.client import watching
from tests.support.media import sharpest_point
from tests.support.servers import HELLO, hosted, last_words


@pytest.fixture
async def url(noise_video):
    tasks = asyncio.all_tasks()
    server = Server(VideoFile(noise_video, loop=True), Settings(), Hosting(max_viewers=2))
    yield await server.start("127.0.0.1", 0)
    await server.close()
    await asyncio.sleep(0.05)
    assert asyncio.all_tasks() - tasks <= {asyncio.current_task()}


async def test_each_viewer_gets_their_own_window(url):
    async with watching(url, (0.2, 0.3)) as one, watching(url, (0.8, 0.6)) as other:
        await one.sees(lambda qps: sharpest_point(qps) == pytest.approx((0.2, 0.3), abs=0.06))
        await other.sees(lambda qps: sharpest_point(qps) == pytest.approx((0.8, 0.6), abs=0.06))


async def test_each_control_is_obeyed_by_the_very_next_frames(noise_video):
    async with hosted(noise_video, Settings(refresh=False)) as (_, url), watching(url) as client:
        await client.ask_for_timings()
        full = np.ptp(await client.sees_foveation())

        async def spreads(message):
            client.link.send(message)
            return [np.ptp(qps) for qps in await client.next_maps()]

        assert max(await spreads(messages.Control(foveate=False))) == 0
        assert min(await spreads(messages.Control(foveate=True))) > 0.7 * full
        assert 0 < max(await spreads(messages.Control(strength=0.25))) < 0.4 * full
        assert min(await spreads(messages.Control(strength=1))) > 0.7 * full
        # A smaller picture spans fewer degrees, and so is foveated less.
        assert 0 < max(await spreads(messages.Picture((320, 180), (100, 56), 650))) < 0.8 * full


async def test_a_hidden_viewer_is_sent_no_frames_until_they_return(url):
    async def two_more_reports():
        start = len(client.news)
        while sum(isinstance(news, messages.Stats) for news in client.news[start:]) < 2:
            await asyncio.sleep(0.01)
        return [news for news in client.news if isinstance(news, messages.Stats)][-1]

    async with watching(url) as client:
        await client.more(3)
        client.link.send(messages.Control(hidden=True))
        before = await two_more_reports()
        assert (await two_more_reports()).frames_sent == before.frames_sent
        client.link.send(messages.Control(hidden=False))
        await client.more(3)
    assert sum(map(is_keyframe, client.frames)) == 1


async def test_lost_gaze_makes_the_picture_uniform(url):
    async with watching(url) as client:
        await client.sees_foveation()
        client.gaze = ()
        await client.sees(lambda qps: qps.max() == 23)


async def test_the_map_sent_for_the_overlay_is_the_one_coded(url):
    async with watching(url) as client:
        client.link.send(messages.Control(qp_maps=True))
        await client.sees_foveation()
        await client.more(5)
    coded = dict(zip(client.rtps, client.maps, strict=False))
    errors = [
        abs(messages.unpack_qp_map(told.qp_map, 12, 20) - coded[told.rtp]).max()
        for told in client.frames_told()
        if told.qp_map and told.rtp in coded
    ]
    assert np.median(errors) <= 1  # A refresh leaves some blocks uncoded.


async def test_a_keyframe_request_reaches_the_encoder(url):
    async with watching(url) as client:
        await client.more(12)
        for _ in range(3):
            client.link.request_keyframe()
        await client.more(12)
        assert sum(map(is_keyframe, client.frames)) == 2


async def test_a_stuck_encoder_blocks_nobody_and_leaves_no_queue(url, monkeypatch):
    entered, release, encode = threading.Event(), threading.Event(), X264Encoder.encode

    def stuck(self, **options):
        entered.set()
        release.wait(20)
        return encode(self, **options)

    async with watching(url) as client:
        await client.more(3)
        monkeypatch.setattr(X264Encoder, "encode", stuck)
        await asyncio.to_thread(entered.wait)
        assert (await last_words(url, "?"))[1] == 1008
        await asyncio.sleep(0.4)
        release.set()
        await client.more(3)
    assert client.news[-1].frames_skipped >= 8


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["not json"], "malformed"),
        ([b"\xff\0"], "malformed"),
        (['{"type":"play"}'], "expected hello"),
        (['{"type":"hello","version":99}'], "version 1, not 99"),
        ([HELLO, '{"type":"offer","sdp":"nonsense"}'], "offer"),
        ([HELLO, '{"type":"offer","sdp":"v=0\\r\\nm=video x"}'], "offer"),
    ],
)
async def test_a_malformed_message_closes_only_its_own_connection(url, texts, cause):
    async with watching(url) as client:
        message, code = await last_words(url, *texts)
        assert (message["type"], code) == ("error", 1008)
        assert cause in message["message"]
        await client.sees_foveation()


async def test_a_malformed_message_in_mid_stream_is_answered_too(url):
    async def misbehave():
        async with watching(url) as client:
            await client.more(2)
            client.link.send(messages.Shown(12345, 0.0))  # Unknown frames are ignored.
            await client.more(2)
            client.link.send(messages.Gaze([(0.0, 1e9, 0.0)]))

    async with watching(url) as other:
        with pytest.raises(LinkError, match="malformed"):
            await misbehave()
        await other.sees_foveation()


async def test_an_oversized_message_is_refused(url):
    assert await last_words(url, "x" * (messages.MAX_MESSAGE_BYTES + 1)) == (None, 1009)


async def test_a_silent_client_is_dropped(url, monkeypatch):
    monkeypatch.setattr(session, "HANDSHAKE_TIMEOUT_S", 0.1)
    message, _ = await last_words(url, HELLO)
    assert "handshake took over" in message["message"]


async def test_one_viewer_too_many_is_told_why(url):
    async with watching(url), watching(url):
        with pytest.raises(LinkError, match="server is full"):
            await watching(url).__aenter__()


async def test_pages_from_other_sites_cannot_connect(url):
    with pytest.raises(InvalidStatus, match="403"):
        await connect(websocket_url(url), origin="http://example.invalid", proxy=None)
    async with connect(websocket_url(url), origin=url, proxy=None) as socket:
        await socket.send(HELLO)
        assert json.loads(await socket.recv())["width"] == 320


async def test_a_site_that_points_its_name_at_this_machine_cannot_connect(url):
    port = int(url.rpartition(":")[2])
    name = f"example.invalid:{port}"
    with pytest.raises(InvalidStatus, match="403"):
        await connect(
            f"ws://{name}/ws", origin=f"http://{name}", host="127.0.0.1", port=port, proxy=None
        )


@pytest.mark.parametrize(
    ("path", "answer"),
    [
        ("/", b"default-src 'none'"),
        ("/main.js?v=1", b"text/javascript"),
        ("/../bridge.py", b"404"),
        ("/%2e%2e/bridge.py", b"404"),
    ],
)
async def test_only_the_pages_own_files_are_served(url, path, answer):
    reader, writer = await asyncio.open_connection("127.0.0.1", int(url.rpartition(":")[2]))
    with contextlib.closing(writer):
        writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert answer in await reader.readuntil(b"\r\n\r\n")


async def test_strength_is_each_viewers_own(url):
    async with watching(url) as one, watching(url) as other:
        one.link.send(messages.Control(strength=0.25))
        await one.sees(lambda qps: 23 < qps.max() < 29)
        await other.sees_foveation()
