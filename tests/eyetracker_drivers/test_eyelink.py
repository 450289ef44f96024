import re

import pytest

from gazecast import GazecastError
from gazecast.clock import now_s
from gazecast_trackers import open_tracker, supervisor
from gazecast_trackers.drivers import what_is_missing
from tests.support.rigs import CAMERA_COLOUR, Operator, eventually, gather, only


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
        assert tracker.calibrate(operator) == "good"
        assert tracker.calibrate(operator, drift_only=True) == "drift corrected"
        tracker.read(0)
        gather(tracker, 10)
    menu, (width, height, rgb, title, marks), target, _, drift = operator.drawn
    assert "C: calibrate" in menu[0]
    assert (width, height, rgb, title) == (384, 320, bytes(CAMERA_COLOUR) * 384 * 320, "Left eye")
    assert marks == [["line", 192, 0, 192, 320, "white"], ["oval", 152, 120, 232, 200, "green"]]
    assert (target, drift) == ((0.25, 0.75), (0.5, 0.5))
    # The Host PC is left as the next experiment expects it.
    ending = "drift corrected\ndriftcorrect_cr_disable = AUTO\nclose\ncloseGraphics\n"
    assert rig.calls().endswith(ending)


@pytest.mark.parametrize("source", ["class Link: ...", "print 'Python 2'"])
def test_the_unrelated_pylink_is_recognised(tmp_path, monkeypatch, source):
    (tmp_path / "pylink.py").write_text(source)
    (tmp_path / "pylink-0.3.3.dist-info").mkdir()
    (tmp_path / "pylink-0.3.3.dist-info/METADATA").write_text("Name: pylink\nVersion: 0.3.3\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "pip uninstall pylink" in what_is_missing("eyelink")


@only("eyelink")
def test_each_outcome_of_a_calibration_is_read_from_the_message(rig):
    with rig.open() as tracker:
        assert tracker.calibrate(Operator("c", "space", "escape")) == "good"
        assert tracker.calibrate(Operator("escape")) == "no new calibration"
        rig.set(fault="poor")
        assert tracker.calibrate(Operator("c", "space", "escape")) == "poor"
        rig.set(fault="failed")
        with pytest.raises(GazecastError, match="calibration failed"):
            tracker.calibrate(Operator("c", "space", "escape"))


@only("eyelink")
def test_a_drift_correction_that_fails_says_so_and_can_be_tried_again_at_once(rig):
    with rig.open() as tracker:
        with pytest.raises(GazecastError, match="cancelled"):
            tracker.calibrate(Operator("escape"), drift_only=True)
        rig.set(fault="failed")
        with pytest.raises(GazecastError, match="drift correction failed"):
            tracker.calibrate(Operator("space"), drift_only=True)
        assert "drift corrected" not in rig.calls()
        assert gather(tracker, 10)


@only("eyelink")
def test_an_edf_is_recorded_on_the_host_with_marks_and_fetched(rig, tmp_path, monkeypatch):
    (tmp_path / "a, b").mkdir()
    monkeypatch.chdir(tmp_path)
    with open_tracker(rig.choice, edf="a, b/Zoë's first session.edf") as tracker:
        monkeypatch.chdir(tmp_path / "a, b")
        tracker.mark("TRIAL 1")
        tracker.mark("12 monkeys")
        tracker.mark("earlier", now_s() - 0.2)
        tracker.mark("é" * 200)
    (edf,) = (tmp_path / "a, b").iterdir()
    assert edf.name == "Zoë's first session.edf"
    grid, samples, trial, number, earlier, long, end = edf.read_text("utf-8").splitlines()
    assert (grid, samples, end) == ("MSG DISPLAY_COORDS 0 0 1919 1079", "SAMPLES", "END")
    # A number before a message says how many milliseconds ago it happened.
    assert re.fullmatch(r"MSG (\d+ )?TRIAL 1", trial)
    assert re.fullmatch(r"MSG \d+ 12 monkeys", number)
    assert int(earlier.split()[1]) >= 200
    assert long.endswith("é" * 50)


@only("eyelink")
def test_no_edf_is_ever_replaced_here_or_on_the_host(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "RETRY_INTERVAL_S", 0.05)
    path = tmp_path / "p01.edf"
    with open_tracker(f"{rig.choice},edf={path}") as tracker:
        reader = tracker.new_reader()
        tracker.mark("before")
        eventually(lambda: "before" in next((tmp_path / "host").iterdir()).read_text())
        rig.set(plugged=False)
        gather(reader, 1, lambda sample: not sample.valid)
        tracker.mark("while away")
        rig.set(plugged=True)
        gather(reader, 10)
    assert "before" in path.read_text()
    assert "while away" in (tmp_path / "p01-2.edf").read_text()
    with pytest.raises(GazecastError, match="exists"):
        open_tracker(rig.choice, edf=path)
    with pytest.raises(GazecastError, match="folder"):
        open_tracker(rig.choice, edf=tmp_path / "absent" / "p02.edf")


@only("eyelink")
def test_an_edf_that_cannot_be_fetched_is_named_and_leaves_nothing_half_written(rig, tmp_path):
    (tmp_path / "data").mkdir()
    rig.set(fault="transfer")
    tracker = open_tracker(rig.choice, edf=tmp_path / "data/p01.edf")
    with pytest.raises(GazecastError) as failure:
        tracker.close()
    (on_host,) = (tmp_path / "host").iterdir()
    assert f"copy {on_host.name} from" in str(failure.value)
    assert not any((tmp_path / "data").iterdir())


@only("eyelink")
def test_ctrl_c_during_set_up_still_fetches_the_edf(rig, tmp_path):
    class Interrupted(Operator):
        def text(self, message):
            raise KeyboardInterrupt

    path = tmp_path / "p01.edf"
    with pytest.raises(KeyboardInterrupt), open_tracker(rig.choice, edf=path) as tracker:
        tracker.calibrate(Interrupted())
    assert path.read_text().endswith("END\n")
