"""The bits that a test saves against uniform x264 of the same quality.

Coding the whole ladder would take most of the time, and a saving is read between only two of its
rungs. So a few frames are coded at every rung, and the whole video only at those that are needed.
"""

import itertools
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple

import numpy as np

from gazecast.gaze.samples import Recording
from gazecast.video.picture import Frame
from gazecast_analysis.quality import ladder
from gazecast_analysis.quality.fidelity import Blocks, squared_errors
from gazecast_analysis.quality.pictures import Comparison, Luma
from gazecast_analysis.quality.pooling import Pool, Psnrs

_TRIAL_FRAMES = 15


class _Rung(NamedTuple):
    size: int
    psnrs: Psnrs


def savings(
    comparison: Comparison,
    viewers: Sequence[Recording],
    psnrs: Psnrs,
    preset: str,
    progress: Callable[[float], None],
) -> tuple[float | None, float | None]:
    """Per cent saved at gaze and weighted, by a test with these `psnrs`. None beyond the ladder."""

    def needed(rungs: dict[int, _Rung]) -> set[int]:
        at_gaze = {qp: rung.psnrs.at_gaze for qp, rung in rungs.items()}
        weighted = {qp: rung.psnrs.weighted for qp, rung in rungs.items()}
        around_gaze = ladder.rungs_around(psnrs.at_gaze, at_gaze)
        return around_gaze | ladder.rungs_around(psnrs.weighted, weighted)

    whole = range(comparison.frames)
    middle = whole[max(len(whole) - _TRIAL_FRAMES, 0) // 2 :][:_TRIAL_FRAMES]
    trial = _code(comparison, viewers, ladder.RUNGS, preset, middle, lambda fraction: None)
    rungs = trial if middle == whole else {}
    wanted = needed(trial) - rungs.keys()
    while wanted:
        rungs |= _code(comparison, viewers, wanted, preset, whole, progress)
        wanted = needed(rungs) - rungs.keys()

    coded = [rungs[qp] for qp in ladder.RUNGS if qp in rungs]
    sizes = [rung.size for rung in coded]
    size = comparison.test_bytes
    return (
        ladder.saving(size, psnrs.at_gaze, sizes, [rung.psnrs.at_gaze for rung in coded]),
        ladder.saving(size, psnrs.weighted, sizes, [rung.psnrs.weighted for rung in coded]),
    )


def _code(
    comparison: Comparison,
    viewers: Sequence[Recording],
    qps: Collection[int],
    preset: str,
    numbers: range,
    progress: Callable[[float], None],
) -> dict[int, _Rung]:
    """Code and judge these frames at each of `qps`. PSNRs are NaN if nobody saw any of them."""
    video = comparison.format
    encoders = {qp: ladder.Uniform(video, qp, preset) for qp in sorted(qps)}
    pool = Pool(video.width, video.height, len(encoders))

    def errors(encoder: ladder.Uniform, frame: Frame, original: Luma) -> Blocks:
        return squared_errors(original, comparison.luma(encoder.code(frame.picture)))

    with ThreadPoolExecutor() as threads, closing(comparison.originals()) as originals:
        chosen = itertools.islice(originals, numbers.start, numbers.stop)
        for count, (frame, original) in enumerate(chosen, 1):
            jobs = [threads.submit(errors, each, frame, original) for each in encoders.values()]
            maps = np.stack([job.result() for job in jobs])
            for viewer in viewers:
                pool.add(maps, comparison.looks(viewer, frame), viewer.geometry.screen())
            progress(count / len(numbers))
    return {
        qp: _Rung(encoder.bytes, pool.psnrs(index))
        for index, (qp, encoder) in enumerate(encoders.items())
    }
