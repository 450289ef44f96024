"""How many 720p30 viewers one core holds, and how fast they move when their server is killed."""

import asyncio
import contextlib
import functools
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import material
from benchmarks.cost import cpu_s, resized
from benchmarks.report import table
from gazecast import GazeSample
from gazecast.clock import now_s
from gazecast.errors import LinkError, Unavailable
from gazecast_client import link
from tests.support.cable import cable
from tests.support.client import watching
from tests.support.deployment import balanced, busiest
from tests.support.namespaces import inside
from tests.support.processes import serving
from tests.support.watcher import Watcher

SETTLING_S = 3
SECONDS = 8
GAZE_HZ = 60
COUNTS = {"Private": (1, 2, 3, 4), "Broadcast": (1, 5, 10, 15, 20)}


@functools.cache
def recording(number):
    """The gaze of a viewer, counted from 0."""
    return material.clip("ParkScene").recording(number + 1)


def replay(number):
    """A function from the time to that viewer's newest sample, which loops every 8 s."""
    gaze = recording(number)
    start_s = now_s()

    def read(time_s):
        index = gaze.time_s.searchsorted((time_s - start_s) % 8)
        return [GazeSample(time_s, float(gaze.x[index]), float(gaze.y[index]))]

    return read


async def load(server, url, count):
    """The viewers come at once. They take packets and report, but do not decode."""

    def pictures(rtps):
        return len({(rtp - rtps[0] + 30) // 3000 for rtp in rtps})

    async def join(number):
        with contextlib.suppress(LinkError):  # The server is full.
            while True:
                with contextlib.suppress(Unavailable):  # Both viewers would try again too.
                    clients.append(await stack.enter_async_context(watching(url, replay(number))))
                    return

    clients = []
    async with contextlib.AsyncExitStack() as stack:
        await asyncio.gather(*map(join, range(count)))
        await asyncio.sleep(SETTLING_S)
        before_s = cpu_s(server)
        firsts = [len(client.rtps) for client in clients]
        await asyncio.sleep(SECONDS)
        share = (cpu_s(server) - before_s) / SECONDS
        fps = [
            (pictures(client.rtps) - pictures(client.rtps[:first])) / SECONDS
            for client, first in zip(clients, firsts, strict=True)
        ]
        kbps = sum(map(len, clients[0].frames[firsts[0] :])) * 8 / SECONDS / 1000
    delay_ms = np.median([client.news[-1].delay_p50_ms for client in clients])
    return len(clients), f"{100 * share:.0f} %", f"{min(fps):.1f}", f"{delay_ms:.0f}", f"{kbps:.0f}"


def capacity_rows(path, counts_by_mode, *flags):
    """Serve more and more viewers from one core, privately and as a broadcast."""
    cores = os.sched_getaffinity(0)
    theirs, *ours = sorted(cores)
    pinned = "taskset", "-c", str(theirs)
    os.sched_setaffinity(0, ours)
    try:
        for mode, counts in counts_by_mode.items():
            sharing = ["--broadcast"] if mode == "Broadcast" else []
            with (
                serving(path, "--loop", *flags, *sharing, workers=1, on=pinned) as served,
                mock.patch.object(link, "_GAZE_INTERVAL_S", 1 / GAZE_HZ),
            ):
                for count in counts:
                    yield mode, *asyncio.run(load(*served, count))
    finally:
        os.sched_setaffinity(0, cores)


def failover_s(path, folder):
    """The longest time without a picture, when the viewer's server is killed."""
    with (
        cable(round_trip_s=0.02) as wire,
        balanced(wire.server, folder, path, "--loop") as (servers, url, certificate),
        mock.patch.dict(os.environ, SSL_CERT_FILE=str(certificate)),
        inside(wire.client),
    ):
        watcher = Watcher([(1, lambda: busiest(servers).kill())])
        run = watcher.watch(url, recording(2), 7, reconnect_s=15)
    assert run.summary.reconnects == 1
    return np.diff(run.times_s).max()


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    with tempfile.TemporaryDirectory() as name:
        path = resized(Path(name), 1280, 720, 30)
        figures = "Of the core", "Lowest fps", "Delay ms", "kbit/s each"
        rows = capacity_rows(path, COUNTS, "--max-viewers", 40)
        yield "capacity", table(("Mode", "Viewers", *figures), rows)
        rows = capacity_rows(path, dict.fromkeys(COUNTS, (8,)))
        yield "at-once", table(("Mode", "Let in", *figures), rows)
        times_s = [failover_s(path, Path(name)) for _ in range(5)]
        row = len(times_s), f"{np.median(times_s):.1f}", f"{max(times_s):.1f}"
        yield "failover", table(("Kills", "Median s without a picture", "Longest"), [row])
