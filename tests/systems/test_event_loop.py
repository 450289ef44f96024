"""The event loop that gazecast runs on, where Windows' default one would fail it."""

import asyncio
import re
import socket

import pytest

from gazecast.wire.background import BackgroundLoop
from tests.support.public_data import PROJECT
from tests.systems.windows import ProactorLikeLoop, Timers


class Inbox(asyncio.DatagramProtocol):
    def __init__(self):
        self.events = asyncio.Queue()

    def datagram_received(self, data, address):
        self.events.put_nowait(data)

    def error_received(self, error):
        self.events.put_nowait(error)


def test_udp_is_still_read_after_a_packet_to_a_closed_port(monkeypatch):
    async def after_an_error():
        with socket.socket(type=socket.SOCK_DGRAM) as peer:
            peer.bind(("127.0.0.1", 0))
            address = peer.getsockname()
        loop = asyncio.get_running_loop()
        transport, inbox = await loop.create_datagram_endpoint(Inbox, remote_addr=address)
        try:
            async with asyncio.timeout(10):
                transport.sendto(b"is anybody there?")
                assert isinstance(await inbox.events.get(), ConnectionError)
                with socket.socket(type=socket.SOCK_DGRAM) as peer:
                    peer.bind(address)
                    peer.sendto(b"now there is", transport.get_extra_info("sockname"))
                    return await inbox.events.get()
        finally:
            transport.close()

    monkeypatch.setattr(asyncio, "new_event_loop", ProactorLikeLoop)
    monkeypatch.setattr(asyncio.events, "new_event_loop", ProactorLikeLoop)
    with BackgroundLoop("test") as loop:
        assert loop.submit(after_an_error()).result() == b"now there is"


@pytest.mark.parametrize("wait_s", [0.001, 0.008])
@pytest.mark.parametrize("busy", [False, True])
def test_a_short_wait_on_windows_is_neither_long_nor_cut_short(monkeypatch, wait_s, busy):
    async def waited_s():
        if busy:  # Other work wakes the loop while it waits.
            asyncio.get_running_loop().call_soon(lambda: None)
        started_s = timers.now_s
        await asyncio.sleep(wait_s)
        return timers.now_s - started_s

    timers = Timers(monkeypatch)
    with BackgroundLoop("test") as loop:
        assert loop.submit(waited_s()).result() == pytest.approx(wait_s, rel=0.2)
    assert timers.periods_ms == []


def test_no_other_module_makes_an_event_loop():
    makers = re.compile(r"asyncio\.(run|Runner|new_event_loop)\(")
    sources = PROJECT.glob("*/gazecast*/**/*.py")
    found = [path.name for path in sources if makers.search(path.read_text(encoding="utf-8"))]
    assert found == ["event_loop.py"]
