"""The server's CPU and memory, as the operating system counts them."""

import contextlib
import itertools
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks import material
from benchmarks.bare import bare_ms
from benchmarks.frame_cost import step_rows
from benchmarks.report import table
from gazecast.video.file import VideoFile
from tests.support import media
from tests.support.processes import serving, started, wait_for_line

CLIP = material.clip("ParkScene")
FORMATS = ((640, 360, 30), (1280, 720, 30), (1920, 1080, 30))
SECONDS = 11
SETTLING_S = 2
REPEATS = 3


def resized(folder, width, height, fps):
    """Save 8 s of the clip in this format, and return the file."""
    frames = VideoFile(CLIP.video, size=(width, height), loop=True).frames()
    pictures = (frame.picture for frame in itertools.islice(frames, 8 * fps))
    options = {"preset": "veryfast", "crf": "20"}
    path = folder / f"{height}.mp4"
    return media.write_video(path, pictures, fps=fps, codec="libx264", options=options)


@contextlib.contextmanager
def watching(server, url, *flags):
    """A headless viewer, once the server says that it has connected."""
    with started("view", url, "--headless", *flags) as viewer:
        wait_for_line(server, "connected")
        yield viewer


def family(server):
    """The server's process and its workers."""
    process = psutil.Process(server.pid)
    return process, *process.children()


def cpu_s(server):
    """With its workers'."""
    return sum(sum(process.cpu_times()[:2]) for process in family(server))


def measure(path, fps, folder):
    """CPU per frame in ms (the server's, then bare, flat out and paced), and the frames' fate."""
    summary = folder / "summary.json"
    with (
        serving(path, "--loop", workers=2) as (server, url),
        watching(server, url, "--seconds", SECONDS, "--summary", summary) as viewer,
    ):
        time.sleep(SETTLING_S)
        start_s = time.monotonic()
        before_s = cpu_s(server)
        time.sleep(SECONDS - SETTLING_S - 1)
        load = (cpu_s(server) - before_s) / (time.monotonic() - start_s)
        viewer.wait()
    run = json.loads(summary.read_text())
    bare = (bare_ms(path, np.mean, paced=paced)[:2].sum() for paced in (False, True))
    return 1000 * load / fps, *bare, run["fps"], run["frames_skipped"]


def megabytes_per_viewer(path):
    """What a second viewer adds to the server's memory."""
    flags = "--loop", "--max-viewers", 2
    with serving(path, *flags) as (server, url), contextlib.ExitStack() as viewers:
        sizes = []
        for _ in range(2):
            viewers.enter_context(watching(server, url))
            time.sleep(SETTLING_S + 2)
            sizes.append(psutil.Process(server.pid).memory_info().rss)
    return (sizes[1] - sizes[0]) / 1e6


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for width, height, fps in FORMATS:
            path = resized(Path(name), width, height, fps)
            runs = np.array([measure(path, fps, Path(name)) for _ in range(REPEATS)])
            server_ms, _, _, shown_fps, skipped = np.median(runs, 0)
            flat_out, paced = (runs[:, :1] / runs[:, 1:3]).T
            rows.append(
                (
                    f"{width}x{height}, {fps} fps",
                    f"{shown_fps:.1f}",
                    f"{skipped:.0f}",
                    f"{server_ms:.1f}",
                    f"{np.median(flat_out):.2f} ({flat_out.min():.2f} to {flat_out.max():.2f})",
                    f"{np.median(paced):.2f}",
                    f"{megabytes_per_viewer(path):.0f}",
                )
            )
    heading = "Source", "Shown fps", "Skipped", "Server CPU ms", "Ratio to bare, flat out"
    yield "cost", table((*heading, "To bare, paced", "MB per viewer"), rows)
    yield "steps", table(("Step", "ms", "Share of x264"), step_rows(CLIP.video, CLIP.gaze(3)))
