"""What is particular to one driver."""

import json
import math
import os
import shutil
import sys

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast_trackers import DeviceError, supervisor
from gazecast_trackers.devices.clocks import AskedClock, InferredClock
from gazecast_trackers.devices.lsl_channels import Channel, GazeChannels
from gazecast_trackers.drivers import open_device, what_is_missing
from tests.support.processes import gazecast
from tests.support.public_data import PROJECT
from tests.support.rigs import CAMERA_COLOUR, LATENCY_S, gather


def only(*kinds):
    return pytest.mark.parametrize("rig", kinds, indirect=True)


class Operator:
    """Notes what is drawn, and presses the next key after each drawing."""

    def __init__(self, *keys):
        self.drawn, self._keys, self._due = [], list(keys), []

    def _draw(self, *drawing):
        self.drawn.append(drawing)
        self._due += [self._keys.pop(0)] if self._keys else []

    target = text = camera = _draw

    def clear(self):
        pass

    def pressed(self):
        due, self._due = self._due, []
        return due


@only("eyelink")
@pytest.mark.parametrize(
    "fault",
    ["crash", pytest.param("hang", marks=pytest.mark.skipif(os.name == "nt", reason="libc"))],
)
def test_an_sdk_that_crashes_or_holds_the_gil_is_replaced(rig, monkeypatch, fault):
    monkeypatch.setattr(supervisor, "HANG_TIMEOUT_S", 1)
    with rig.open() as tracker:
        gather(tracker, 10)
        rig.set(fault=fault)
        gather(tracker, 3, lambda sample: not sample.valid)
        rig.set(fault=None)
        assert gather(tracker, 10)


@only("eyelink")
def test_eyelink_with_one_eye(rig):
    rig.set(fault="monocular")
    with rig.open(",eye=right") as tracker:
        assert gather(tracker, 1)[0][0].y == pytest.approx(0.26)
    assert "binocular_enabled = NO\nactive_eye = RIGHT" in rig.calls()


@only("eyelink")
def test_eyelink_camera_calibration_and_drift_correction(rig):
    operator = Operator("return", "c", "space", "escape", "space")
    with rig.open() as tracker:
        assert tracker.calibrate(operator) == "good (stand-in)"
        assert tracker.calibrate(operator, drift_only=True) == "drift corrected"
        tracker.read(0)
        gather(tracker, 10)
    menu, (width, height, rgb, title, marks), target, _, drift = operator.drawn
    assert "C: calibrate" in menu[0]
    assert (width, height, rgb, title) == (384, 320, bytes(CAMERA_COLOUR) * 384 * 320, "Left eye")
    assert marks == [["line", 192, 0, 192, 320, "white"], ["oval", 152, 120, 232, 200, "green"]]
    assert (target, drift) == ((0.25, 0.75), (0.5, 0.5))
    assert rig.calls().endswith("applyDriftCorrect\nclose\ncloseGraphics\n")


@pytest.mark.parametrize("source", ["class Link: ...", "print 'Python 2'"])
def test_the_unrelated_pylink_is_recognised(tmp_path, monkeypatch, source):
    (tmp_path / "pylink.py").write_text(source)
    (tmp_path / "pylink-0.3.3.dist-info").mkdir()
    (tmp_path / "pylink-0.3.3.dist-info/METADATA").write_text("Name: pylink\nVersion: 0.3.3\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "pip uninstall pylink" in what_is_missing("eyelink")


@pytest.mark.parametrize(
    ("name", "module", "package"),
    [
        ("eyelink", "pylink", "sr-research-pylink"),
        ("lsl", "pylsl", "pylsl"),
        ("pupil", "zmq", "pyzmq"),
        ("tobii", "tobii_research", "tobii-research"),
    ],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, module, package):
    (tmp_path / f"{module}.py").write_text(f"raise ModuleNotFoundError(name={module!r})")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert f"pip install {package}" in what_is_missing(name)


@pytest.mark.parametrize(
    ("rig", "here"), [("tobii", False), ("tobii-in-process", True)], indirect=["rig"]
)
def test_tobii_runs_where_it_should_and_measures_the_distance(rig, here):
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
def test_a_tobii_that_is_silent_for_lack_of_a_licence(rig, tmp_path, caplog):
    rig.set(fault="unlicensed")
    with rig.open() as tracker:
        gather(tracker, 10, lambda sample: not sample.valid)
    assert "license=FILE" in caplog.text
    (tmp_path / "licence").write_bytes(b"key")
    with rig.open(f",license={tmp_path / 'licence'}") as tracker:
        assert gather(tracker, 1)


@pytest.mark.parametrize(
    ("rig", "result"),
    [("tobii", "5 points"), ("gazepoint", "19.4 px"), ("pupil", "success"), ("lsl", None)],
    indirect=["rig"],
)
def test_the_vendors_calibration(rig, result):
    with rig.open() as tracker:
        gather(tracker, 1)
        outcome = tracker.calibrate(Operator())
    assert outcome is None if result is None else result in outcome


@only("tobii")
def test_a_cancelled_calibration_leaves_calibration_mode(rig):
    with rig.open() as tracker, pytest.raises(GazecastError, match="cancelled"):
        tracker.calibrate(Operator("x", "escape"))
    assert "leave_calibration_mode" in rig.calls()


@only("pupil")
def test_a_failed_calibration_is_an_error(rig):
    rig.set(eyes=[])
    with rig.open() as tracker:
        gather(tracker, 1, lambda sample: not sample.valid)
        with pytest.raises(GazecastError, match="failed"):
            tracker.calibrate(Operator())


@only("pupil")
def test_pupil_does_not_guess_between_surfaces(rig, caplog):
    rig.choice = rig.choice.partition(",")[0]
    with rig.open() as tracker:
        gather(tracker, 10, lambda sample: not sample.valid)
    assert "surface=NAME" in caplog.text


@only("gazepoint")
def test_gazepoint_on_another_computer_takes_a_stated_latency(rig):
    rig.set(fault="remote")
    with rig.open(f",latency_ms={1000 * LATENCY_S}") as tracker:
        time_s, x, _ = np.array([sample for sample, _ in gather(tracker, 2000)][1000:]).T
    assert np.median(np.abs((time_s - x + 0.5) % 1 - 0.5)) < 0.005


@only("gazepoint")
@pytest.mark.parametrize(
    ("more", "cause"), [(",colour=red", "no option"), (",latency_ms=x", "number")]
)
def test_bad_options_are_named(rig, more, cause):
    with pytest.raises(GazecastError, match=cause):
        rig.open(more)


def test_a_third_party_driver_is_found_through_its_entry_point(tmp_path, monkeypatch):
    shutil.copy(PROJECT / "examples/circle_driver.py", tmp_path)
    metadata = tmp_path / "circle-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: circle\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[gazecast.trackers]\ncircle = circle_driver:Circle\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    listed = {
        row["name"]: row["installed"] for row in json.loads(gazecast("trackers", "--json").stdout)
    }
    assert listed.keys() >= {"mouse", "sim", "replay", "eyelink", "tobii", "lsl", "pupil"}
    assert listed["circle"] is listed["gazepoint"] is True
    tracker = open_device("circle", "0.2", None)
    try:
        _, x, y = gather(tracker, 1)[0][0]
    finally:
        tracker.close()
    assert math.hypot(x - 0.5, y - 0.5) == pytest.approx(0.2)


def test_the_quickest_answer_sets_an_asked_clock():
    ours, slowness = [0.0], iter([0.3, 0.2, 0.002, 0.1, 0.4])

    def ask():
        theirs = ours[0] + 100
        ours[0] += next(slowness)
        return theirs

    assert AskedClock(ask, lambda: ours[0]).offset_s == pytest.approx(-100, abs=0.002)


def test_an_inferred_clock_removes_jitter_and_survives_a_restart():
    clock = InferredClock()
    arrivals = [(1.0, 51.0), (1.1, 51.18), (1.2, 51.23), (0.0, 60.0), (0.1, 60.15)]
    assert [clock.ours(*pair) for pair in arrivals] == pytest.approx([51, 51.1, 51.2, 60, 60.1])


EYELINK = [Channel(name) for name in ("leftEyeX", "leftEyeY", "rightEyeX", "rightEyeY")]
TYPED = [Channel("c", "Confidence"), Channel("a", "ScreenX", "pixels"), Channel("b", "ScreenY")]
PUPIL = [Channel(f"norm_pos_{a}", f"Screen{a.upper()}", "normalized", "world") for a in "xy"]


@pytest.mark.parametrize(
    ("channels", "options", "values", "expected"),
    [
        (EYELINK, {}, [0, 0, 250, 125], (0.25, 0.25)),
        (EYELINK, {}, [500, 250, -32768, -32768], (0.5, 0.5)),
        (TYPED, {"y": "up"}, [1, 100, 100], (0.1, 0.8)),
        ([Channel()] * 2, {"unit": "fraction"}, [0.1, 0.2], (0.1, 0.2)),
        ([Channel()] * 3, {"unit": "fraction", "channels": "2+0"}, [0.1, 0, 0.3], (0.3, 0.1)),
        (PUPIL, {"channels": "norm_pos_x+norm_pos_y", "y": "up"}, [0.1, 0.2], (0.1, 0.8)),
    ],
)
def test_lsl_channels_are_detected_or_given(channels, options, values, expected):
    assert GazeChannels("s", channels, options, (1000, 500)).point(values) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("name", "channels", "options", "cure"),
    [
        ("s", PUPIL, {}, "scene camera"),
        ("Neon Companion_Neon Gaze", [Channel("x"), Channel("y")], {}, "scene camera"),
        ("s", [Channel("x"), Channel("y")], {}, "unit=fraction"),
        ("s", [Channel("x", unit="degrees"), Channel("y")], {}, "'degrees'"),
        ("s", EYELINK, {}, "--screen-px"),
        ("s", [Channel()] * 3, {}, "channels=X"),
        ("s", EYELINK, {"channels": "0+9"}, "leftEyeX"),
    ],
)
def test_lsl_never_guesses(name, channels, options, cure):
    with pytest.raises(DeviceError, match=cure):
        GazeChannels(name, channels, options, None)
