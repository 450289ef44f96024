import numpy as np
import pytest

from gazecast import GazecastError
from tests.support.rigs import LATENCY_S, Operator, eventually, gather, only


@only("gazepoint")
def test_gazepoint_on_another_computer_takes_a_stated_latency(rig):
    rig.set(fault="remote")
    with rig.open(f",latency_ms={1000 * LATENCY_S}") as tracker:
        time_s, x, _ = np.array([sample for sample, _ in gather(tracker, 2000)][1000:]).T
    assert np.median(np.abs((time_s - x + 0.5) % 1 - 0.5)) < 0.005


@only("gazepoint")
def test_a_calibration_starts_from_the_default_points(rig):
    with rig.open() as tracker:
        assert tracker.calibrate(Operator()) == "5 valid points, mean error 19.4 px"


@only("gazepoint")
def test_a_calibration_that_is_cancelled_is_stopped(rig):
    rig.set(fault="slow")
    with rig.open() as tracker, pytest.raises(GazecastError, match="did not finish"):
        tracker.calibrate(Operator(at_once=["escape"]))
    eventually(lambda: rig.calls() == "calibrating\nnot calibrating\n")


@only("gazepoint")
def test_a_calibration_that_is_refused_fails_at_once(rig):
    rig.set(fault="refused")
    with rig.open() as tracker, pytest.raises(GazecastError, match="refuses CALIBRATE_START"):
        tracker.calibrate(Operator())
