import dataclasses

import numpy as np
import pytest

from gazecast import Settings
from gazecast_analysis.evaluate import evaluate
from gazecast_trackers import read_recording
from tests.support.gaze import SCREEN, scripted, simulated
from tests.support.public_data import DATA, needs_public_data, score


@pytest.mark.parametrize("rate_hz", [30, 60, 250])
@pytest.mark.parametrize(("delay_s", "containment"), [(0.05, 90), (0.1, 70), (0.3, 95)])
@pytest.mark.parametrize("predictor", ["hesa", "adaptive"])
def test_containment_is_steered_to_its_target(predictor, rate_hz, delay_s, containment):
    settings = Settings(predictor=predictor, containment=containment)
    result = evaluate(simulated(90, 1, rate_hz), SCREEN, settings, delay_s=delay_s, fps=30)
    assert result.aegc == pytest.approx(containment, abs=2)


def test_a_glance_too_short_for_a_fixation_costs_aegc_but_not_aefc():
    recording = scripted(lambda t: (0.8, 0.5) if 5.015 < t < 5.055 else (0.2, 0.5), 10, 100)
    result = evaluate(recording, SCREEN, Settings(predictor="hesa", tgc=50), delay_s=0.195, fps=10)
    assert (result.aegc, result.aefc) == pytest.approx((99.6, 100))


def test_where_noise_makes_even_the_slowest_frame_fast_hesa_holds_too_much_not_too_little():
    settings = Settings(predictor="hesa", containment=70)
    result = evaluate(simulated(60, 1, 1000), SCREEN, settings, delay_s=0.1, fps=30)
    assert result.aegc > 73


def test_a_window_never_uses_gaze_from_within_the_delay():
    recording = simulated(10)
    changed = dataclasses.replace(recording, x=np.where(recording.time_s > 5, 0.9, recording.x))
    a, b = (
        evaluate(each, SCREEN, Settings(), delay_s=0.1, fps=30).windows
        for each in (recording, changed)
    )
    before = a[:, 0] - 0.1 <= 5
    np.testing.assert_array_equal(a[before], b[before])
    assert b[~before][0, 1] > a[~before][0, 1] + 0.1


def test_one_jump_misses_for_exactly_the_delay():
    recording = scripted(lambda t: (0.2, 0.5) if t < 5 else (0.8, 0.5), 10, 100)
    result = evaluate(recording, SCREEN, Settings(predictor="hesa", tgc=50), delay_s=0.195, fps=10)
    assert (result.aegc, result.aefc, result.aefc_150) == pytest.approx((98, 98, 98))


def test_frames_are_on_the_recordings_clock():
    recording = simulated(2)
    recording = dataclasses.replace(recording, time_s=recording.time_s + 1.7e9)
    windows = evaluate(recording, SCREEN, Settings(), delay_s=0.05, fps=30).windows
    assert (len(windows), windows[0, 0]) == (60, 1.7e9)


@needs_public_data
@pytest.mark.parametrize(("delay_ms", "aprg"), [(50, 2.45), (100, 2.09), (166, 1.72), (500, 1.27)])
@pytest.mark.slow
def test_with_hesa_real_gaze_is_held_at_90_with_the_expected_gain(delay_ms, aprg):
    recordings = map(read_recording, sorted((DATA / "gaze").iterdir())[::3])
    results = [
        evaluate(
            each,
            each.geometry.screen(),
            Settings(predictor="hesa"),
            delay_s=delay_ms / 1000,
            fps=30,
        )
        for each in recordings
    ]
    assert all(abs(result.aegc - 90) < 2 for result in results)
    assert np.mean([result.aprg for result in results]) == pytest.approx(aprg, rel=0.08)


@needs_public_data
@pytest.mark.parametrize("name", ["gaze/viewer05.csv.gz", "clips/Johnny/viewer03.csv.gz"])
def test_the_independent_scorer_agrees(tmp_path, name):
    recording = read_recording(DATA / name)
    result = evaluate(recording, recording.geometry.screen(), Settings(), delay_s=0.05, fps=30)
    result.save_windows(tmp_path / "windows.csv")
    theirs = score("score_windows.py", DATA / name, tmp_path / "windows.csv")
    assert result.aegc == pytest.approx(theirs["aegc"], abs=0.01)
    assert result.aprg == pytest.approx(theirs["aprg"], rel=0.002)
