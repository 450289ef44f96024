"""What a program gets from the library: the delay through `connect`, and the fractal's rate."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

from benchmarks import material
from benchmarks.options import PROJECT
from benchmarks.report import table
from gazecast.clock import now_s
from gazecast_client import connect
from gazecast_trackers import open_tracker
from tests.support.processes import serving, view

CLIP = material.clip("Johnny")
TRACKER = f"replay:{CLIP.gaze(3)}"
ROUNDS = 3
VIEWING_S = 3
FRACTAL_S = 8


def headless_ms(url):
    """The median delay of `view --headless`."""
    with tempfile.TemporaryDirectory() as folder:
        summary = view(url, Path(folder), "--tracker", TRACKER, "--seconds", VIEWING_S)
    return summary["delay_ms"]["p50"]


def watched(url, seconds, *, read_pixels):
    """The summary, and when each picture was first shown, by its id."""
    shown_s = {}
    with open_tracker(TRACKER) as tracker, connect(url, tracker=tracker) as stream:
        for frame in stream:
            if read_pixels:
                frame.pixels  # noqa: B018 (reading it is the work)
            stream.shown(frame)
            shown_s.setdefault(frame.id, now_s())
            if now_s() - min(shown_s.values()) > seconds:
                break
    return stream.summary(), shown_s


def delay_row(transport):
    """The three viewers take turns, so that a change in the machine's load reaches each."""
    rounds = []
    with serving(CLIP.video, "--transport", transport) as (_, url):
        for _ in range(ROUNDS):
            headless = headless_ms(url)
            bare, _ = watched(url, VIEWING_S, read_pixels=False)
            converted, _ = watched(url, VIEWING_S, read_pixels=True)
            rounds.append((headless, bare.delay_ms.p50, converted.delay_ms.p50))
    headless, bare, converted = map(statistics.median, zip(*rounds, strict=True))
    return (
        transport,
        f"{headless:.1f}",
        f"{bare:.1f}",
        f"{bare - headless:+.1f}",
        f"{converted:.1f}",
    )


def fractal_row(name, *flags):
    """Watch the example with these flags, and count its new pictures."""
    command = [sys.executable, PROJECT / "examples/fractal.py", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as fractal:
        try:
            url = unquote(fractal.stdout.readline().strip().partition("#")[2])
            summary, shown_s = watched(url, FRACTAL_S, read_pixels=False)
        finally:
            fractal.kill()
    fps = (len(shown_s) - 1) / (max(shown_s.values()) - min(shown_s.values()))
    return name, f"{fps:.1f}", f"{summary.kbps:.0f}"


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    heading = "Transport", "`view --headless`", "`connect`", "Difference", "With `pixels` read"
    yield "connect", table(heading, [delay_row("webrtc"), delay_row("websocket")])
    rows = [fractal_row("Where the viewer looks"), fractal_row("Everywhere", "--everywhere")]
    yield "fractal", table(("Computed finely", "New pictures a second", "kbit/s"), rows)
