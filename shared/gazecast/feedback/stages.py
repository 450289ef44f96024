"""Where each frame's feedback delay went."""

import itertools
from collections import deque
from typing import NamedTuple

import numpy as np

STAGES = ("tracker", "uplink", "wait", "map", "encode", "network", "decode", "display")
TIMING_COLUMNS = (
    "shown_s",
    "refresh",
    *(f"{name}_ms" for name in STAGES),
    "radius_deg",
    "bytes_sent",
    "samples",
    "contained",
)

_RECENT_FRAMES = 15
# Few enough to follow two clocks that drift apart.
_CLOCK_FRAMES = 300
# Steps of 1 %, from 10 microseconds to 10 s.
_EDGES_MS = np.geomspace(0.01, 10_000, 1390)


class Journey(NamedTuple):
    """From the capture of a gaze sample to the appearance of the frame that used it."""

    # On the client's clock.
    captured_s: float
    sent_s: float
    # On the server's.
    arrived_s: float
    planned_s: float
    mapped_s: float
    encoded_s: float
    # On the client's.
    received_s: float
    decoded_s: float
    shown_s: float


class StageLog:
    """Percentiles over the whole run, in bounded memory. Results are milliseconds by stage."""

    def __init__(self) -> None:
        self._up_s: deque[float] = deque(maxlen=_CLOCK_FRAMES)
        self._down_s: deque[float] = deque(maxlen=_CLOCK_FRAMES)
        self._recent: deque[list[float]] = deque(maxlen=_RECENT_FRAMES)
        self._unbinned: list[list[float]] = []
        self._counts = np.zeros((len(STAGES), len(_EDGES_MS)), np.int64)

    def add(self, journey: Journey) -> list[float]:
        """Returns this frame's stages, which add up to its delay."""
        self._up_s.append(journey.arrived_s - journey.sent_s)
        self._down_s.append(journey.received_s - journey.encoded_s)
        up_s = min(self._up_s)
        down_s = min(self._down_s)
        # Clocks that fit as they are belong to one machine. Between two, only the sum of the two
        # ways is known, and the quickest trips are taken to be equally quick.
        lead_s = 0.0 if min(up_s, down_s) >= 0 else (up_s - down_s) / 2
        on_one_clock = journey._replace(
            arrived_s=journey.arrived_s - lead_s,
            planned_s=journey.planned_s - lead_s,
            mapped_s=journey.mapped_s - lead_s,
            encoded_s=journey.encoded_s - lead_s,
        )
        stages = [1000 * (end_s - start_s) for start_s, end_s in itertools.pairwise(on_one_clock)]
        self._recent.append(stages)
        self._unbinned.append(stages)
        if len(self._unbinned) >= _CLOCK_FRAMES:
            self._bin()
        return stages

    def recent_ms(self) -> dict[str, float] | None:
        """The medians of the latest frames."""
        columns = zip(*self._recent, strict=True)
        return _named([sorted(values)[len(values) // 2] for values in columns]) or None

    def percentile_ms(self, percent: float) -> dict[str, float] | None:
        """Each stage's percentile over the whole run, to 1 %. None before the first frame."""
        if not self._recent:
            return None
        self._bin()
        below = self._counts.cumsum(1)
        return _named(_EDGES_MS[(below < below[0, -1] * percent / 100).sum(1)].tolist())

    def _bin(self) -> None:
        if self._unbinned:
            bins = _EDGES_MS[:-1].searchsorted(self._unbinned)
            np.add.at(self._counts, (np.arange(len(STAGES)), bins), 1)
            self._unbinned.clear()


def _named(values_ms: list[float]) -> dict[str, float]:
    return {name: round(ms, 2) for name, ms in zip(STAGES, values_ms, strict=False)}
