import contextlib

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.clock import now_s
from gazecast_trackers.devices import pupil
from tests.support.rigs import RATE_HZ, Operator, eventually, gather, only


@only("pupil")
def test_a_failed_calibration_is_an_error(rig):
    rig.set(eyes=[])
    with rig.open() as tracker:
        gather(tracker, 1, lambda sample: not sample.valid)
        with pytest.raises(GazecastError, match=r"failed.*Not enough ref points"):
            tracker.calibrate(Operator())


@only("pupil")
def test_pupil_does_not_guess_between_surfaces(rig, caplog):
    rig.choice = rig.choice.partition(",")[0]
    with rig.open() as tracker:
        gather(tracker, 10, lambda sample: not sample.valid)
    assert "surface=NAME" in caplog.text


@only("pupil")
def test_with_one_poor_eye_the_good_one_gives_unbroken_gaze(rig):
    rig.set(eyes=["right"])
    with rig.open() as tracker:
        samples = [sample for sample, _ in gather(tracker, 500)]
    _, x, y = np.array(samples).T
    assert y == pytest.approx(0.26)
    assert np.diff(x) % 1 == pytest.approx(1 / RATE_HZ)


@pytest.fixture
def driver(rig, monkeypatch):
    """In this process, so that it need not wait long to give its hints."""
    monkeypatch.setattr(pupil, "_HINT_AFTER_S", 0.3)
    address = rig.choice.removeprefix("pupil:").partition(",")[0]
    with contextlib.closing(pupil.Pupil({"address": address, "surface": "screen"}, None)) as driver:
        yield driver


@only("pupil")
@pytest.mark.parametrize("fault", ["uncalibrated", "no surface"])
def test_silence_during_a_calibration_is_no_cause_for_a_warning(rig, driver, caplog, fault):
    rig.set(fault=fault)
    end_s = now_s() + 0.5

    class Participant(Operator):
        def pressed(self):
            if now_s() > end_s:
                rig.set(fault=None)
            return []

    assert "success" in driver.calibrate(Participant())
    assert not caplog.messages


@only("pupil")
@pytest.mark.parametrize(
    ("fault", "hint"),
    [("uncalibrated", "until it is calibrated"), ("no surface", "Surface Tracker")],
)
def test_the_hint_for_silence_names_its_cause(rig, request, caplog, fault, hint):
    caplog.set_level("INFO")
    rig.set(fault=fault)
    driver = request.getfixturevalue("driver")
    eventually(lambda: driver.read() or caplog.messages)
    assert [hint in message for message in caplog.messages] == [True]
