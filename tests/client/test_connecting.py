"""The native viewer's first moments and its last."""

import asyncio
import threading

import pytest

from gazecast import Settings
from gazecast.errors import LinkError, Unavailable
from gazecast.geometry import Geometry
from gazecast.video.file import VideoFile
from gazecast_client.connection import Connection
from gazecast_client.display.display import Headless
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.link import Link
from gazecast_client.reception import Reception
from gazecast_client.viewer import Viewer
from gazecast_server.daemon import Server
from gazecast_server.hosting import Hosting
from gazecast_trackers.replay import ReplayTracker
from tests.support.gaze import scripted
from tests.support.servers import get, hosted, until


class Deaf:
    def __getattr__(self, name):
        return lambda *arguments: None


async def has_refused_twice(url):
    _, text = await get(url, "/metrics")
    return 'reason="starting"' in text and 'refusals_total{reason="starting"} 1.0' not in text


async def test_a_server_that_is_starting_is_waited_for(noise_video):
    async with hosted(noise_video) as (server, url):
        server._backend.ready = False
        connection = Connection(url, Deaf(), list, reconnect_s=0)
        opening = asyncio.create_task(connection.open())
        await until(lambda: has_refused_twice(url))
        server._backend.ready = True
        assert (await opening).width == 320
        await connection.close()


async def test_a_wait_that_runs_out_gives_the_servers_reason(noise_video):
    async with hosted(noise_video) as (server, url):
        server._backend.ready = False
        connection = Connection(url, Deaf(), list, reconnect_s=0, transport="websocket")
        with pytest.raises(Unavailable, match="is starting"):
            await connection.open(timeout_s=0.6)
        await connection.close()


async def test_the_user_can_stop_a_viewer_that_waits(noise_video):
    display = Headless()
    gaze = GazeFeed(ReplayTracker(scripted(lambda time_s: (0.5, 0.5), 1)), display, Geometry())
    stop = threading.Event()
    async with hosted(noise_video) as (server, url):
        server._backend.ready = False
        viewing = asyncio.create_task(asyncio.to_thread(Viewer(url, gaze, display).run, stop))
        await until(lambda: has_refused_twice(url))
        stop.set()
        with pytest.raises(LinkError, match="stopped before"):
            await viewing


@pytest.mark.parametrize("transport", ["auto", "websocket"])
async def test_either_end_can_be_stopped_at_any_turn_of_the_loop(noise_video, transport):
    """The steps of connecting and playing are interrupted one after another."""

    async def watch(link):
        await link.open()
        await link.run(list, lambda news: None)

    async def stop_after(turns, *, server_first):
        frames = []
        server = Server(VideoFile(noise_video, loop=True), Settings(), Hosting())
        url = await server.start("127.0.0.1", 0)
        link = Link(url, lambda *frame: frames.append(frame), transport=transport)
        watching = asyncio.create_task(watch(link))
        for _ in range(turns):
            await asyncio.sleep(0 if turns < 500 else 0.0005)
        async with asyncio.timeout(30):
            if server_first:
                await server.close()
            watching.cancel()
            await asyncio.wait([watching])
            await link.close()
            await server.close()
        assert watching.cancelled() or isinstance(watching.exception(), LinkError | None)

    for index, turns in enumerate((*range(0, 120, 7), 500)):
        await stop_after(turns, server_first=index % 2 == 1)


@pytest.mark.parametrize(("last_received_s", "freeze_s"), [(1.0, 4.0), (4.95, 0.1)])
def test_a_freeze_at_the_end_counts_unless_frames_came_and_were_not_taken(
    last_received_s, freeze_s
):
    clock_s = 0.0
    reception = Reception(0.1, lambda: clock_s)
    for number in range(11):
        clock_s = number / 10
        reception.received(b"x", 9000 * number)
        reception.shown(clock_s)
    clock_s = last_received_s
    reception.received(b"x", 900_000)
    clock_s = 5.0
    reception.cut_short()
    assert (reception.longest_gap_s, reception.seconds) == pytest.approx((freeze_s, 1 + freeze_s))
