"""The experiment of the first tutorial, drawn by the real PsychoPy. Run `make test-psychopy`."""

import csv
import os
import subprocess

import av
import numpy as np
import pytest

from gazecast_trackers import ReadOptions, read_recording
from tests.support import media
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.public_data import PROJECT

PYTHON = os.environ.get("GAZECAST_PSYCHOPY_PYTHON")
pytestmark = [needs_desktop, pytest.mark.skipif(not PYTHON, reason="run `make test-psychopy`")]

# It runs the example as it is, and notes each flip and the film's time that is then on show.
SPY = """
import runpy, sys
import gazecast_client, gazecast_trackers

def spy_on(kind, name, note):
    original = getattr(kind, name)
    def spy(self, *arguments):
        note(self, *arguments)
        return original(self, *arguments)
    setattr(kind, name, spy)

spy_on(gazecast_client.Stream, "shown",
       lambda _, frame, time_s: print("shown", time_s, frame.time_s))
spy_on(gazecast_trackers.EyeTracker, "close", lambda tracker: print("opened", tracker.opened_s))
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
COLOURS = [(200, 40, 40), (40, 200, 40), (40, 40, 200), (200, 200, 40)]


def film():
    """Two seconds of 16:9, with a colour in each quarter."""
    pixels = np.array(COLOURS, np.uint8).reshape(2, 2, 3).repeat(90, 0).repeat(160, 1)
    return (av.VideoFrame.from_ndarray(pixels, "rgb24") for _ in range(60))


def shows_the_film_upright_between_black_bars(screen):
    # On the screen of 1000x800, it is 562 high.
    quarters = [screen[y, x] for y in (130, 670) for x in (10, 990)]
    return np.abs(np.subtract(quarters, COLOURS)).max() < 25 and screen[[110, 690]].max() < 10


def test_the_experiment_shows_the_film_and_marks_its_start(tmp_path):
    path = media.write_video(tmp_path / "film.mkv", film())
    recording = tmp_path / "p01.csv"
    command = [PYTHON, "-c", SPY, PROJECT / "examples/experiment.py", path, "mouse", recording]
    with virtual_desktop(tmp_path) as desktop:
        # PsychoPy keeps its preferences under the home folder.
        env = desktop.env | {"HOME": str(tmp_path), "LIBGL_ALWAYS_SOFTWARE": "1"}
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as experiment:
            try:
                while not desktop.shows(shows_the_film_upright_between_black_bars):
                    assert experiment.poll() is None, "the film was never seen"
                desktop.do("mousemove", 250, 600)  # Only now, as PsychoPy moves it on opening.
                output, _ = experiment.communicate()
            finally:
                experiment.kill()
    assert experiment.returncode == 0
    assert output.count("from gaze to picture") == 3

    rows = [line.split() for line in output.splitlines()]
    opened_s = next(float(row[1]) for row in rows if row[:1] == ["opened"])
    flips = np.array([row[1:] for row in rows if row[:1] == ["shown"]], float)
    first_flips = flips[np.diff(flips[:, 1], prepend=np.inf) < -1]
    marks = list(csv.reader(line for line in recording.read_text().splitlines() if "TRIAL" in line))
    assert [mark[-1] for mark in marks] == ["TRIAL 1", "TRIAL 2", "TRIAL 3"]
    for mark, (flip_s, film_s) in zip(marks, first_flips, strict=True):
        assert opened_s + float(mark[0]) == pytest.approx(flip_s - film_s, abs=0.001)

    gaze = read_recording(recording, ReadOptions(trial="3"))
    assert (np.nanmedian(gaze.x), np.nanmedian(gaze.y)) == pytest.approx((0.25, 0.75), abs=0.01)
