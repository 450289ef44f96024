"""The websocket as a transport, and changes between the two, with real servers on loopback."""

import asyncio
import itertools
import json

import pytest

from gazecast import Settings
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.codecs.registry import CODECS, named_codecs
from gazecast.errors import InputError, LinkError
from gazecast.wire import messages
from gazecast_client import link
from gazecast_server import udp_watch
from tests.support.client import watching
from tests.support.servers import HELLO, hosted, last_words


@pytest.fixture
async def url(noise_video):
    async with hosted(noise_video) as (_, url):
        yield url


async def frames_by(client, transport, count=3):
    """Wait until so many frames have come that way, and return the index of the first."""
    async with asyncio.timeout(20):
        while client.transports[-count:] != [transport] * count:
            assert not client.playing.done(), client.playing.result()
            await asyncio.sleep(0.01)
    run = itertools.takewhile(transport.__eq__, reversed(client.transports))
    return len(client.transports) - len(list(run))


def cut_udp(client):
    """Drop what the viewer sends and receives. Returns the function that mends that."""
    (protocol,) = client.link._receiver._ice._protocols
    receive = protocol.datagram_received
    protocol.datagram_received = lambda data, address: None
    protocol.transport.sendto = lambda data, address: None

    def mend():
        protocol.datagram_received = receive
        del protocol.transport.sendto

    return mend


@pytest.mark.parametrize("codec", named_codecs())
async def test_every_codec_plays_over_the_websocket(noise_video, codec):
    async with (
        hosted(noise_video, Settings(codec=codec)) as (_, url),
        watching(url, transport="websocket") as client,
    ):
        await frames_by(client, "websocket", 5)
        assert client.link._receiver is None, "it should open no UDP socket"
    assert CODECS[codec].is_keyframe(client.frames[0])


@pytest.mark.parametrize("hosting", [{"workers": 1}, {"broadcast": True}], ids=str)
async def test_a_server_can_insist_on_the_websocket(noise_video, hosting):
    async with (
        hosted(noise_video, transport="websocket", **hosting) as (_, url),
        watching(url) as client,
    ):
        await client.sees_foveation()
        before = len(client.frames)
        client.link.request_keyframe()
        while not any(map(is_keyframe, client.frames[before:])):
            await client.more(1)
    assert set(client.transports) == {"websocket"}
    assert client.news[-1].delay_p50_ms is not None


@pytest.mark.parametrize(
    "hosting",
    [{}, pytest.param({"workers": 1, "broadcast": True}, marks=pytest.mark.slow)],
    ids=str,
)
async def test_when_udp_stops_the_session_goes_on_and_returns_when_udp_does(
    noise_video, monkeypatch, hosting
):
    monkeypatch.setattr(udp_watch, "SILENCE_S", 0.3)
    monkeypatch.setattr(udp_watch, "FIRST_TRIAL_S", 0.3)
    async with hosted(noise_video, **hosting) as (_, url), watching(url) as client:
        await frames_by(client, "webrtc")
        mend = cut_udp(client)
        fell_back = await frames_by(client, "websocket")
        mend()
        came_back = await frames_by(client, "webrtc")
        await client.more(1)  # This decodes them all.
    assert is_keyframe(client.frames[fell_back])
    assert is_keyframe(client.frames[came_back])
    assert client.rtps == sorted(set(client.rtps))


async def test_webrtc_that_connects_late_takes_over(url, monkeypatch):
    monkeypatch.setattr(link, "WEBRTC_WAIT_S", 0)
    monkeypatch.setattr(link, "_KEYS_WAIT_S", 0)
    accept = link.Link._try_webrtc
    menders = []

    async def accept_with_udp_cut(self, *arguments, **options):
        await accept(self, *arguments, **options)
        menders.append(cut_udp(type("Client", (), {"link": self})))

    monkeypatch.setattr(link.Link, "_try_webrtc", accept_with_udp_cut)
    async with watching(url) as client:
        assert await frames_by(client, "websocket") == 0
        menders[0]()
        assert is_keyframe(client.frames[await frames_by(client, "webrtc")])


async def test_a_viewer_that_gives_up_on_webrtc_keeps_its_session(url):
    async with watching(url) as client:
        await frames_by(client, "webrtc")
        client.link.send(messages.Fallback())
        assert is_keyframe(client.frames[await frames_by(client, "websocket")])


async def test_ends_that_share_no_transport_say_so(noise_video):
    async with hosted(noise_video, transport="websocket") as (_, url):
        with pytest.raises(LinkError, match="only by websocket"):
            await watching(url, transport="webrtc").__aenter__()
        assert "upgrade" in (await last_words(url, HELLO))[0]["message"]


async def test_a_codec_without_rtp_cannot_be_held_to_webrtc(noise_video):
    name = next(name for name, codec in CODECS.items() if codec.rtp is None)
    with pytest.raises(InputError, match="only on the websocket"):
        await hosted(noise_video, Settings(codec=name), transport="webrtc").__aenter__()


async def test_a_viewer_that_acknowledges_nothing_is_sent_next_to_nothing(url):
    async with watching(url, transport="websocket") as client:
        await client.more(3)
        send = client.link.send
        client.link.send = lambda message: isinstance(message, messages.Ack) or send(message)

        def skipped():
            stats = [news for news in client.news if isinstance(news, messages.Stats)]
            return stats[-1].frames_skipped if stats else 0

        before = len(client.frames)
        wanted = skipped() + 20
        while skipped() < wanted:
            await asyncio.sleep(0.05)
        assert len(client.frames) - before < 20
        client.link.send = send
        send(messages.Ack(client.link._pieces_received, 0))
        await client.more(3)
    assert sum(map(is_keyframe, client.frames)) == 1, "frames are skipped before they are coded"


async def test_acknowledging_what_was_never_sent_is_refused(url):
    hello = json.dumps({"type": "hello", "version": 1, "transports": ["websocket", "pigeon"]})
    last, code = await last_words(url, hello, '{"type":"ack","count":1,"time_s":0}')
    assert ("more messages were acknowledged" in last["message"], code) == (True, 1008)


async def test_gaze_and_reports_get_through_while_the_websocket_is_held_up(url):
    async def held_up(message):
        pass

    async with watching(url, gaze=(0.1, 0.5)) as client:
        await client.sees(lambda qps: qps[5, 2] <= 24 < 30 < qps[5, 17])
        await client.ask_for_timings()
        client.link._socket.send = held_up
        client.gaze = (0.9, 0.5)
        await client.sees(lambda qps: qps[5, 17] <= 24 < 30 < qps[5, 2])
        later = len(client.rtps)
        while not any(
            isinstance(news, messages.Timing) and news.rtp in client.rtps[later:]
            for news in client.news
        ):
            await client.more(1)
        del client.link._socket.send
