"""Real worker processes, which are killed and stopped."""

import asyncio
import contextlib
import socket
import sys

import av
import numpy as np
import psutil
import pytest

from gazecast import Settings, VideoFormat
from gazecast.clock import now_s
from gazecast.codecs.wavelet.frames import decode_frame
from gazecast.errors import LinkError
from gazecast_server.channel import Gone
from gazecast_server.sources.live import LiveSource
from gazecast_server.workers.records import Kind, Records
from tests.support import media
from tests.support.client import watching
from tests.support.processes import serving
from tests.support.servers import HELLO, get, hosted, last_words, until


def working():
    """The workers that send video, which takes a UDP socket."""
    return [child for child in psutil.Process().children() if child.net_connections("udp")]


@pytest.mark.skipif(sys.platform != "linux", reason="inspects processes")
@pytest.mark.slow
async def test_a_worker_that_dies_or_stalls_harms_only_its_own_viewer(noise_video):
    async def lose_a_viewer(harm):
        async with watching(url) as victim:
            await victim.more(2)
            (worker,) = set(working()) - {healthy}
            harm(worker)
            await victim.playing

    async def replaced():
        return len(server._backend._fit()) == 2

    async with hosted(noise_video, workers=2) as (server, url), watching(url) as other:
        await other.more(2)
        (healthy,) = working()
        assert "offer" in (await last_words(url, HELLO, '{"type":"offer","sdp":""}'))[0]["message"]
        for harm in (psutil.Process.kill, psutil.Process.suspend):
            await until(replaced)
            with pytest.raises(LinkError, match=r"worker .* has failed|was lost"):
                await lose_a_viewer(harm)
            async with watching(url) as newcomer:
                await newcomer.more(2)
        await until(replaced)
        assert "gazecast_worker_failures_total 2.0" in (await get(url, "/metrics"))[1]
        assert np.diff(other.rtps).max() < 2 * 90_000


async def test_a_worker_that_has_failed_a_viewer_gets_no_other_until_it_is_heard(noise_video):
    async with hosted(noise_video, workers=1) as (server, url):
        (worker,) = server._backend._workers
        psutil.Process(worker._process.pid).suspend()
        await asyncio.sleep(0.1)
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            worker.port, worker.heard_s = deaf.getsockname()[1], now_s()
            assert "has failed" in (await last_words(url, HELLO))[0]["message"]
        assert await get(url, "/readyz") == (503, "starting")


async def test_a_live_source_reaches_a_worker_bit_for_bit():
    video = VideoFormat(50, 34, 30)
    first, second = media.noise_pictures(50, 34, 2)
    source, settings = LiveSource(video, first), Settings(codec="wavelet", strength=0)

    async def arrived():
        pictures = [decode_frame(frame, video)[0] for frame in client.frames[-1:]]
        return any(np.array_equal(*map(av.VideoFrame.to_ndarray, (p, wanted))) for p in pictures)

    async with hosted(source, settings, workers=1) as (_, url), watching(url) as client:
        for wanted in (first, second):
            source.publish(wanted)
            await until(arrived)
            await asyncio.sleep(0.05)
        assert len(source.feeds) == 1


async def test_a_worker_serves_only_its_listener(noise_video):
    async with hosted(noise_video, workers=1) as (server, _):
        (worker,) = server._backend._workers
        records = Records(*await asyncio.open_connection("127.0.0.1", worker.port))
        with contextlib.closing(records):
            await records.write(Kind.OPEN, b"guess 127.0.0.1 127.0.0.1")
            with pytest.raises(Gone):
                await records.read()


def test_workers_end_with_a_listener_that_is_killed(noise_video):
    with serving(noise_video, workers=1) as (server, _):
        (worker,) = psutil.Process(server.pid).children()
        server.kill()
        server.communicate(timeout=20)  # The worker holds the same standard error.
    assert not worker.is_running() or worker.status() != psutil.STATUS_SLEEPING


async def test_a_worker_that_ends_as_the_server_stops_is_not_replaced(noise_video):
    async with hosted(noise_video, workers=1) as (server, _):
        (worker,) = server._backend._workers
        await asyncio.sleep(0.05)
        worker.ended.set()
        await asyncio.sleep(0)
        async with asyncio.timeout(10):
            await server._backend.close()
        assert server._backend._workers == [worker]
