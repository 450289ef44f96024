import asyncio
import contextlib

from gazecast.codecs.h264.stream import is_keyframe
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast.wire import messages
from tests.support import media
from tests.support.client import watching
from tests.support.servers import hosted


async def test_it_is_sharp_for_each_viewer_and_tells_none_of_anothers_gaze(noise_video):
    async with (
        hosted(noise_video, broadcast=True) as (_, url),
        watching(url, (0.15, 0.3)) as one,
        watching(url, (0.85, 0.7)) as other,
    ):
        one.link.send(messages.Control(qp_maps=True))
        await other.more(1)
        qps = await one.sees(lambda qps: max(qps[3, 3], qps[8, 17]) <= 24 < 30 < qps[1, 12])
        rtp = one.rtps[len(one.maps) - 2]
    told = {frame.rtp: frame for frame in one.frames_told()}
    assert messages.unpack_qp_map(told[rtp].qp_map, *qps.shape)[8, 17] > 30
    assert not any(frame.others or frame.window[0] > 0.6 for frame in told.values())


async def test_twenty_viewers_cost_one_encode(tmp_path, monkeypatch):
    encoders, coded, encode = set(), set(), X264Encoder.encode

    def counted(self, **options):
        encoders.add(self)
        coded.add((data := encode(self, **options))[-40:])
        return data

    video = media.write_video(tmp_path / "v.mkv", media.noise_pictures(64, 48, 30), fps=10)
    async with contextlib.AsyncExitStack() as stack:
        _, url = await stack.enter_async_context(hosted(video, broadcast=True, max_viewers=20))
        monkeypatch.setattr(X264Encoder, "encode", counted)
        clients = [await stack.enter_async_context(watching(url, poll_s=0.05)) for _ in range(20)]
        await asyncio.gather(*(client.more(5) for client in clients))
    assert len(encoders) == 1
    for client in clients:
        assert is_keyframe(client.frames[0])
        assert {frame[-40:] for frame in client.frames} <= coded


async def test_a_viewer_who_stalls_holds_nobody_up_and_comes_back_at_a_keyframe(noise_video):
    async def ignore(*_, **__):
        pass

    async with (
        hosted(noise_video, broadcast=True) as (_, url),
        watching(url) as one,
        watching(url, transport="webrtc") as other,
    ):
        await other.more(10)
        receiver = other.link._receiver
        receiver._send = ignore
        await one.more(25)
        stalled_at = len(other.frames)
        await one.more(10)
        assert len(other.frames) == stalled_at
        del receiver._send
        await other.more(3)
        assert is_keyframe(other.frames[stalled_at])
