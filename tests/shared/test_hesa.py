import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazeSample, Settings
from gazecast.prediction.hesa import Hesa, SpeedHistory
from gazecast.vision.window import EVERYTHING, Window
from tests.support.gaze import scripted


def fed(recording, fps=10, **settings):
    hesa = Hesa(Settings(predictor="hesa", **settings), fps)
    for sample in recording.between(-1, math.inf):
        hesa.observe(sample)
    return hesa


@given(st.lists(st.floats(0, 9), min_size=1), st.integers(1, 20), st.integers(0, 100))
def test_cut_off_is_the_qth_smallest_of_the_latest_speeds(speeds, length, tgc):
    history = SpeedHistory(length)
    for speed in speeds:
        history.add(speed)
    latest = sorted(speeds[-length:])
    assert history.cut_off(tgc) == latest[max(tgc * len(latest) // 100, 1) - 1]


@pytest.mark.parametrize("rate_hz", [10, 100, 2000])
def test_radii_are_speed_times_delay_at_any_sample_rate(rate_hz):
    recording = scripted(lambda t: (0.1 * t, 0.02 * t), 5, rate_hz)
    window = fed(recording, tgc=50).window(0.3)
    assert (window.cx, window.cy) == (recording.x[-1], recording.y[-1])
    assert (window.rx, window.ry) == pytest.approx((0.03, 0.006))


def test_the_delay_counts_as_at_least_one_frame():
    hesa = fed(scripted(lambda t: (0.1 * t, 0), 5), tgc=50)
    assert hesa.window(0.001) == hesa.window(0.1)


def test_speed_is_path_length_not_displacement():
    shaking = scripted(lambda t: (0.5 + 0.001 * (round(t * 100) % 2), 0.5), 5, 100)
    assert fed(shaking, tgc=50).window(0.1).rx == pytest.approx(0.01)


def test_lost_samples_stay_at_the_last_good_position():
    hesa = fed(scripted(lambda t: (0.3, 0.7) if t < 1 else None, 2), tgc=100)
    assert hesa.window(0.1) == Window(0.3, 0.7, 0, 0)


def test_old_speeds_are_forgotten():
    recording = scripted(lambda t: (0.1 * min(t, 3), 0.5), 5)
    assert fed(recording, tgc=90, history=10).window(0.1).rx == 0
    assert fed(recording, tgc=90, history=50).window(0.1).rx > 0


def test_without_gaze_the_window_covers_everything():
    assert fed(scripted(lambda t: None, 1)).window(0.1) == EVERYTHING
    assert all(EVERYTHING.contains(x, y) for x in (0, 1) for y in (0, 1))


def test_a_jump_in_time_costs_nothing():
    hesa = fed(scripted(lambda t: (0.1 * t, 0), 2), tgc=50)
    hesa.observe(GazeSample(1e9, 0.2, 0))
    assert hesa.window(0.1).rx == pytest.approx(0.01)


@pytest.mark.parametrize(("contained", "limit"), [(False, 100), (True, 0)])
def test_tgc_moves_both_ways_unless_fixed(contained, limit):
    steered, fixed = Hesa(Settings(), 30), Hesa(Settings(predictor="hesa", tgc=70), 30)
    for step in range(5000):
        steered.review(step / 20, contained)
        fixed.review(step / 20, contained)
    assert (steered.tgc, fixed.tgc) == (limit, 70)
