"""Time and memory to load an hour of 1000 Hz gaze. Needs a POSIX system."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.report import table

SAMPLES = 3_600_000
# A heading, a row, a row of lost gaze, what comes between fixations, and with each frame.
FORMATS = {
    "plain": ("time_s,x,y\n", "{s:.3f},{x:.5f},{y:.5f}\n", "{s:.3f},,\n", "", ""),
    "EyeLink ASC, both eyes, a message each frame": (
        "MSG\t1 DISPLAY_COORDS 0 0 999 999\nSTART\t1 \tLEFT\tRIGHT\tSAMPLES\tEVENTS\n",
        "{ms}\t{px:7.1f}\t{py:7.1f}\t 1103.0\t{px:7.1f}\t{py:7.1f}\t 1094.0\t.....\n",
        "{ms}\t   .\t   .\t    0.0\t   .\t   .\t    0.0\t.....\n",
        "EFIX L   1\t2\t3\t  502.3\t  411.1\t   1103\nSSACC L  4\n",
        "MSG\t5 frame\n",
    ),
    "Tobii Pro Lab, decimal commas": (
        "Recording resolution width\tRecording resolution height\tRecording timestamp\t"
        "Gaze point left X\tGaze point left Y\tGaze point right X\tGaze point right Y\t"
        "Pupil diameter left\tPresented Stimulus name\n",
        "1000\t1000\t{ms}\t{px:.0f}\t{py:.0f}\t{px:.0f}\t{py:.0f}\t3,58\tfilm\n",
        "1000\t1000\t{ms}\t\t\t\t\t\tfilm\n",
        "",
        "",
    ),
    "EyeLink Data Viewer": (
        "# DISPLAY_COORDS 0 0 999 999\nTRIAL_INDEX\tTIMESTAMP\tLEFT_GAZE_X\tLEFT_GAZE_Y\t"
        "RIGHT_GAZE_X\tRIGHT_GAZE_Y\tSAMPLE_MESSAGE\n",
        "1\t{ms}\t.\t.\t{px:.2f}\t{py:.2f}\t.\n",
        "1\t{ms}\t.\t.\t.\t.\t.\n",
        "",
        "",
    ),
}
LOAD = """
import json, resource, sys, time
from gazecast_trackers import read_recording
start_s = time.perf_counter()
with open(sys.argv[1]) as file:
    for line in file:
        line.split()
split_s = time.perf_counter()
count = len(read_recording(sys.argv[1]))
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(json.dumps([count, time.perf_counter() - split_s, split_s - start_s, peak / 1e6]))
"""


def write(path, heading, row, lost, between, frame):
    """Write a generated recording in one format."""
    points = np.random.default_rng(0).uniform(0.1, 0.9, (1009, 2)).tolist()
    with path.open("w") as file:
        file.write(heading)
        for ms in range(SAMPLES):
            x, y = points[ms % len(points)]
            text = lost if ms % 4000 > 3850 else row
            file.write(text.format(ms=ms, s=ms / 1000, x=x, y=y, px=x * 1000, py=y * 1000))
            file.write(between * (ms % 300 == 0) + frame * (ms % 33 == 0))


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hour"
        for name, parts in FORMATS.items():
            write(path, *parts)
            output = subprocess.check_output([sys.executable, "-c", LOAD, path])
            count, load_s, split_s, peak_mb = json.loads(output)
            assert count == SAMPLES
            cells = f"{load_s:.1f}", f"{load_s / split_s:.1f}", f"{peak_mb:.0f}"
            rows.append((name, f"{path.stat().st_size / 1e6:.0f}", *cells))
    heading = "Format", "File MB", "Load s", "Times a bare split of its lines", "Peak MB"
    yield "loading", table(heading, rows)
