"""The facts about a recording that `gaze info` shows, as docs/reference/formats.md lists them."""

import math
from typing import Any

import numpy as np

from gazecast.gaze.samples import sample_rate_hz
from gazecast_trackers.recordings.parts import Span
from gazecast_trackers.recordings.reader import Contents

VERSION = 1


def summarise(contents: Contents, *, with_messages: bool) -> dict[str, Any]:
    """An object that can be written as JSON."""
    recording = contents.gaze

    def extent(start: int, stop: int) -> dict[str, float]:
        first_s = float(recording.time_s[start])
        return {"start_s": first_s, "duration_s": float(recording.time_s[stop - 1]) - first_s}

    def listed(spans: list[Span]) -> list[dict[str, object]]:
        return [{"name": name, **extent(start, stop)} for name, start, stop in spans]

    rate_hz = sample_rate_hz(np.diff(recording.time_s))
    facts = {
        "version": VERSION,
        "format": contents.format,
        "samples": len(recording),
        "rate_hz": rate_hz if math.isfinite(rate_hz) else None,
        **extent(0, len(recording)),
        "loss_percent": 100 * float(1 - recording.valid.mean()),
        "screen_px": recording.geometry.size_px,
        "screen_mm": recording.geometry.size_mm,
        "distance_mm": recording.geometry.distance_mm,
        "recordings": listed(contents.recordings),
        "trials": listed(contents.trials),
    }
    if with_messages:
        facts["messages"] = [{"time_s": each.time, "text": each.text} for each in contents.messages]
    return facts
