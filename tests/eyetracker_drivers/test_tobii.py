import os
import sys

import pytest

from gazecast import GazecastError
from gazecast.clock import now_s
from gazecast_trackers import open_tracker
from gazecast_trackers.devices import tobii, worker
from tests.support.rigs import Operator, eventually, gather, only


@pytest.mark.parametrize(
    ("rig", "here"), [("tobii", False), ("tobii-in-process", True)], indirect=["rig"]
)
def test_tobii_runs_where_it_should_and_measures_the_distance(rig, here, monkeypatch):
    monkeypatch.setattr(worker, "_REPORT_INTERVAL_S", 0.05)
    monkeypatch.setattr(tobii, "_DISTANCE_TIME_CONSTANT_S", 0.05)
    with rig.open() as tracker:
        for distance_mm in (600, 750):
            rig.set(distance_mm=distance_mm)
            gather(
                tracker,
                1,
                lambda _, mm=distance_mm: abs((tracker.geometry.distance_mm or 0) - mm) < 11,
            )
        assert tracker.geometry.size_mm == (510, 290)
    assert (rig.calls().split()[1] == str(os.getpid())) == here


@only("tobii")
@pytest.mark.skipif(os.name == "nt", reason="uses a shell script")
def test_tobii_finds_a_python_3_10_that_has_nothing_of_ours(rig, tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    bare = tmp_path / "python3.10"
    bare.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
    bare.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    rig.choice = "tobii:stand-in"
    with rig.open() as tracker:
        assert gather(tracker, 1)


@only("tobii")
@pytest.mark.slow
def test_a_tobii_that_is_silent_for_lack_of_a_licence(rig, tmp_path, caplog):
    rig.set(fault="unlicensed")
    with rig.open() as tracker:
        gather(tracker, 10, lambda sample: not sample.valid)
    assert "license=FILE" in caplog.text
    (tmp_path / "licence").write_bytes(b"key")
    with rig.open(f",license={tmp_path / 'licence'}") as tracker:
        assert gather(tracker, 1)


@only("tobii-in-process")
def test_a_cancelled_calibration_leaves_calibration_mode(rig, monkeypatch):
    monkeypatch.setattr(tobii, "_SETTLE_S", 0.2)
    with rig.open() as tracker, pytest.raises(GazecastError, match="cancelled"):
        tracker.calibrate(Operator("x", "escape"))
    assert "leave_calibration_mode" in rig.calls()


@only("tobii-in-process")
@pytest.mark.parametrize("choice", ["tobii", "tobii:stand-in"])
def test_a_model_that_sdk_2_dropped_gets_the_cure(rig, choice):
    rig.set(fault="TX300")
    with pytest.raises(GazecastError, match=r"TX300.*tobii-research==1\.11\.0"):
        open_tracker(choice)


@only("tobii-in-process")
def test_samples_that_queue_during_a_calibration_are_dropped(rig, monkeypatch, caplog):
    monkeypatch.setattr(tobii, "_SETTLE_S", 0.1)
    rig.set(at=(0.1, 0.1))

    class Participant(Operator):
        def target(self, x, y):
            rig.set(at=(x, y))

    with rig.open() as tracker:
        gather(tracker, 1)
        assert tracker.calibrate(Participant()) == "calibrated on 5 points"
        samples = []
        eventually(lambda: samples.extend(tracker.read(now_s())) or 0.9 in [s.x for s in samples])
    # Only the first target is in the middle, and the eye stays on the last.
    assert 0.5 not in {sample.x for sample in samples}
    assert not caplog.messages


@only("tobii-in-process")
def test_a_calibration_of_one_eye_says_so_and_leaves_the_other_out(rig, monkeypatch):
    monkeypatch.setattr(tobii, "_SETTLE_S", 0.01)
    rig.set(eyes=["left"])
    with rig.open() as tracker:
        assert tracker.calibrate(Operator()).startswith("calibrated on 5 points, left eye only")
        rig.set(eyes=["left", "right"], at=(0.5, 0.5))
        found = gather(tracker, 10, lambda sample: sample.x == 0.5)
        assert found[-1][0].y == pytest.approx(0.49)
        rig.set(eyes=[])
        with pytest.raises(GazecastError, match="failed"):
            tracker.calibrate(Operator())
    rig.set(eyes=["left", "right"])
    with rig.open(",eye=right") as tracker:
        assert gather(tracker, 1)[0][0].y == pytest.approx(0.51)
