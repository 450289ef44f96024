"""720p30 between two network namespaces, over links that lose, fail, lag and narrow.

`python -m benchmarks network:SECTION` runs only that section.
"""

import tempfile
import time

import numpy as np

from benchmarks import material
from benchmarks.network_trial import FPS, PASS_S, Trial
from benchmarks.report import table
from gazecast.wire.choice import TITLES
from tests.support.watcher import Watcher

CLIPS = ("ParkScene", "BasketballDrive", "Johnny")
LOSSY_S = 20
CHANGE_S = 5
OUTAGE_S = 3
FIGURES = "Frames a second", "Longest freeze ms", "Delay ms p50", "p95", "kbit/s"


def figures(summary):
    """The cells that `FIGURES` names."""
    delay = summary.delay_ms
    whole = summary.longest_freeze_ms, delay.p50, delay.p95, summary.kbps
    return f"{summary.fps:.1f}", *(f"{value:.0f}" for value in whole)


def long_path_rows(name, trial):
    """Links with much delay, with and without loss."""
    for label, seconds, changes, conditions in (
        ("Round trip 150 ms, 5 % loss", LOSSY_S, (), {"round_trip_s": 0.15, "loss": 0.05}),
        ("The uplink gains 500 ms", LOSSY_S, [(2, {"uplink_s": 0.5})], {}),
        ("Round trip 640 ms", 45, (), {"round_trip_s": 0.64}),
    ):
        summary = trial.natively(seconds, changes, **conditions).summary
        yield label, *figures(summary), summary.reconnects, TITLES[summary.transport]


def transport_rows(name, trial):
    """Both transports, on the same links."""
    for round_trip_ms, loss in ((2, 0), (80, 0), (80, 0.01), (150, 0.05)):
        for transport, title in TITLES.items():
            path = {"round_trip_s": round_trip_ms / 1000, "loss": loss}
            summary = trial.natively(12, transport=transport, **path).summary
            yield round_trip_ms, f"{100 * loss:g} %", title, *figures(summary)


def fallback_rows(name, trial):
    """The time that it takes to change to the websocket."""
    for round_trip_ms in (20, 150):
        path = {"round_trip_s": round_trip_ms / 1000}
        with trial.served(udp_only=0, **path) as (_, url):
            began_s = time.monotonic()
            marks = []
            Watcher([(0, lambda marks=marks: marks.append(time.monotonic()))]).watch(
                url, trial.gaze, 1
            )
        udp_stops = [(2, {"udp_only": 0})]
        native_s = trial.natively(6, udp_stops, **path).times_s
        chromium_s = trial.in_chromium(6, udp_stops, **path)
        assert min(native_s[-1], chromium_s[-1]) > 5, "the picture should have come back"
        times_s = marks[0] - began_s, np.diff(native_s).max(), np.diff(chromium_s).max()
        yield round_trip_ms, *(f"{time_s:.1f}" for time_s in times_s)


def loss_rows(name, trial):
    """Both viewers, on a link that loses packets and then fails for a while."""
    outage = (CHANGE_S, {"loss": 1}), (CHANGE_S + OUTAGE_S, {"loss": 0.02})
    seconds = CHANGE_S + OUTAGE_S + 3

    def row(viewer, frames, lossy_s, cut_s):
        # The longest gap is the outage, and whatever it takes beyond that.
        back_s = np.diff(cut_s).max() - OUTAGE_S
        shown = 100 * frames / (lossy_s[-1] * FPS + 1)
        assert cut_s[-1] > CHANGE_S + OUTAGE_S
        cells = f"{shown:.1f} %", f"{1000 * np.diff(lossy_s).max():.0f}", f"{back_s:.2f}"
        return name, viewer, *cells

    lossy = trial.natively(LOSSY_S, loss=0.02)
    cut = trial.natively(seconds, outage, loss=0.02)
    yield row("Native", lossy.summary.frames_shown, lossy.times_s, cut.times_s)
    lossy_s = trial.in_chromium(LOSSY_S, loss=0.02)
    cut_s = trial.in_chromium(seconds, outage, loss=0.02)
    yield row("Chromium", len(lossy_s), lossy_s, cut_s)


def narrow_rows(name, trial):
    """A link that falls to half of the stream's bitrate, at two round trips."""
    for round_trip_ms in (20, 80):
        yield from narrowed(name, trial, round_trip_ms)


def narrowed(name, trial, round_trip_ms):
    """The foveated stream and the uniform one, on that link."""
    path = {"round_trip_s": round_trip_ms / 1000}
    kbps = trial.natively(PASS_S, **path).summary.kbps / 2
    for stream, flags in (("Foveated", ()), ("Uniform", ("--strength", 0))):
        run = trial.natively(2 * PASS_S + 0.5, [(CHANGE_S, {"kbps": kbps})], flags, **path)
        times_s, delays_ms = run.delays.T
        base_ms = np.median(delays_ms[times_s < CHANGE_S])
        # Back means that the next second's median delay is within 50 ms of the base.
        back_s = next(
            (
                time_s - CHANGE_S
                for time_s, delay_ms in run.delays
                if time_s > CHANGE_S + 0.3
                and delay_ms < base_ms + 50
                and np.median(delays_ms[(times_s >= time_s) & (times_s < time_s + 1)])
                < base_ms + 50
            ),
            np.inf,
        )
        after_ms = np.percentile(delays_ms[times_s > CHANGE_S + 3], (50, 95))
        yield (
            name,
            round_trip_ms,
            f"{kbps:.0f}",
            stream,
            f"{base_ms:.0f}",
            f"{back_s:.1f}",
            "{:.0f} ({:.0f})".format(*after_ms),
            f"{(run.times_s > PASS_S + 0.5).sum() / PASS_S:.0f}",
            f"{trial.gaze_psnr():.1f}",
        )


SECTIONS = {
    "long-paths": (long_path_rows, CLIPS[:1], ("Link", *FIGURES, "Reconnections", "Ends on")),
    "transports": (transport_rows, CLIPS[:1], ("Round trip ms", "Loss", "Transport", *FIGURES)),
    "fallback": (
        fallback_rows,
        CLIPS[:1],
        ("Round trip ms", "No UDP: first frame, s", "UDP stops: freeze, s", "In Chromium, s"),
    ),
    "loss": (
        loss_rows,
        CLIPS,
        ("Clip", "Viewer", "Frames shown", "Longest gap ms", "Back after an outage, s"),
    ),
    "narrow": (
        narrow_rows,
        CLIPS,
        (
            "Clip",
            "Round trip ms",
            "Link kbit/s",
            "Stream",
            "Base delay ms",
            "Back in, s",
            "Then ms (p95)",
            "Frames a second",
            "dB at gaze",
        ),
    ),
}
"""By their markers in docs/benchmarks.md: what gives a clip's rows, the clips, and the heading."""


def tables(markers=SECTIONS):
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    with tempfile.TemporaryDirectory() as folder:
        trials = {}
        for marker in markers:
            rows_of, clips, heading = SECTIONS[marker]
            rows = []
            for clip in material.clips(*clips):
                if clip not in trials:
                    trials[clip] = Trial(clip, folder)
                rows += rows_of(clip.name, trials[clip])
            yield marker, table(heading, rows)
