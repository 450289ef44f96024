"""How well a tracker delivers its samples: how many, how many lost, and how late."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gazecast.clock import now_s
from gazecast.gaze.samples import GazeSample, sample_rate_hz

_POLL_S = 0.001
# A gap of more than this many usual intervals holds a sample that never came.
_GAP_INTERVALS = 1.9


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """Figures about samples, which say nothing of where anyone looked."""

    rate_hz: float
    """The rate at which the tracker samples, gaps aside."""
    lost_percent: float
    """Of the samples that came, those in which no eye was seen."""
    missing_percent: float
    """Of the samples that were due at that rate, those that never came."""
    age_p50_ms: float
    """The median time from a sample's timestamp to its being read."""
    age_p95_ms: float


def measure_delivery(
    read: Callable[[], list[GazeSample]], seconds: float, patience_s: float
) -> Delivery | None:
    """Poll `read` as a viewer does, for `seconds` from the first sample.

    Returns None if no sample comes within `patience_s`, or too few to have a rate.
    """
    read()  # What has queued until now would seem late.
    give_up_s = now_s() + patience_s
    while not read():
        if now_s() > give_up_s:
            return None
        time.sleep(_POLL_S)
    samples: list[GazeSample] = []
    read_s: list[float] = []
    end_s = now_s() + seconds
    while now_s() < end_s:
        time.sleep(_POLL_S)
        batch = read()
        samples += batch
        read_s += [now_s()] * len(batch)
    return delivery_of(samples, read_s, seconds)


def delivery_of(
    samples: Sequence[GazeSample], read_s: Sequence[float], seconds: float
) -> Delivery | None:
    """From the samples that came in `seconds`, and when each was read. None if they are too few."""
    times_s = np.array([sample.time_s for sample in samples])
    intervals_s = np.diff(times_s)
    rate_hz = sample_rate_hz(intervals_s)
    if math.isnan(rate_hz):
        return None
    ages_ms = 1000 * (np.array(read_s) - times_s)
    gaps_s = intervals_s[intervals_s > _GAP_INTERVALS / rate_hz]
    missing = float(np.sum(np.round(gaps_s * rate_hz) - 1))
    # A tracker that falls silent leaves no gap between samples. One that sends in bursts may
    # only be holding some back, for as long as its samples have been seen to wait.
    silent_s = seconds - (times_s[-1] - times_s[0]) - ages_ms.max() / 1000
    missing += max(math.floor(silent_s * rate_hz) - 2, 0)
    lost = sum(not sample.valid for sample in samples)
    return Delivery(
        rate_hz=rate_hz,
        lost_percent=100 * lost / len(samples),
        missing_percent=100 * missing / (len(samples) + missing),
        age_p50_ms=float(np.percentile(ages_ms, 50)),
        age_p95_ms=float(np.percentile(ages_ms, 95)),
    )
