import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazecastError, GazeSample, Settings
from gazecast.prediction.adaptive import Adaptive
from gazecast.prediction.movement import Movement, Phase
from gazecast_analysis.evaluate import evaluate
from gazecast_trackers import read_recording
from tests.support.gaze import SCREEN, scripted, simulated
from tests.support.public_data import DATA, needs_public_data, score

RATES_HZ = (30, 60, 120, 250, 600)


def followed(position, seconds, rate_hz, noise_deg=0.0):
    movement, random = Movement(), np.random.default_rng(0)
    for step in range(round(seconds * rate_hz) + 1):
        noise = complex(*random.normal(0, noise_deg, 2))
        movement.observe(step / rate_hz, position(step / rate_hz) + noise)
    return movement


def saccade(time_s):
    """Ten degrees in 43 ms from 1 s on, by minimum jerk."""
    u = min(max((time_s - 1) / 0.043, 0), 1)
    return complex(10 * u**3 * (10 - 15 * u + 6 * u * u))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_pursuit_is_recognised_and_led(rate_hz):
    centre, phase = followed(lambda t: 8j * t, 1, rate_hz).forecast(0.1)
    assert phase == Phase.PURSUIT
    assert abs(centre - 8.8j) < 0.45  # The newest sample is 0.8 behind.


@pytest.mark.parametrize("rate_hz", [250, 600])
def test_halfway_through_a_saccade_the_forecast_is_nearer_its_end_than_the_eye_is(rate_hz):
    movement = followed(saccade, 1.024, rate_hz)
    assert movement.flying
    assert abs(movement.forecast(0.05)[0] - 10) < abs(saccade(1.024) - 10)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_noise_is_not_taken_for_saccades(rate_hz):
    movements = [followed(lambda t: 3 + 0j, 2 + n / 30, rate_hz, 0.3) for n in range(20)]
    assert sum(movement.flying for movement in movements) <= 1


@pytest.mark.parametrize("rate_hz", [250, 600])
def test_noise_is_averaged_away_and_not_taken_for_jumps(rate_hz):
    movements = [followed(lambda t: 3 + 0j, 2 + n / 30, rate_hz, 0.5) for n in range(20)]
    centres, phases = zip(*(movement.forecast(0.05) for movement in movements), strict=True)
    assert np.median(np.abs(np.array(centres) - 3)) < 0.4  # A sample's own is 0.59.
    assert phases.count(Phase.LANDED) <= 2  # One false alarm lasts two looks.


def test_an_eye_that_stirs_is_told_from_one_at_rest():
    assert followed(lambda t: 18 * max(t - 1, 0), 1, 250).forecast(0.05)[1] == Phase.LONG_FIXATION
    assert followed(lambda t: 18 * max(t - 1, 0), 1.008, 250).forecast(0.05)[1] == Phase.STIRRING


@pytest.mark.parametrize("size_deg", [2, 6, 30])
@pytest.mark.parametrize("rate_hz", [250, 600])
def test_a_pointer_that_jumps_has_arrived_and_is_not_overshot(rate_hz, size_deg):
    movement = followed(lambda t: complex(size_deg * (t >= 1)), 1, rate_hz)
    assert movement.forecast(0.05) == (size_deg, Phase.LANDED)


@pytest.mark.parametrize("rate_hz", [30, 120, 2000])
@pytest.mark.parametrize("noise_deg", [0, 0.5])
def test_containment_is_met_at_any_rate_and_noise(rate_hz, noise_deg):
    clean = simulated(60, 2, rate_hz)
    noise = np.random.default_rng(0).normal(0, noise_deg, (2, len(clean)))
    x, y = (clean.x, clean.y) + noise * np.array(SCREEN.fractions(1))[:, None]
    recording = dataclasses.replace(clean, x=x, y=y)
    ours, hesa = (
        evaluate(recording, SCREEN, Settings(predictor=name), delay_s=0.05, fps=30)
        for name in ("adaptive", "hesa")
    )
    assert ours.aegc == pytest.approx(90, abs=2)
    assert ours.aprg > hesa.aprg


def test_a_pointer_that_rests_and_sweeps_gets_a_small_window():
    def pointer(t):
        u = min(t % 2 / 0.4, 1)
        u = u * u * (3 - 2 * u)
        return round(0.2 + 0.6 * (u if t % 4 < 2 else 1 - u), 3), 0.5

    result = evaluate(scripted(pointer, 60, 125), SCREEN, Settings(), delay_s=0.05, fps=30)
    assert result.aegc > 88
    assert np.median(result.windows[:, 3]) < SCREEN.fractions(1)[0]


def test_the_window_grows_with_delay_and_with_containment():
    def radius(delay_s, containment):
        settings = Settings(containment=containment)
        return evaluate(simulated(30), SCREEN, settings, delay_s=delay_s, fps=30).radius_deg

    assert radius(0.03, 90) < radius(0.1, 90) < radius(0.1, 97) < radius(0.5, 97)


coordinates = st.floats(-100, 100) | st.floats(0, 1) | st.just(math.nan)


@given(
    st.lists(st.tuples(st.floats(0.0016, 2), coordinates, coordinates, st.floats(0, 10))),
    st.floats(1, 100),
)
def test_any_gaze_gives_a_finite_window_with_its_core_inside(steps, containment):
    predictor, time_s = Adaptive(Settings(containment=containment), 30), 0.0
    for interval_s, x, y, delay_s in steps:
        time_s += interval_s
        predictor.observe(GazeSample(time_s, x, y))
        window, core = predictor.predict(delay_s)
        assert all(map(math.isfinite, window))
        assert 0 < core.rx <= window.rx * (1 + 1e-9)


@pytest.mark.parametrize("setting", [{"tgc": 50}, {"history": 10}])
def test_hesas_settings_are_not_silently_ignored(setting):
    with pytest.raises(GazecastError, match="--predictor hesa"):
        Settings(**setting)


@needs_public_data
@pytest.mark.slow
def test_on_a_real_viewer_it_holds_more_of_what_is_seen_at_a_higher_gain(tmp_path):
    path, windows, results = DATA / "gaze/viewer07.csv.gz", tmp_path / "w.csv", []
    recording = read_recording(path)
    for name in ("adaptive", "hesa"):
        settings, screen = Settings(predictor=name), recording.geometry.screen()
        evaluate(recording, screen, settings, delay_s=0.05, fps=30).save_windows(windows)
        results.append(score("score_windows.py", path, windows))
    ours, hesa = results
    assert ours["seen"] > hesa["seen"]
    assert ours["aprg"] > 1.08 * hesa["aprg"]
    assert ours["aspect"] == pytest.approx(1)
