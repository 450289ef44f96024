"""What each transport does on a bad link, exactly: the link is seeded and the clock simulated."""

import itertools
import math

import numpy as np
import pytest

from gazecast.wire import flow
from gazecast.wire.rtp import control
from gazecast.wire.rtp.congestion import Congestion
from tests.support.simulated_link import FPS, Path, frame_of, over_rtp, over_websocket, steady


def by_rtp(frames, path):
    sender, received = over_rtp(lambda end, n: frames(end.congestion, n), path, skipping=True)
    return sender.congestion, received


def by_websocket(frames, path):
    return over_websocket(frames, path)[:2]


both = pytest.mark.parametrize("play", [by_rtp, by_websocket])


def obedient(most_kbps, seconds):
    def frames(link, number):
        bps = min(link.limit_bps, 1000 * most_kbps)
        return frame_of(int(0.9 * bps / 8 / FPS)) if number < seconds * FPS else None

    return frames


def sent_from(time_s, received):
    return [frame for frame in received if frame.sent_s >= time_s]


@both
@pytest.mark.parametrize("round_trip_s", [0.002, 0.15, 0.64])
def test_a_clear_link_gets_every_frame_and_no_limit(play, round_trip_s):
    link, received = play(steady(8000, 4), Path(round_trip_s / 2, round_trip_s / 2))
    assert len(sent_from(1, received)) == 3 * FPS
    assert link.limit_bps == math.inf


@both
def test_an_uplink_that_gains_500_ms_costs_a_moment_and_then_no_frame(play):
    link, received = play(steady(8000, 6), Path(changes=[(2, {"up_s": 0.54})]))
    assert len(sent_from(3.2, received)) == 2.8 * FPS
    assert len(received) >= 5.2 * FPS
    assert link.limit_bps == math.inf


@both
def test_when_the_uplink_has_recovered_a_dead_link_is_noticed_as_soon_as_before(play):
    changes = [(1, {"up_s": 0.54}), (2, {"up_s": 0.04}), (4, {"down_s": 5})]
    sent = []

    def frames(link, number):
        sent.append(link.overdue_s(number / FPS))
        return frame_of(3000) if number < 4.5 * FPS else None

    play(frames, Path(changes=changes))
    assert sent[-1] > 0.3


@both
@pytest.mark.parametrize("kbps", [300, 1000, 3000])
def test_a_link_that_narrows_is_filled_and_its_queue_drains(play, kbps):
    _, received = play(obedient(3 * kbps, 15), Path(changes=[(2, {"kbps": kbps})]))
    later = sent_from(5, received)
    assert np.median([frame.delay_s for frame in later]) < 0.04 + 0.05
    assert max(frame.delay_s for frame in later) < 0.04 + 0.2
    assert sum(len(frame.data) for frame in later) * 8 / 10 > 0.7 * 1000 * kbps


@both
def test_the_limit_lifts_when_the_link_widens_again(play):
    changes = [(1, {"kbps": 500}), (3, {"kbps": math.inf})]
    _, received = play(obedient(1500, 14), Path(changes=changes))
    assert len(received[-1].data) == len(received[0].data)


@both
def test_a_viewer_that_is_busy_now_and_then_soon_has_its_full_rate_back(play):
    changes = []
    for start_s in (1, 6):
        changes += [(start_s, {"down_s": 0.12}), (start_s + 0.5, {"down_s": 0.002})]
    _, received = play(obedient(1500, 10), Path(0.002, 0.002, changes=changes))
    lessened_s = [frame.sent_s for frame in received if len(frame.data) < len(received[0].data)]
    assert 6 < max(lessened_s) < 8.5


def test_a_link_that_drops_instead_of_queueing_is_found_too():
    link, _ = by_rtp(obedient(3000, 4), Path(kbps=1000, buffer_s=0.02))
    assert link.limit_bps < 1_300_000


def test_on_tcp_frames_too_large_for_the_link_are_skipped_and_none_queues():
    """Each takes 160 ms to cross, and the sender ignores the limit."""
    _, received, most_bytes = over_websocket(steady(20_000, 10), Path(kbps=1000))
    assert most_bytes <= 8 * 20_500
    assert max(frame.delay_s for frame in sent_from(3, received)) < 1
    assert len(received) >= 0.9 * 10 / 0.16


@pytest.mark.parametrize(("size", "bound"), [(8000, 7 * 8100), (3 << 20, 6 << 20)])
def test_a_stalled_websocket_holds_a_bounded_number_of_bytes(size, bound):
    *_, most_bytes = over_websocket(steady(size, 1), Path(0.03, 0.03, changes=[(0.3, {"kbps": 1})]))
    assert size <= most_bytes <= 1.001 * bound


def test_acknowledgements_that_repeat_or_run_ahead_change_nothing():
    link = flow.Flow()
    for _ in range(3):
        link.sent(100, 0)
    for count in (2, 2, 1, 0, 4):
        link.acknowledged(count, 5, 0.01)
        assert link.unacknowledged_bytes == 100


@pytest.mark.parametrize("seed", range(3))
def test_with_5_percent_loss_on_a_long_path_few_frames_wait_and_none_waits_twice(seed):
    link, received = by_rtp(steady(10_000, 20), Path(0.075, 0.075, loss=0.05, seed=seed))
    assert len(received) == 20 * FPS
    later = sent_from(1, received)
    assert np.percentile([frame.delay_s for frame in later], 95) < 0.075 + 0.01
    gaps_s = [b.arrived_s - a.arrived_s for a, b in itertools.pairwise(later)]
    assert max(gaps_s) - 1 / FPS < 0.25
    assert link.limit_bps == math.inf, "this loss is not congestion"


@pytest.mark.parametrize("size", [1500, 10_000])
def test_packets_that_come_3_ms_late_are_not_lost_and_cost_nothing(size):
    clear, _ = over_rtp(steady(size, 10), Path())
    reordered, _ = over_rtp(steady(size, 10), Path(late_share=0.02))
    assert reordered.congestion.loss.share == 0
    assert reordered.bytes_sent == clear.bytes_sent


def test_a_packet_that_a_browser_reports_missing_and_then_finds_is_not_lost():
    def loss_after(*reports):
        link = Congestion()
        for _ in range(5):
            link.sent(1000, 0)
        for index, (first, times_s) in enumerate(reports):
            link.report(control.Arrivals(first, times_s), 0.1 * (index + 1))
        return link.loss.share

    assert loss_after((1, [1, None, 1]), (2, [1.003, 1, 1]), (5, [1])) == 0
    assert loss_after((1, [1, None, 1]), (4, [1]), (5, [1])) > 0


def test_silence_counts_only_while_answers_are_due():
    link = Congestion()
    link.sent(1000, 0)
    assert link.silent_s(3) == 2, "a link that has never answered is given a second"
    link.report(control.Arrivals(1, [7.0]), 0.25)
    assert link.silent_s(100) < 0
    link.sent(1000, 100)
    assert link.silent_s(101) == 0.75
