"""Layers beside the plain stream, live: frame rate, delay, and the server's CPU and memory.

The picture is the first video in the material's `large` folder, or else the demo's scene.
"""

import itertools
import json
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import psutil

from benchmarks import material, options
from benchmarks.bare import bare_ms
from benchmarks.report import table
from gazecast.video.file import VideoFile
from gazecast_server.sources.scene import Scene
from tests.support.processes import serving, started, wait_for_line

FORMATS = ((1080, 30), (1440, 30), (2160, 30), (2160, 60), (4320, 30))
REPEATS = {(2160, 30): 5}
"""Two cores only just manage this, so the machine's changing speed shows most there."""
SECONDS = 10
SETTLING_S = 2


def large_videos():
    """Those in the material's `large` folder."""
    root = options.data_folder()
    found = sorted((root / "large").glob("*")) if root else []
    return [path for path in found if path.suffix in material.VIDEO_SUFFIXES]


def write_y4m(path, video, height, fps, frames):
    """Bare pictures, because decoding 4K would take a core. With no `video`, of the scene."""
    width = height * 16 // 9
    source = VideoFile(video, size=(width, height)) if video else Scene(width, height, fps)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("wrapped_avframe", fps, width=width, height=height)
        for index, frame in enumerate(itertools.islice(source.frames(), frames)):
            frame.picture.pts = index
            frame.picture.time_base = Fraction(1, fps)
            container.mux(stream.encode(frame.picture))
    return path


def live(path, height, layers, folder):
    """One viewing: its summary, the server's share of a core, and the MB that the viewer added."""
    summary = folder / "summary.json"
    gaze = material.clip("BasketballDrive").gaze(3)
    flags = "--headless", "--seconds", SECONDS, "--summary", summary, f"--tracker=replay:{gaze}"
    flags += "--layers", layers, "--screen-px", f"{height * 16 // 9}x{height}"
    with serving(path, "--loop", workers=1) as (server, url):
        family = psutil.Process(server.pid), *psutil.Process(server.pid).children()

        def cpu_s():
            return sum(sum(process.cpu_times()[:2]) for process in family)

        def megabytes():
            return sum(process.memory_info().rss for process in family) / 1e6

        idle_mb = megabytes()
        with started("view", url, *flags) as viewer:
            wait_for_line(server, "connected")
            time.sleep(SETTLING_S)
            start_s = time.monotonic()
            before_s = cpu_s()
            time.sleep(SECONDS - SETTLING_S - 1)
            load = (cpu_s() - before_s) / (time.monotonic() - start_s)
            added_mb = megabytes() - idle_mb
            viewer.wait()
    return json.loads(summary.read_text()), load, added_mb


def figures(path, height, fps, modes, folder):
    """For each mode, the table's numbers from one run, which times bare x264 too."""
    x264_ms = bare_ms(path, np.mean)[1]
    found = []
    for layers in modes:
        run, load, added_mb = live(path, height, layers, folder)
        frame_ms = 1000 * load / run["fps"]
        delays_ms = run["delay_ms"]["p50"], run["delay_ms"]["p95"]
        cost = frame_ms, frame_ms / x264_ms, 1000 / frame_ms / fps, added_mb
        found.append((run["fps"], *delays_ms, *cost, run["kbps"] / 1000))
    return found


def rows(height, fps, folder):
    """With layers, and without them if H.264 can hold the picture."""
    video = next(iter(large_videos()), None)
    path = write_y4m(folder / "v.y4m", video, height, fps, 84 if height <= 2160 else 30)
    modes = ("on", "off") if height <= 2160 else ("on",)
    repeats = REPEATS.get((height, fps), 1)
    runs = [figures(path, height, fps, modes, folder) for _ in range(repeats)]
    shown = np.array(runs)[..., 0].T
    for layers, rates, medians in zip(modes, shown, np.median(runs, 0), strict=True):
        rate, delay_ms, p95_ms, frame_ms, ratio, per_core, added_mb, mbps = medians
        spread = f" ({rates.min():.1f} to {rates.max():.1f})" if repeats > 1 else ""
        yield (
            f"{height}p{fps}",
            layers,
            f"{rate:.1f}{spread}",
            f"{delay_ms:.0f}, {p95_ms:.0f}",
            f"{frame_ms:.1f}",
            f"{ratio:.2f}",
            f"{per_core:.1f}",
            f"{added_mb:.0f}",
            f"{mbps:.1f}",
        )


def tables():
    """Yield the table's marker in docs/benchmarks.md, and its text."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        found = [row for height, fps in FORMATS for row in rows(height, fps, folder)]
    heading = "Source", "Layers", "Shown fps", "Delay ms: median, p95", "Server CPU ms a frame"
    heading += "Ratio to bare x264", "Viewers a core", "MB a viewer", "Mbit/s"
    yield "layers", table(heading, found)
