"""Server and viewer as two processes on loopback, with and without delay added to the uplink."""

import tempfile
from pathlib import Path

from benchmarks import material
from benchmarks.report import table
from gazecast.feedback.stages import STAGES
from tests.support.processes import serving, view
from tests.support.proxy import delayed_uplink

RUNS = (("ParkScene", 0), ("ParkScene", 60), ("Johnny", 0), ("Cactus", 0))


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    rows = []
    stage_rows = []
    for name, added_ms in RUNS:
        clip = material.clip(name)
        with (
            tempfile.TemporaryDirectory() as folder,
            serving(clip.video, workers=2) as (_, url),
            delayed_uplink(url, added_ms / 1000) as proxy,
        ):
            # With WebRTC, gaze would go round the proxy.
            transport = "websocket" if added_ms else "webrtc"
            flags = "--tracker", f"replay:{clip.gaze(3)}", "--transport", transport
            run = view(proxy, Path(folder), *flags)
        label = (f"{clip.name}, {run['height']}p", added_ms)
        delay = run["delay_ms"]
        rows.append(
            (
                *label,
                f"{run['frames_shown']} at {run['fps']:.1f} fps",
                run["frames_skipped"],
                *(
                    f"{value:.0f}"
                    for value in (delay["p50"], delay["p95"], run["aegc"], run["kbps"])
                ),
            )
        )
        stage_rows.append((*label, *(f"{run['stages_ms'][s]['p50']:.1f}" for s in STAGES)))
    heading = "Shown", "Skipped", "Delay ms p50", "p95", "AEGC", "kbit/s"
    yield "live", table(("Clip", "Added ms", *heading), rows)
    yield "stages", table(("Clip", "Added ms", *STAGES), stage_rows)
