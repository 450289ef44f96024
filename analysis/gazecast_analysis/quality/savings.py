"""The bits that a test saves against uniform x264 of the same quality.

Coding the whole ladder would take most of the time, and a saving is read between only two of its
rungs. So a few frames are coded at every rung, and the whole video only at those that are needed.
"""

import itertools
from collections.abc import Collection, Sequence
from concurrent.futures import Executor, Future
from contextlib import closing
from typing import NamedTuple

import numpy as np

from gazecast_analysis.quality import ladder
from gazecast_analysis.quality.fidelity import Blocks, squared_errors
from gazecast_analysis.quality.pictures import Comparison, Pair
from gazecast_analysis.quality.pooling import Pool, Psnrs

_TRIAL_FRAMES = 15
# A video may open with a fade, or before there is gaze.
_TRIAL_START = 90


class Rung(NamedTuple):
    """What uniform x264 gave at one QP."""

    size: int
    psnrs: Psnrs
    """NaN if nobody saw any of the frames."""


class Climb:
    """Codes the reference at some rungs, on other threads, and judges them beside the test."""

    def __init__(
        self, comparison: Comparison, qps: Collection[int], preset: str, threads: Executor
    ) -> None:
        video = comparison.format
        self._comparison = comparison
        self._threads = threads
        self._encoders = {qp: ladder.Uniform(video, qp, preset) for qp in sorted(qps)}
        # The test's errors come last.
        self._pool = Pool(video.width, video.height, maps=len(qps) + 1)
        self._errors: list[Future[Blocks]] = []

    def start(self, pair: Pair) -> None:
        """Begin on the next pair. A uniform stream needs no refresh, so it codes none."""
        if not pair.is_refresh:
            encoders = self._encoders.values()
            self._errors = [self._threads.submit(self._code, each, pair) for each in encoders]

    def finish(self, pair: Pair) -> None:
        """Wait for that, and count it."""
        own = squared_errors(pair.original, pair.test)
        maps = np.stack([*(job.result() for job in self._errors), own])
        for points, screen in pair.looks:
            self._pool.add(maps, points, screen)

    def run(self, start: int = 0, stop: int | None = None) -> None:
        """Do both for these pairs."""
        with closing(self._comparison.pairs()) as pairs:
            chosen = itertools.islice(pairs, start, stop)
            for pair in itertools.dropwhile(lambda pair: pair.is_refresh, chosen):
                self.start(pair)
                self.finish(pair)

    @property
    def test_psnrs(self) -> Psnrs:
        """Over the pairs so far."""
        return self._pool.psnrs(len(self._encoders))

    @property
    def rungs(self) -> dict[int, Rung]:
        """By QP, over the pairs so far."""
        return {
            qp: Rung(encoder.bytes, self._pool.psnrs(index))
            for index, (qp, encoder) in enumerate(self._encoders.items())
        }

    def _code(self, encoder: ladder.Uniform, pair: Pair) -> Blocks:
        return squared_errors(pair.original, self._comparison.luma(encoder.code(pair.picture)))


def likely_rungs(comparison: Comparison, preset: str, threads: Executor) -> Collection[int]:
    """The QPs that the savings will probably be read from."""
    if comparison.frames <= 2 * _TRIAL_FRAMES:
        return ladder.RUNGS
    start = min(_TRIAL_START, (comparison.frames - _TRIAL_FRAMES) // 2)
    trial = Climb(comparison, ladder.RUNGS, preset, threads)
    trial.run(start, start + _TRIAL_FRAMES)
    return _needed(trial.test_psnrs, trial.rungs)


def savings(
    comparison: Comparison, climbed: Climb, preset: str, threads: Executor
) -> Sequence[float | None]:
    """Per cent saved at gaze and weighted, or None beyond the ladder's ends.

    `climbed` has seen every pair. Any rungs that it turns out to lack are coded now.
    """
    psnrs = climbed.test_psnrs
    rungs = climbed.rungs
    while missing := _needed(psnrs, rungs) - rungs.keys():
        more = Climb(comparison, missing, preset, threads)
        more.run()
        rungs |= more.rungs
    coded = [rungs[qp] for qp in ladder.RUNGS if qp in rungs]
    sizes = [rung.size for rung in coded]
    return [
        ladder.saving(comparison.test_bytes, psnr, sizes, [rung.psnrs[judge] for rung in coded])
        for judge, psnr in enumerate(psnrs)
    ]


def _needed(psnrs: Psnrs, rungs: dict[int, Rung]) -> set[int]:
    needed = set()
    for judge, psnr in enumerate(psnrs):
        needed |= ladder.rungs_around(psnr, {qp: rung.psnrs[judge] for qp, rung in rungs.items()})
    return needed
