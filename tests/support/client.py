"""A client on the test's own event loop, whose gaze the test sets."""

import asyncio
import contextlib
import itertools

from gazecast import GazeSample
from gazecast.clock import now_s
from gazecast.codecs.h264.stream import coded_qp_maps
from gazecast.wire import messages
from gazecast_client.link import Link


class Client:
    def __init__(self, url, gaze, transport):
        self.gaze, self.frames, self.news = gaze, [], []
        self.rtps, self.maps = [], []
        self.transports = []
        self._undecoded = coded_qp_maps(self.frames)
        self.link = Link(url, self.on_frame, transport=transport)

    def on_frame(self, data, rtp):
        self.frames.append(data)
        self.rtps.append(rtp)
        self.transports.append(self.link.transport)
        self.link.send(messages.Shown(rtp, now_s()))

    async def more(self, count):
        """Wait for so many more frames, and return the QPs of the last."""
        wanted = len(self.frames) + count
        while len(self.frames) < wanted:
            assert not self.playing.done(), self.playing.result()
            await asyncio.sleep(0.01)
        self.maps += itertools.islice(self._undecoded, wanted - len(self.maps))
        return self.maps[wanted - 1]

    async def sees(self, condition):
        """Wait for three frames in a row whose QPs meet it. Any one may be stale, or a refresh."""
        deadline_s = now_s() + 20
        while True:
            qps = await self.more(3)
            if all(map(condition, self.maps[-3:])):
                return qps
            assert now_s() < deadline_s, f"the QPs are still\n{qps}"

    async def next_maps(self, count=5):
        """The QPs of frames that the server planned after it had read all that was sent so far.

        It answers `Shown` with `Timing`, in order with other messages, so no time is assumed.
        Call `ask_for_timings` once before.
        """
        start = len(self.frames)
        while True:
            await self.more(1)
            later = set(self.rtps[start:])
            answers = (isinstance(n, messages.Timing) and n.rtp in later for n in self.news)
            after = itertools.compress(self.news, itertools.accumulate(answers, max))
            # The first frame told of may have been under way already.
            rtps = [news.rtp for news in after if isinstance(news, messages.Frame)][1 : count + 1]
            coded = dict(zip(self.rtps, self.maps, strict=False))
            if len(rtps) == count and rtps[-1] in coded:
                return [coded[rtp] for rtp in rtps]

    async def ask_for_timings(self):
        self.link.send(messages.Control(timings=True))
        while not any(isinstance(news, messages.Timing) for news in self.news):
            await self.more(1)

    async def sees_foveation(self):
        return await self.sees(lambda qps: qps.min() <= 24 and qps.max() > 30)

    def frames_told(self):
        return [news for news in self.news if isinstance(news, messages.Frame)]


@contextlib.asynccontextmanager
async def watching(url, gaze=(0.5, 0.5), poll_s=0, transport="auto"):
    """`gaze` is a point, or a function of the time that gives samples."""
    client, read_s = Client(url, gaze, transport), 0

    def read():
        nonlocal read_s
        if now_s() - read_s < poll_s:
            return []
        read_s = now_s()
        return gaze(read_s) if callable(gaze) else [GazeSample(read_s, *client.gaze)]

    try:
        await client.link.open()
        client.playing = asyncio.create_task(client.link.run(read, client.news.append))
        yield client
        client.link.send(messages.Bye())
        assert await client.playing == "bye"
    finally:
        await client.link.close()
