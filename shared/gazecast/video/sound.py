"""Sound in one form: 48 kHz stereo, in blocks of 20 ms."""

import itertools
import statistics
from collections.abc import Iterable, Iterator

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.video.lookahead import Lookahead

RATE_HZ = 48_000
BLOCK = 960
BLOCK_S = BLOCK / RATE_HZ

Samples = NDArray[np.int16]
"""Shape (count, 2)."""

SILENCE: Samples = np.zeros((BLOCK, 2), np.int16)

SLACK_S = 0.04
"""Timestamps are rounded and wander, so sound within this of its place is left where it falls."""
# So many frames must agree on a gap or an overlap.
_WITNESSES = 16
# How far the first timestamp is looked for.
_MAX_UNSTAMPED = 1000


class Resampler:
    """Follows changes of rate or layout in mid-stream."""

    def __init__(self) -> None:
        self._input: object = None

    def convert(self, frame: av.AudioFrame) -> Samples:
        """The frame's sound at 48 kHz in stereo. Its last few samples come with the next frame."""
        kind = frame.format.name, frame.layout.name, frame.sample_rate
        if kind != self._input:
            self._input = kind
            self._resampler = av.AudioResampler("s16", "stereo", RATE_HZ)
        frame.pts = None
        parts = [part.to_ndarray().reshape(-1, 2) for part in self._resampler.resample(frame)]
        return np.concatenate([SILENCE[:0], *parts])


class Blocker:
    """Cuts sound of any length into blocks."""

    def __init__(self) -> None:
        self._rest = SILENCE[:0]

    def add(self, samples: Samples) -> Iterable[Samples]:
        """Take more sound, and return the blocks that are now whole."""
        samples = np.concatenate((self._rest, samples))
        whole = len(samples) - len(samples) % BLOCK
        self._rest = samples[whole:]
        return samples[:whole].reshape(-1, BLOCK, 2)


def placed(frames: Iterable[av.AudioFrame], start_s: float) -> Iterator[Samples]:
    """Blocks from `start_s` on the frames' clock. Gaps become silence, and overlaps are cut.

    Restarts of that clock must have been taken out already: see `splice`.
    """
    resampler = Resampler()
    blocker = Blocker()
    upcoming = Lookahead(frames)
    count = 0
    for frame in upcoming:
        from_here = itertools.chain([frame], upcoming.ahead())
        gap_s = _gap_s(from_here, start_s + count / RATE_HZ, slack_s=SLACK_S if count else 0)
        gap = round(gap_s * RATE_HZ)
        blocks, rest = divmod(max(gap, 0), BLOCK)
        sound = SILENCE[:rest], resampler.convert(frame)[max(-gap, 0) :]
        for samples in itertools.chain(itertools.repeat(SILENCE, blocks), sound):
            count += len(samples)
            yield from blocker.add(samples)
    yield from blocker.add(SILENCE[1:])


def _gap_s(frames: Iterable[av.AudioFrame], position_s: float, slack_s: float) -> float:
    """How long after `position_s` the first of these frames belongs.

    It is 0 if any of the first few timestamps says so, for then the others repeat or stray.
    """
    gaps_s: list[float] = []
    for frame in itertools.islice(frames, _MAX_UNSTAMPED if slack_s == 0 else _WITNESSES):
        if frame.time is not None:
            gaps_s.append(frame.time - position_s)
            if abs(gaps_s[-1]) <= slack_s:
                return 0.0
            if len(gaps_s) == _WITNESSES:
                break
        elif slack_s and not gaps_s:
            return 0.0
        position_s += frame.samples / frame.sample_rate
    if not gaps_s:
        return 0.0
    # The first frame's own timestamp is the most exact, unless the next few outvote it.
    usual_s = statistics.median_low(gaps_s[:5])
    return gaps_s[0] if abs(gaps_s[0] - usual_s) <= SLACK_S / 4 else usual_s


def as_frame(samples: Samples) -> av.AudioFrame:
    """The same sound for an encoder."""
    frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", "stereo")
    frame.sample_rate = RATE_HZ
    return frame
