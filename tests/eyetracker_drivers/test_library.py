"""`open_tracker`, as an experiment uses it."""

import errno
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from gazecast import GazecastError, Geometry
from gazecast.clock import now_s
from gazecast.gaze.samples import GazeSample
from gazecast_cli.main import run
from gazecast_trackers import ReadOptions, fan_out, open_tracker, read_recording, recorder
from gazecast_trackers.recordings.reader import read_contents
from gazecast_trackers.sim import RATE_HZ
from tests.support import media, rigs
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.rigs import Operator, eventually, only


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("GAZECAST_HOME", str(tmp_path / "home"))


def read_at_least(count, read):
    samples = []
    eventually(lambda: samples.extend(read()) or len(samples) >= count)
    return samples


@only("gazepoint")
def test_program_streams_and_recording_each_get_every_sample(rig, tmp_path):
    streamed = []

    def stream_twice():
        for _ in range(2):
            reader = tracker.new_reader()
            reader.start(now_s())
            streamed.append(read_at_least(300, lambda reader=reader: reader.read(now_s())))
            reader.close()

    own = []
    with open_tracker(rig.choice, record=tmp_path / "p.csv", screen_mm=(500, 300)) as tracker:
        thread = threading.Thread(target=stream_twice)
        thread.start()
        marks = 0
        while thread.is_alive():
            own += tracker.read()
            marks += 1
            tracker.mark(f"note {marks}")
            time.sleep(0.002)
    own += tracker.read()

    # The stand-in eye writes its capture time into x.
    assert np.diff([sample.x for sample in own]) % 1 == pytest.approx(1 / rigs.RATE_HZ, abs=1e-4)
    for samples in streamed:
        start = own.index(samples[0])
        assert own[start : start + len(samples)] == samples
    contents = read_contents(tmp_path / "p.csv", ReadOptions())
    assert contents.gaze.x == pytest.approx([sample.x for sample in own], abs=1e-6)
    assert [message.text for message in contents.messages] == [
        f"note {number + 1}" for number in range(marks)
    ]
    assert contents.gaze.geometry == Geometry(size_mm=(500, 300))


def test_a_recording_is_written_while_nobody_reads(tmp_path):
    path = tmp_path / "p.csv"
    with open_tracker("sim:3", record=path) as tracker:
        eventually(lambda: path.read_text().count("\n") > 10)
        closed_s = now_s() - tracker.opened_s
    gaze = read_recording(path)
    assert gaze.time_s == pytest.approx(np.arange(len(gaze)) / RATE_HZ, abs=1e-6)
    assert gaze.time_s[-1] > closed_s - 2 / RATE_HZ


@pytest.mark.parametrize("flags", [("--align-message", "TRIAL 2"), ("--trial", "2")])
def test_marks_tell_encode_where_a_trial_starts(tmp_path, noise_video, flags):
    at = [(0.2, 0.3)]
    path = tmp_path / "p01.csv"
    with open_tracker("mouse", record=path, pointer=lambda: at[0]) as tracker:
        for number, position in ((1, (0.2, 0.3)), (2, (0.8, 0.7))):
            at[0] = position
            tracker.mark(f"TRIAL {number}")
            end_s = now_s() + 0.35
            eventually(lambda end_s=end_s: tracker.read()[-1].time_s > end_s)
    output = tmp_path / "out.mp4"
    command = ["encode", noise_video, "--gaze", path, "-o", output, "--frames", 9, *flags]
    assert run(list(map(str, command))) == 0
    assert media.sharpest_points(output)[-1] == pytest.approx((0.8, 0.7), abs=0.08)


def test_late_samples_and_marks_fall_into_order(tmp_path, caplog):
    path = tmp_path / "p.csv"
    file = recorder.MarkedRecorder(path, 100, Geometry)
    file.mark(101.0, "now")
    file.add([GazeSample(100.9, 0, 0)], 101.0)
    file.mark(100.95, "a moment ago")
    file.add([GazeSample(100.98, 0, 0), GazeSample(101.1, 0, 0)], 102)
    file.mark(101.0, "long ago")
    file.close()
    rows = [line.split(",") for line in path.read_text().splitlines()[2:]]
    assert [(float(row[0]), row[3].strip('"')) for row in rows] == [
        (0.9, ""),
        (0.95, "a moment ago"),
        (0.98, ""),
        (1.0, "now"),
        (1.1, ""),
        (1.1, "long ago"),
    ]
    assert "100 ms" in caplog.text


def test_a_full_disk_ends_the_recording_but_not_the_gaze(tmp_path, caplog):
    class FullDisk:
        def write(self, data):
            real.write(data[:5])
            raise OSError(errno.ENOSPC, "No space left on device")

        def __getattr__(self, name):
            return getattr(real, name)

    path = tmp_path / "p.csv"
    tracker = open_tracker("sim", record=path)
    eventually(lambda: path.read_text().count("\n") > 3)
    real = tracker._recorder._file._file
    tracker._recorder._file._file = FullDisk()
    eventually(lambda: "No space left" in caplog.text)
    tracker.read()
    assert read_at_least(1, tracker.read)
    with pytest.raises(GazecastError, match="No space left"):
        tracker.close()
    assert path.read_text().endswith("\n")


def test_a_replay_plays_at_once_and_starts_again_with_each_stream(tmp_path):
    path = tmp_path / "g.csv"
    path.write_text("time_s,x,y\n" + "".join(f"{t / 100},{t / 1000},0.5\n" for t in range(1000)))
    with open_tracker(f"replay:{path}") as tracker:
        assert read_at_least(3, tracker.read)[0] == (tracker.opened_s, 0, 0.5)
        reader = tracker.new_reader()
        for _ in range(2):
            start_s = now_s()
            reader.start(start_s)
            samples = read_at_least(4, lambda: reader.read(now_s()))
            first = next(sample for sample in samples if sample.x == 0)
            assert start_s <= first.time_s <= now_s()
    with open_tracker(f"replay:{path}", wait_for_stream=True) as tracker:
        assert tracker.read() == []


def test_unread_samples_are_limited_to_the_newest(monkeypatch):
    monkeypatch.setattr(fan_out, "MAX_UNREAD", 8)
    with open_tracker("mouse", pointer=lambda: (0.5, 0.5)) as tracker:
        reader = tracker.new_reader()
        all_samples = [sample for _ in range(100) for sample in reader.read(now_s())]
    unread = tracker.read()
    assert 8 <= len(unread) <= 10
    assert unread[-1].time_s >= all_samples[-1].time_s


@pytest.mark.parametrize("choice", ["sim", "mouse", "none", "replay:g.csv"])
def test_calibrating_a_stand_in_needs_no_display(tmp_path, monkeypatch, choice):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.csv").write_text("time_s,x,y\n0,0.5,0.5\n0.01,0.5,0.5\n")
    with open_tracker(choice, pointer=lambda: None) as tracker:
        result = tracker.calibrate()
        assert not result.poor
        assert tracker.error_deg == (result.accuracy_deg or 0)
        assert (result.accuracy_deg is not None) == (choice == "sim")


@only("gazepoint")
@pytest.mark.slow
def test_calibrating_measures_the_error_and_takes_no_sample_from_the_program(rig):
    class Participant(Operator):
        def target(self, x, y):
            rig.set(at=(x + 0.01, y))

    geometry = {"screen_mm": (100, 100), "distance_mm": 573}  # So a hundredth is 0.1 degrees.
    with open_tracker(rig.choice, **geometry) as tracker:
        started_s = now_s()
        result = tracker.calibrate(Participant(), target_s=0.2)
        assert sum(sample.time_s > started_s for sample in tracker.read()) > 2 * rigs.RATE_HZ
    assert result.vendor.startswith("5 valid points")
    # The stand-in eye moves late if the machine stalls, which spoils that one target.
    errors_deg = [target.error_deg for target in result.validation.targets if target.gaze]
    assert np.median(errors_deg) == pytest.approx(0.1, abs=0.01)
    assert result.accuracy_deg == tracker.error_deg == pytest.approx(np.mean(errors_deg))
    with open_tracker(rig.choice) as later:
        assert later.error_deg == result.accuracy_deg


@pytest.mark.parametrize(
    ("choice", "arguments", "cure"),
    [
        ("eylink", {}, "choose from"),
        (None, {}, "as text"),
        ("sim", {"edf": "p.edf"}, "no option 'edf'"),
        ("sim", {"screen_px": "1920x1080"}, "pairs of numbers"),
        ("sim", {"distance_mm": 0.6}, "distance in mm"),
        ("sim", {"error_deg": -1}, "between"),
        ("sim", {"record": "taken.csv"}, "never replaced"),
        ("sim", {"record": "absent/p.csv"}, "folder"),
        ("replay:absent.csv", {"record": "p.csv"}, "absent.csv"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(tmp_path, monkeypatch, choice, arguments, cure):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.csv").write_text("kept")
    with pytest.raises(GazecastError, match=cure):
        open_tracker(choice, **arguments)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


@pytest.mark.slow
def test_a_program_that_forgets_to_close_loses_nothing(tmp_path):
    program = "import gazecast_trackers as t; t.open_tracker('sim', record='p.csv').mark('last')"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=60)
    assert '"last"' in (tmp_path / "p.csv").read_text()


def test_a_bad_mark_is_refused():
    with open_tracker("none") as tracker:
        for text, time_s in ((" ", None), (1, None), ("x" * 1001, None), ("x", time.time())):
            with pytest.raises(GazecastError, match="mark"):
                tracker.mark(text, time_s)
    with pytest.raises(GazecastError, match="closed"):
        tracker.mark("late")


OWN_WINDOW = """
import sys, time, pygame
from gazecast_trackers import open_tracker

pygame.init()
surface = pygame.display.set_mode((200, 200))
with open_tracker("mouse") as mouse, open_tracker(sys.argv[1]) as tracker:
    print("open", flush=True)
    while (0.25, 0.75) not in [sample[1:] for sample in mouse.read()]:
        time.sleep(0.01)
    print(tracker.calibrate(target_s=0.2).vendor)
surface.fill("red")
pygame.display.flip()
print(pygame.mouse.get_visible())
"""


@needs_desktop
@pytest.mark.slow
@only("gazepoint")
def test_a_program_with_a_window_of_its_own_has_the_mouse_and_calibrates(rig, tmp_path):
    with virtual_desktop(tmp_path) as desktop:
        command = [sys.executable, "-c", OWN_WINDOW, rig.choice]
        with subprocess.Popen(command, env=desktop.env, stdout=subprocess.PIPE, text=True) as job:
            try:
                assert "open\n" in iter(job.stdout.readline, "")
                desktop.do("mousemove", 250, 600)
                assert desktop.shows(lambda pixels: pixels[0, 0, 0] == pixels[-1, -1, 0] == 128)
                output, _ = job.communicate(timeout=30)
            finally:
                job.kill()
    assert output == "5 valid points, mean error 19.4 px\nTrue\n"
