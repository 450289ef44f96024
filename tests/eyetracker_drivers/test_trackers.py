import itertools

import numpy as np
import pytest

from gazecast import Screen
from gazecast_trackers.mouse import MouseTracker
from gazecast_trackers.replay import ReplayTracker
from gazecast_trackers.sim import RATE_HZ, SimTracker, SimulatedEye
from tests.support.gaze import scripted


def test_a_replay_starts_at_the_first_frame_and_keeps_its_timing():
    tracker = ReplayTracker(scripted(lambda t: (t, 0.5), 1, rate_hz=4))
    assert tracker.read(99) == []
    tracker.start(100)
    assert tracker.read(100.3) == [(100, 0, 0.5), (100.25, 0.25, 0.5)]
    assert tracker.read(100.4) == []
    assert tracker.read(105) == [(100.5, 0.5, 0.5), (100.75, 0.75, 0.5)]


def test_the_mouse_is_lost_outside_the_window():
    tracker = MouseTracker(iter([(0.1, 0.2), None]).__next__)
    assert tracker.read(1) == [(1, 0.1, 0.2)]
    assert not tracker.read(2)[0].valid


def test_the_seed_alone_decides_the_simulated_samples():
    def run(seed, reads):
        tracker = SimTracker(Screen(), seed)
        tracker.start(10)
        return np.array([s for now in np.linspace(10, 14, reads) for s in tracker.read(now)])

    assert len(run(1, 2)) == 4 * RATE_HZ + 1
    np.testing.assert_array_equal(run(1, 2), run(1, 777))
    assert not np.array_equal(run(1, 2), run(2, 2), equal_nan=True)


def test_a_simulated_eye_that_is_started_again_keeps_its_rate():
    tracker = SimTracker(Screen())
    tracker.start(10)
    samples = tracker.read(11)
    tracker.start(10.98)  # A stream's first frame, which appeared a moment ago.
    samples += tracker.read(12)
    assert np.diff([sample.time_s for sample in samples]) == pytest.approx(1 / RATE_HZ)


@pytest.fixture(scope="module")
def movements():
    """Each kind of movement's paths, in degrees."""
    screen, found = Screen(), {}
    eye = itertools.islice(SimulatedEye(screen, 3), 75_000)
    for kind, run in itertools.groupby(eye, lambda pair: pair[1]):
        path = np.array([sample[1:] for sample, _ in run]) * screen.size_mm / screen.mm(1)
        found.setdefault(kind, []).append(path)
    return found


def test_simulated_saccades_follow_the_main_sequence(movements):
    paths = movements["saccade"][:-1]
    amplitude = np.array([np.hypot(*(path[-1] - path[0])) for path in paths])
    peak = np.array([np.hypot(*np.diff(path, axis=0).T).max() * RATE_HZ for path in paths])
    assert np.corrcoef(np.log(amplitude), np.log(peak))[0, 1] > 0.95
    assert 300 < np.median(peak[np.abs(amplitude - 10) < 1]) < 500


def test_the_simulated_eye_fixates_pursues_and_blinks(movements):
    assert 0.2 < np.median([len(path) for path in movements["fixation"]]) / RATE_HZ < 0.4
    assert 0.02 < np.median([path.std(0).max() for path in movements["fixation"]]) < 0.2
    speeds = [np.hypot(*(p[-1] - p[0])) * RATE_HZ / len(p) for p in movements["pursuit"]]
    assert 3 < np.median(speeds) < 12
    assert all(np.isnan(path).all() for path in movements["blink"])
    assert 5 < len(movements["blink"]) / 5 < 20  # Per minute.
