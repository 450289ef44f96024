"""What the drivers share: their workers, options and clocks."""

import contextlib
import json
import math
import shutil
import textwrap

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast_trackers import drivers, open_tracker, supervisor, workers
from gazecast_trackers.devices.clocks import AskedClock, InferredClock
from gazecast_trackers.drivers import open_device, what_is_missing
from tests.support.processes import gazecast
from tests.support.public_data import PROJECT
from tests.support.rigs import RATE_HZ, Operator, eventually, gather, only


@only("eyelink")
@pytest.mark.parametrize("fault", ["crash", "hang"])
def test_an_sdk_that_crashes_or_holds_the_gil_is_replaced(rig, monkeypatch, fault):
    monkeypatch.setattr(supervisor, "HANG_TIMEOUT_S", 1)
    monkeypatch.setattr(supervisor, "RETRY_INTERVAL_S", 0.1)
    monkeypatch.setattr(workers, "_STOP_TIMEOUT_S", 0.2)
    with rig.open() as tracker:
        gather(tracker, 10)
        rig.set(fault=fault)
        gather(tracker, 3, lambda sample: not sample.valid)
        rig.set(fault=None)
        assert gather(tracker, 10)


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


@only("gazepoint")
@pytest.mark.parametrize(
    ("more", "cause"), [(",colour=red", "no option"), (",latency_ms=x", "number")]
)
def test_bad_options_are_named(rig, more, cause):
    with pytest.raises(GazecastError, match=cause):
        rig.open(more)


@pytest.mark.slow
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


def third_party(folder, monkeypatch, body):
    """Install a driver named "other" whose class has this body."""
    lines = ["import os, stat, time", "from gazecast_trackers.devices.device import Device"]
    lines += ["class Other(Device):", textwrap.indent(textwrap.dedent(body), "    ")]
    (folder / "other_driver.py").write_text("\n".join(lines))
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.setitem(drivers._BUILT_IN, "other", "other_driver:Other")


def test_a_drivers_libraries_find_no_pipe_on_standard_input(tmp_path, monkeypatch):
    """On Windows, numpy's import hangs there while another thread waits on that pipe."""
    body = """
        def read(self):
            time.sleep(0.01)
            return [(time.perf_counter(), stat.S_ISFIFO(os.fstat(0).st_mode), 0)]
    """
    third_party(tmp_path, monkeypatch, body)
    with contextlib.closing(open_device("other", "", None)) as tracker:
        assert gather(tracker, 1)[0][0].x == 0


@only("eyelink")
def test_marks_never_wait_for_a_driver_that_is_stuck(rig, monkeypatch, caplog):
    monkeypatch.setattr(supervisor, "HANG_TIMEOUT_S", 30)
    monkeypatch.setattr(workers, "_STOP_TIMEOUT_S", 0.2)
    with open_tracker(rig.choice) as tracker:
        rig.set(fault="hang")
        eventually(lambda: "hanging" in rig.calls())
        for _ in range(500):  # Far more than a pipe holds.
            tracker.mark("x" * 1000)
        # A mark that waited would have gone on only once the driver had been replaced.
        assert rig.calls().count("screen_pixel_coords") == 1
        assert not caplog.messages


@only("eyelink")
def test_esc_ends_the_wait_for_a_calibration_that_is_stuck(rig, monkeypatch):
    monkeypatch.setattr(supervisor, "CANCEL_TIMEOUT_S", 0.3)
    monkeypatch.setattr(workers, "_STOP_TIMEOUT_S", 0.2)
    rig.set(fault="set-up hangs")
    with rig.open() as tracker, pytest.raises(GazecastError, match=r"not answered for 0\.3 s"):
        tracker.calibrate(Operator("escape"))


@only("eyelink")
def test_a_driver_that_never_connects_is_given_up(rig, monkeypatch):
    monkeypatch.setattr(supervisor, "CONNECT_TIMEOUT_S", 0.3)
    monkeypatch.setattr(workers, "_STOP_TIMEOUT_S", 0.2)
    rig.set(fault="connecting hangs")
    with pytest.raises(GazecastError, match=r"^eyelink: its driver has not answered for 0\.3 s"):
        rig.open()


@only("eyelink", "gazepoint", "pupil")
def test_a_clock_that_steps_loses_no_gaze(rig, caplog):
    with rig.open() as tracker:
        samples = gather(tracker, 200)
        for step_s in (-2, 0, 3, 0):
            rig.set(step_s=step_s)
            samples += gather(tracker, 300)
    time_s, x, _ = np.array([sample for sample, _ in samples]).T
    # The stand-in eye writes its capture time into x.
    assert np.diff(x) % 1 == pytest.approx(1 / RATE_HZ, abs=1e-4)
    assert (np.diff(time_s) >= 0).all()
    assert np.median([read_s - sample.time_s for sample, read_s in samples]) < 0.5
    assert not caplog.messages


@only("gazepoint", "pupil")
def test_a_mark_reaches_the_vendors_software_as_text(rig):
    with open_tracker(rig.choice) as tracker:
        tracker.mark('é "<a>" &\r\n<SET ID="x" />')
    eventually(lambda: 'mark é "<a>" & <SET ID="x" />\n' in rig.calls())
