"""The judging tools: gaze against a shuffled control, and memory against length."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks import material
from benchmarks.report import table
from gazecast_analysis import compare_gaze
from tests.support import media
from tests.support.gaze import simulated, write_gaze
from tests.support.processes import COMMAND

SECONDS = (4, 40)


def gaze_rows():
    """Half of each clip's viewers, against the other half and against viewers of other clips."""
    clips = material.all_clips()
    for clip in clips:
        others = [other for other in clips if other != clip]
        half = len(clip.viewers) // 2
        if half < 2 or not others:
            continue
        own = [material.read(path) for path in clip.viewers]
        later = range(half, len(own))
        shuffled = [others[number % len(others)].recording(number + 1) for number in later]
        same = compare_gaze(own[:half], own[half:])
        control = compare_gaze(own[:half], shuffled)
        figures = same.dispersion.b.mean, control.dispersion.b.mean
        figures += same.correlation, control.correlation
        yield clip.name, *(f"{value:.2f}" for value in figures)


def peak(*arguments):
    """Run a command, and give its peak memory and its time as one cell."""
    start_s = time.perf_counter()
    process = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{usage.ru_maxrss / 1024:.0f} MB, {time.perf_counter() - start_s:.0f} s"


def memory(seconds):
    """That cell for each command, on a video of this length."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pictures = list(media.noise_pictures(640, 360, 30, spread=6))
        video = media.write_video(
            folder / "a.mkv", pictures * seconds, codec="libx264", options={"preset": "ultrafast"}
        )
        gaze = [write_gaze(folder / f"{n}.csv", simulated(seconds, n)) for n in range(4)]
        coded = folder / "b.mp4"
        wavelet = folder / "b.gcw"
        return {
            "`encode --previewers`": peak("encode", video, "--previewers", *gaze, "-o", coded),
            "`quality`": peak("quality", video, coded, "--gaze", *gaze),
            "`encode --codec wavelet`": peak(
                "encode", video, "--gaze", gaze[0], "--codec=wavelet", "-o", wavelet
            ),
            "`decode`": peak("decode", wavelet, "-o", folder / "c.mkv"),
        }


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    # First, as a child's peak memory starts at its parent's.
    runs = list(map(memory, SECONDS))
    rows = [(command, *(run[command] for run in runs)) for command in runs[0]]
    yield "memory", table(("360p30", *(f"{seconds} s of video" for seconds in SECONDS)), rows)
    heading = "Clip", "Dispersion", "Shuffled", "Correlation of halves", "With shuffled"
    yield "agreement", table(heading, gaze_rows())
