"""Timestamps and their order, on simulated clocks."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazeSample
from gazecast_trackers.devices.pupil_loss import LossFilter
from gazecast_trackers.timekeeping import Timekeeper
from tests.support.tracker_servers import pupil_gaze

LATENCY_S = 0.02


def play(error_s, rate_hz=250, batch=1, seconds=3):
    """What comes out, if the stamp at time t is wrong by `error_s(t)`. x is the true time."""
    keeper = Timekeeper()
    true_s = (100 + np.arange(seconds * rate_hz) / rate_hz).tolist()
    out = []
    for start in range(0, len(true_s), batch):
        times_s = true_s[start : start + batch]
        samples = [GazeSample(time_s + error_s(time_s - 100), time_s, 0) for time_s in times_s]
        out += keeper.put_in_order(samples, times_s[-1] + LATENCY_S)
    return np.array(out), true_s, keeper


@given(
    step_s=st.floats(0.1, 4.5) | st.floats(-4.5, -0.1),
    rate_hz=st.sampled_from([60, 250]),
    batch=st.integers(1, 7),
    back_s=st.sampled_from([2, math.inf]),
)
def test_a_step_either_way_loses_no_sample_and_no_timing(step_s, rate_hz, batch, back_s):
    out, true_s, keeper = play(lambda t: step_s * (1 <= t < back_s), rate_hz, batch)
    assert out[:, 1].tolist() == true_s
    assert (np.diff(out[:, 0]) >= 0).all()
    if abs(step_s) > 0.2:  # A smaller one can hide within a batch.
        assert out[:, 0] == pytest.approx(true_s, abs=1e-6)
    assert not keeper.senseless


def test_a_straggler_is_dropped_and_moves_no_other_sample():
    out, true_s, _ = play(lambda t: -0.5 * (t == 1))
    assert out[:, 0].tolist() == out[:, 1].tolist() == [t for t in true_s if t != 101]


def test_a_backlog_after_a_stall_keeps_its_true_times():
    keeper = Timekeeper()
    keeper.put_in_order([GazeSample(0)], LATENCY_S)
    backlog = [GazeSample(time_s / 10, 0, 0) for time_s in range(1, 81)]
    assert keeper.put_in_order(backlog, 8 + LATENCY_S) == backlog
    assert not keeper.senseless


@pytest.mark.parametrize("error_s", [1.7e9, -100, math.nan])
def test_timestamps_from_another_clock_give_way_to_arrival_times(error_s):
    out, true_s, keeper = play(lambda t: error_s)
    assert out[:, 0] == pytest.approx(np.array(true_s) + LATENCY_S)
    assert keeper.senseless


@given(st.lists(st.tuples(st.booleans(), st.booleans(), st.integers(15, 60)), max_size=8))
def test_pupils_gaze_is_lost_exactly_where_both_eyes_are(spells):
    at = (0.5, 0.5)
    eyes = [(left, right) for left, right, count in spells for _ in range(count)]
    eyes = [(True, True), *eyes, (True, True)]
    due = [
        (index / 120, at if left else None, at if right else None)
        for index, (left, right) in enumerate(eyes)
    ]
    arrivals = [
        (gaze["timestamp"], 0.5 if gaze["confidence"] > 0.6 else math.nan, 0.5)
        for gaze in pupil_gaze(due, deque())
    ]
    out = LossFilter().sift(arrivals)
    assert [time_s for time_s, _, _ in out] == sorted(time_s for time_s, _, _ in out)
    seen = {(time_s, math.isfinite(x)) for time_s, x, _ in out}
    assert seen == {(time_s, bool(left or right)) for time_s, left, right in due}
