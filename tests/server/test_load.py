"""Capacity as measured."""

import asyncio
import contextlib
import os
import time

import pytest

from gazecast.errors import LinkError, Unavailable
from gazecast_cli.commands import serve
from gazecast_server import admission, load
from gazecast_server.cores import usable_cores
from gazecast_server.load import CpuTime, Load
from tests.support.client import watching
from tests.support.servers import get, hosted, until


def after(seconds, viewers, each, meter):
    for _ in range(2 * seconds):
        meter.add(0.5, CpuTime(0.5 * viewers * each), viewers)
    return meter


@pytest.mark.parametrize(("cores", "each", "held"), [(1, 0.45, 2), (2, 0.45, 4), (2, 1.5, 1)])
def test_viewers_are_taken_while_the_cores_hold_them(cores, each, held):
    meter, viewers = Load(cores), 0
    while meter.has_room(viewers):
        viewers += 1
        after(3, viewers, each, meter)
    assert viewers == held


@pytest.mark.parametrize(("cores", "each", "held"), [(1, 0.3, 3), (2, 0.45, 4), (8, 1.5, 5)])
def test_no_more_are_taken_when_all_come_at_once(cores, each, held):
    meter, viewers = Load(cores), 0
    for _ in range(6):
        while meter.has_room(viewers) and not meter.too_soon(viewers):
            viewers += 1
        after(1, viewers, each, meter)
    assert viewers == held


@pytest.mark.parametrize(
    ("cores", "encode", "each", "held"),
    [(1, 0.5, 0.04, 11), (1, 0.93, 0.04, 1), (16, 0.5, 0.04, 23)],
)
def test_a_broadcast_pays_for_its_encode_once_and_has_one_interpreter(cores, encode, each, held):
    meter, viewers = Load(cores, broadcast=True), 0
    for _ in range(12):
        while meter.has_room(viewers) and not meter.too_soon(viewers):
            viewers += 1
        meter.add(1, CpuTime(encode + viewers * each, viewers * each / 1.25), viewers)
    assert viewers == held


def test_a_broadcast_turns_nobody_away_on_its_first_viewers_cost():
    """The event loop has a fixed cost too, which one viewer alone seems to cause."""
    meter, viewers = Load(1, broadcast=True), 0
    while meter.has_room(viewers):
        while meter.has_room(viewers) and not meter.too_soon(viewers):
            viewers += 1
        meter.add(0.5, CpuTime((0.42 + 0.04 * viewers) / 2, (0.07 + 0.03 * viewers) / 2), viewers)
    assert 10 <= viewers <= 13, "13 would fill 94 % of the core"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "400000 50000"}, 3),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
        (  # A container sees its own group at the top, under the host's name for it.
            "2:memory:/x\n1:cpu,cpuacct:/docker/x",
            {"cpu,cpuacct/cpu.cfs_quota_us": 400000, "cpu,cpuacct/cpu.cfs_period_us": 100000},
            4,
        ),
    ],
)
def test_the_tightest_cpu_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups} if groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path) == cores


def test_neither_a_start_nor_a_costly_past_keeps_anyone_out():
    meter = after(1, 1, 1, Load(1))
    assert meter.has_room(1)
    assert not after(5, 1, 1, meter).has_room(1)
    assert after(15, 1, 0.2, meter).has_room(1)
    assert after(1, 0, 0, after(15, 1, 1, meter)).has_room(1)


@pytest.mark.parametrize(("workers", "broadcast"), [(0, False), (1, False), (0, True)])
async def test_busy_cores_refuse_a_newcomer_and_say_so(
    noise_video, monkeypatch, workers, broadcast
):
    async def answers(text):
        return (await get(url, "/readyz"))[1] == text

    monkeypatch.setattr(load, "_USABLE", 0.001)
    monkeypatch.setattr(load, "_MIN_WATCHED_S", 0.1)
    if workers:  # Then only the worker's time can fill the core.
        monkeypatch.setattr(time, "process_time", lambda: 0.0)
    async with hosted(noise_video, cores=1, workers=workers, broadcast=broadcast) as (_, url):
        async with watching(url) as client:
            await until(lambda: answers("full"))
            with pytest.raises(LinkError, match="cores are busy"):
                await watching(url).__aenter__()
            await client.more(2)
        await until(lambda: answers("ready"))


@pytest.mark.parametrize(("usable", "taken"), [(0.001, 1), (1000, 4)])
async def test_those_who_come_at_once_wait_for_the_measurement(
    noise_video, monkeypatch, usable, taken
):
    monkeypatch.setattr(load, "_USABLE", usable)
    monkeypatch.setattr(load, "_MIN_WATCHED_S", 0.1)
    async with hosted(noise_video, cores=1) as (_, url), contextlib.AsyncExitStack() as stack:
        coming = [stack.enter_async_context(watching(url)) for _ in range(4)]
        outcomes = await asyncio.gather(*coming, return_exceptions=True)
    refusals = [str(each) for each in outcomes if isinstance(each, Exception)]
    assert len(refusals) == 4 - taken
    assert all("cores are busy" in text for text in refusals)


async def test_one_who_has_waited_too_long_for_it_is_asked_to_retry(noise_video, monkeypatch):
    monkeypatch.setattr(admission, "MEASURING_S", 0.1)
    monkeypatch.setattr(load, "_MIN_WATCHED_S", 1000)
    async with hosted(noise_video, cores=1) as (_, url), watching(url):
        with pytest.raises(Unavailable, match="measuring"):
            await watching(url).__aenter__()
        assert await get(url, "/readyz") == (200, "ready")


@pytest.mark.parametrize(("flags", "measured"), [([], True), (["--max-viewers", "8"], False)])
def test_a_given_number_of_viewers_is_the_only_limit(noise_video, monkeypatch, flags, measured):
    def stop(video, settings, hosting, audience):
        raise SystemExit(hosting)

    monkeypatch.setattr("gazecast_server.daemon.Server", stop)
    with pytest.raises(SystemExit) as stopped:
        serve.serve.main([str(noise_video), *flags])
    assert (stopped.value.code.max_viewers, stopped.value.code.cores > 0) == (8, measured)
