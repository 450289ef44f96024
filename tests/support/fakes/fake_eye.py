"""An eye and a cable, for stand-in hardware in any process. Tests steer it through a file.

Unless it is told where to look, x is the fraction of a second at which the sample was captured,
so that a test can check each timestamp without timing anything.
"""

import json
import math
import os
import time
from pathlib import Path

RATE_HZ = 2000
LATENCY_S = 0.03
CLOCK_AHEAD_S = 5000.0
CAMERA_COLOUR = 10, 60, 200


def state():
    """Read this once a batch. A stand-in that reads it for each sample falls behind."""
    return json.loads(Path(os.environ["FAKE_EYE"]).read_text())


def folder():
    return Path(os.environ["FAKE_EYE"]).parent


def note(*call):
    with (folder() / "eye.calls").open("a", encoding="utf-8") as file:
        print(*call, file=file)


def tracker_time_s():
    return time.perf_counter() + CLOCK_AHEAD_S


class FakeEye:
    def __init__(self):
        self._next = math.ceil(time.perf_counter() * RATE_HZ)

    def due(self):
        """(time on the tracker's clock, left, right) for each sample that has now arrived."""
        now, samples = state(), []
        while (captured_s := self._next / RATE_HZ) <= time.perf_counter() - LATENCY_S:
            self._next += 1
            x, y = now["at"] or (captured_s % 1, 0.25)
            left = (x, y - 0.01) if "left" in now["eyes"] else None
            right = (x, y + 0.01) if "right" in now["eyes"] else None
            samples.append((captured_s + CLOCK_AHEAD_S + now["step_s"], left, right))
        return samples if now["plugged"] else []
