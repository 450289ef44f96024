"""What a server holds on to after 200 connections, of which most end badly."""

import asyncio
import contextlib
import random
import tempfile
import threading
from pathlib import Path

from websockets.asyncio.client import connect

from benchmarks.cost import family, resized
from benchmarks.report import table
from gazecast.clock import now_s
from gazecast_client.dialling import websocket_url
from gazecast_client.link import Link
from tests.support.client import watching
from tests.support.processes import serving
from tests.support.servers import HELLO

ROUNDS = 5
PER_ROUND = 40
ROUND_S = 120


class Cut(Exception):
    """Ends a viewer without a goodbye."""


async def polite(url, seconds):
    """Watch, and leave properly."""
    async with watching(url):
        await asyncio.sleep(seconds)


async def cut_off(url, seconds, *, silently=False):
    """Watch, and have the connection cut."""
    with contextlib.suppress(Cut):
        async with watching(url) as client:
            await asyncio.sleep(seconds)
            client.playing.cancel()
            transport = client.link._socket.transport
            if silently:  # It stops reading, and so answers no ping.
                transport.pause_reading()
                await asyncio.sleep(4)
            transport.abort()
            raise Cut


async def frozen(url, seconds):
    """Watch, and then stop answering."""
    await cut_off(url, seconds, silently=True)


async def before_playing(url, seconds):
    """Vanish before the first frame."""
    link = Link(url, lambda data, rtp: None)
    await link.open()
    link._socket.transport.abort()
    await link.close()


async def after_hello(url, seconds):
    """Vanish after the first message."""
    async with connect(websocket_url(url), proxy=None) as socket:
        await socket.send(HELLO)
        await socket.recv()
        socket.transport.abort()


async def soak(server, url):
    """One viewer stays throughout, and is the only one when the server is measured."""
    chance = random.Random(0)
    kinds = (polite, cut_off, frozen, before_playing, after_hello)
    start_s = now_s()
    rows = []
    async with watching(url) as steady:
        for done in range(1, ROUNDS + 1):
            async with asyncio.TaskGroup() as group:
                for number in range(PER_ROUND):
                    group.create_task(kinds[number % len(kinds)](url, chance.uniform(0.2, 6)))
                    await asyncio.sleep((ROUND_S - 10) / PER_ROUND)
            await asyncio.sleep(start_s + done * ROUND_S - now_s())
            steady.frames.clear()
            held = [
                (p.memory_info().rss / 1e6, p.num_threads(), p.num_fds()) for p in family(server)
            ]
            totals = (f"{sum(column):.0f}" for column in zip(*held, strict=True))
            rows.append((f"{done * ROUND_S / 60:g}", done * PER_ROUND, *totals))
    return rows


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    with tempfile.TemporaryDirectory() as name:
        path = resized(Path(name), 640, 360, 30)
        with serving(path, "--loop", workers=2) as (server, url):
            log = []
            threading.Thread(target=log.extend, args=[server.stderr], daemon=True).start()
            rows = asyncio.run(soak(server, url))
            assert not [line for line in log if "Traceback" in line or "replacing" in line], log
    yield "soak", table(("Minutes", "Connections", "MB", "Threads", "Descriptors"), rows)
