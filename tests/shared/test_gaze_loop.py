import bisect
import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazeLoop, GazeSample, Screen, Settings
from gazecast.feedback.containment import ScreenLog
from gazecast.feedback.delay import DelayMeter
from gazecast.gaze.thinning import Thinner
from gazecast.vision.sensitivity import mean_sensitivity
from gazecast.vision.window import EVERYTHING

# The viewer's clock has nothing to do with the server's.
SKEW_S = 12345.0


@pytest.fixture
def loop():
    return GazeLoop(Screen(), 30, Settings(predictor="hesa", tgc=50))


def look(loop, start_s, stop_s, position=lambda t: (0.2, 0.3)):
    for step in range(round(start_s * 100), round(stop_s * 100)):
        loop.observe([GazeSample(SKEW_S + step / 100, *position(step / 100))], step / 100)


def test_delay_runs_from_the_newest_sample_used_to_the_frame_shown(loop):
    look(loop, 0, 1)
    plan = loop.plan(1.0)
    look(loop, 1, 1.2)
    loop.shown(plan, SKEW_S + 0.99 + 0.123)
    assert loop.delay.estimate_s == pytest.approx(0.123)


def test_the_window_grows_with_the_measured_delay(loop):
    radii = []
    for second, delay_s in enumerate((0.1, 0.3)):
        look(loop, second, second + 1, lambda t: (0.1 * t, 0.5))
        for _ in range(15):
            plan = loop.plan(second + 1)
            loop.shown(plan, plan.gaze_s + delay_s)
        radii.append(loop.plan(second + 1).window.rx)
    assert radii[1] == pytest.approx(3 * radii[0])


def test_one_slow_frame_does_not_move_the_estimate_but_shows_in_the_percentiles():
    meter = DelayMeter()
    assert meter.percentile_s(50) is None
    for delay_s in [0.02] * 9 + [0.9]:
        meter.add(delay_s)
    figures = meter.estimate_s, meter.percentile_s(50), meter.percentile_s(95)
    assert figures == pytest.approx((0.02, 0.02, 0.9))


def test_a_blink_changes_nothing(loop):
    look(loop, 0, 1)
    before = loop.plan(1).window
    look(loop, 1, 1.25, lambda t: ())
    assert loop.plan(1.25).window == before


@pytest.mark.parametrize("uplink_stalls", [False, True])
def test_longer_loss_eases_to_uniform_and_recovers(loop, uplink_stalls):
    look(loop, 0, 1)
    means = []
    for tenth in range(10, 20):
        if not uplink_stalls:
            look(loop, tenth / 10, (tenth + 1) / 10, lambda t: ())
        means.append(mean_sensitivity(loop.plan((tenth + 1) / 10).window, Screen()))
    assert means == sorted(means)
    assert means[-1] == 1
    assert len(set(means)) >= 5
    look(loop, 2, 2.1)
    assert loop.plan(2.1).window[:2] == (0.2, 0.3)


def test_a_tracker_that_repeats_one_sample_counts_as_stalled(loop):
    for step in range(100):
        loop.observe([GazeSample(5, 0.2, 0.3)], step / 100)
    assert loop.plan(1).window == EVERYTHING


def test_frames_made_without_fresh_gaze_measure_no_delay(loop):
    loop.shown(loop.plan(0), SKEW_S)
    look(loop, 0, 1)
    loop.shown(loop.plan(9), SKEW_S + 9)
    assert loop.delay.percentile_s(50) is None


def test_samples_are_scored_against_the_frame_on_screen_not_the_newest_sent(loop):
    look(loop, 0, 0.1)
    old = loop.plan(0.1)
    loop.shown(old, SKEW_S + 0.095)
    look(loop, 0.1, 0.2, lambda t: (0.8, 0.8))
    new = loop.plan(0.2)
    look(loop, 0.2, 0.4, lambda t: (0.8, 0.8) if t < 0.35 else ())
    loop.shown(new, SKEW_S + 0.295)
    loop.finish()
    assert (loop.score.samples, loop.score.contained) == (25, 5)


def test_time_running_backwards_is_ignored(loop):
    look(loop, 0, 1)
    loop.observe([GazeSample(0, 0.9, 0.9)], 1)
    assert loop.plan(1).window[:2] == (0.2, 0.3)


def test_foveation_off_is_uniform_with_a_gain_of_one(loop):
    look(loop, 0, 1)
    loop.foveate = False
    loop.shown(loop.plan(1), SKEW_S + 1)
    assert loop.score.aprg == 1


times = st.lists(st.integers(0, 50)).map(sorted)


@given(times, times, st.randoms(use_true_random=False))
def test_pairing_does_not_depend_on_how_the_two_streams_interleave(taken, shown, random):
    log, pairs = ScreenLog(), []
    samples, frames, numbers = iter(taken), iter(shown), itertools.count()
    order = [True] * len(taken) + [False] * len(shown)
    random.shuffle(order)
    for is_sample in order:
        if is_sample:
            log.add_sample(GazeSample(next(samples)))
        else:
            log.add_frame(next(frames), next(numbers))
        pairs += log.pairs()
    pairs += log.pairs(final=True)
    expected = [(time, bisect.bisect_right(shown, time) - 1) for time in taken]
    assert [(s.time_s, frame) for s, frame in pairs] == [pair for pair in expected if pair[1] >= 0]


def test_the_trackers_error_widens_the_window_and_the_predictor_does_not_undo_it():
    exact, rough = (GazeLoop(Screen(), 30, Settings()) for _ in range(2))
    rough.error_deg = 1.0
    for frame in range(600):
        for each in (exact, rough):
            look(each, frame / 20, (frame + 1) / 20, lambda t: (0.5 + 0.3 * math.sin(t), 0.5))
            plan = each.plan((frame + 1) / 20)
            each.shown(plan, SKEW_S + (frame + 2) / 20)
    narrow, wide = exact.plan(30).window, rough.plan(30).window
    growth_mm = (wide.rx - narrow.rx) * 530, (wide.ry - narrow.ry) * 298
    assert growth_mm == pytest.approx((11.35, 11.35), abs=0.01)


@pytest.mark.parametrize(("rate_hz", "kept_hz"), [(250, 250), (600, 600), (1000, 500), (2000, 500)])
def test_thinning_caps_the_rate_and_doing_it_twice_changes_nothing(rate_hz, kept_hz):
    once = list(filter(Thinner().keeps, (GazeSample(step / rate_hz) for step in range(rate_hz))))
    assert len(once) == kept_hz
    assert list(filter(Thinner().keeps, once)) == once
