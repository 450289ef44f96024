"""A source so slow that, within a test, every frame after the first is a refresh.

These tests show the pixels. test_playout.py has the exact timing.
"""

import asyncio
import contextlib

import av
import numpy as np
import pytest

from gazecast import Settings
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.video.file import VideoFile
from gazecast.video.picture import plane_array
from gazecast.wire import messages
from gazecast_server import playout
from gazecast_server.daemon import Server
from tests.support import media
from tests.support.client import watching


@pytest.fixture
def slow_video(tmp_path):
    pictures = media.noise_pictures(640, 360, 3)
    return media.write_video(tmp_path / "v.mkv", pictures, fps=1, ticks=[0, 100, 200])


@contextlib.asynccontextmanager
async def serving(path, **settings):
    server = Server(VideoFile(path), Settings(strength=3, **settings))
    try:
        yield await server.start("127.0.0.1", 0)
    finally:
        await server.close()


def error_at(client, path, x, y, reach=4):
    """Mean squared, in the newest picture, within `reach` pixels."""
    decoder = av.CodecContext.create("h264", "r")
    *_, picture = (each for data in client.frames for each in decoder.decode(av.Packet(data)))
    shown, source = (plane_array(each.planes[0]) for each in (picture, media.decode(path)[0]))
    row, column = int(360 * y), int(640 * x)
    patch = np.s_[row - reach : row + reach, column - reach : column + reach]
    return np.mean((shown[patch].astype(float) - source[patch]) ** 2)


async def coarse_at(client, *place):
    """The error there. What was sharpened while gaze was unknown stays so until a keyframe."""
    async with asyncio.timeout(20):
        while True:
            await asyncio.sleep(0.4)
            sent = len(client.frames)
            client.link.request_keyframe()
            while not any(map(is_keyframe, client.frames[sent:])):
                await client.more(1)
            if (error := error_at(client, *place)) > 40:
                return error


async def test_where_gaze_jumps_to_is_sharpened_without_a_new_picture(slow_video):
    async with serving(slow_video) as url, watching(url, (0.2, 0.3)) as client:
        await client.more(1)
        before = await coarse_at(client, slow_video, 0.8, 0.7)
        sent = len(client.frames)
        await asyncio.sleep(0.8)
        assert len(client.frames) == sent  # A resting eye costs nothing.
        client.gaze = 0.8, 0.7
        await client.more(1)
        assert error_at(client, slow_video, 0.8, 0.7) < before / 4
    assert client.news[-1].refreshes == len(client.frames) - 1
    assert all(0 < step < 2 * 90_000 for step in np.diff(client.rtps) % 2**32)


@pytest.mark.parametrize("predictor", ["adaptive", "hesa"])
@pytest.mark.parametrize("cause", ["lost gaze", "the switch"])
async def test_a_still_picture_also_becomes_uniform(slow_video, predictor, cause):
    async with serving(slow_video, predictor=predictor) as url, watching(url) as client:
        await client.more(1)
        await coarse_at(client, slow_video, 0.9, 0.9, 32)
        if cause == "lost gaze":
            client.gaze = ()
        else:
            client.link.send(messages.Control(foveate=False))
        async with asyncio.timeout(20):
            while error_at(client, slow_video, 0.9, 0.9, 32) > 15:
                await asyncio.sleep(0.1)


async def test_gaze_itself_wakes_the_encoder(slow_video, monkeypatch):
    monkeypatch.setattr(playout, "_POLL_S", 1000)  # Otherwise a poll would find the jump too.
    settings = {"predictor": "hesa", "tgc": 0}
    async with serving(slow_video, **settings) as url, watching(url, (0.2, 0.3)) as client:
        await client.more(1)
        for point in (0.8, 0.7), (0.2, 0.7):
            client.gaze = point
            async with asyncio.timeout(20):
                while not any(told.window[:2] == client.gaze for told in client.frames_told()):
                    await asyncio.sleep(0.01)
    assert len(client.frames) <= 5


async def test_refreshes_can_be_switched_off(slow_video):
    async with serving(slow_video, refresh=False) as url, watching(url, (0.2, 0.3)) as client:
        await client.more(1)
        client.gaze = 0.8, 0.7
        await asyncio.sleep(0.5)
    assert len(client.frames) == 1
