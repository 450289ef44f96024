"""A class behind one address opens the page."""

import asyncio
import contextlib
import json
from urllib.parse import urlsplit

import pytest
from websockets.asyncio.client import connect

from gazecast_server.limits import Door
from tests.support.servers import HELLO, get, hosted, write_certificate


def test_viewers_leave_their_addresss_share_free_but_count_towards_the_whole():
    door = Door(10)
    for _ in range(8):
        assert door.enter("school", 0)
        door.seat_viewer("school")
    assert [door.enter("school", 0) for _ in range(3)] == [True, True, False]
    door.unseat_viewer()
    assert door.enter("elsewhere", 0)


@pytest.mark.parametrize("tls", [False, True])
async def test_everyone_gets_in_and_health_checks_answer(noise_video, monkeypatch, tmp_path, tls):
    async def spare_connections():
        """As browsers do, open some in advance and never use them."""
        for _ in range(2):
            _, spare = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
            stack.callback(spare.close)

    async def pupil():
        assert (await get(url, "/"))[0] == 200
        opening = connect(url.replace("http", "ws") + "/ws", proxy=None)
        socket = await stack.enter_async_context(opening)
        await socket.send(HELLO)
        assert json.loads(await socket.recv())["type"] == "welcome"
        assert await get(url, "/healthz") == (200, "ok")

    certificate = write_certificate(tmp_path / "site.pem", "127.0.0.1")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    hosting = {"max_viewers": 100, "broadcast": True, "tls_cert": certificate if tls else None}
    async with hosted(noise_video, **hosting) as (_, url), contextlib.AsyncExitStack() as stack:
        for _ in range(100):
            await spare_connections()
        await asyncio.gather(*(pupil() for _ in range(100)))
