"""All the measures of one test against its reference, in bounded memory."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gazecast.errors import InputError, require_range
from gazecast.gaze.samples import Recording
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast_analysis.quality import gazing_area
from gazecast_analysis.quality.fidelity import psnr_db, similarities, squared_errors
from gazecast_analysis.quality.pictures import Comparison, Pair
from gazecast_analysis.quality.pooling import AT_GAZE, EDGES_DEG, WEIGHTED, Pool
from gazecast_analysis.quality.savings import Climb, likely_rungs, savings
from gazecast_analysis.results import VERSION, GazingArea, Moment, Quality, Ring

MAX_MOMENTS = 200
# The two maps that are pooled.
_SSIM = 0
_ERROR = 1


def judge_quality(
    reference: str | os.PathLike[str],
    test: str | os.PathLike[str],
    viewers: Sequence[Recording],
    *,
    max_frames: int | None = None,
    size: Size = (None, None),
    fps: float | None = None,
    preset: str | None = Settings.preset,
    luminance: float = 100.0,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Quality:
    """Judge the picture or video `test` against `reference`, by where `viewers` looked.

    The reference is first scaled to `size`, a width and a height of which one may be None, and
    brought to `fps`, as `encode` does. `preset` is that of the uniform x264 that savings are
    measured against, and None leaves that slow part out. `luminance` is the screen's, in cd/m².
    `progress` hears what fraction of the frames is done.

    Raises `InputError` if the two differ in size or length, or if no viewer saw the picture.
    """
    require_range("the luminance in cd/m²", luminance, 0.01, 10_000)
    reference = Path(reference)
    test = Path(test)
    original = VideoFile(reference, size=size, fps=fps, sound=False)
    comparison = Comparison(original, test, viewers, max_frames)
    with ThreadPoolExecutor() as threads, closing(comparison.pairs()) as pairs:
        tally = _Tally(comparison, luminance, threads)
        climb = None
        if preset:
            climb = Climb(comparison, likely_rungs(comparison, preset, threads), preset, threads)
        for index, pair in enumerate(pairs):
            if climb is not None:
                climb.start(pair)
            tally.add(index, pair)
            if climb is not None:
                climb.finish(pair)
            progress((index + 1) / comparison.frames)
        if not tally.look_counts.any():
            raise InputError("no gaze rests on the picture while it is shown; check the gaze files")

        result = tally.result(reference, test)
        if preset and climb is not None:
            result.preset = preset
            result.gaze_saving, result.weighted_saving = savings(comparison, climb, preset, threads)
    return result


@dataclass
class _Stretch:
    """Sums over the frames that make one moment of the timeline."""

    frames: int = 0
    time_s: float = 0.0
    error: float = 0.0
    looks: int = 0
    error_at_gaze: float = 0.0

    def moment(self) -> Moment:
        return Moment(
            time_s=self.time_s / self.frames,
            psnr=psnr_db(self.error / self.frames),
            gaze_psnr=psnr_db(self.error_at_gaze / self.looks) if self.looks else None,
        )


class _Tally:
    """Adds up every measure but the savings, frame by frame."""

    def __init__(self, comparison: Comparison, luminance: float, threads: Executor) -> None:
        video = comparison.format
        self.look_counts = np.zeros((gazing_area.SIDE, gazing_area.SIDE))
        self._pool = Pool(video.width, video.height, maps=2)
        self._comparison = comparison
        self._luminance = luminance
        self._threads = threads
        self._has_qm = min(video.width, video.height) >= gazing_area.MIN_SIDE_PX
        self._qm = np.zeros_like(self.look_counts)
        self._whole = np.zeros(2)
        self._stretches = [_Stretch() for _ in range(min(comparison.frames, MAX_MOMENTS))]
        self._seconds = 0.0

    def add(self, index: int, pair: Pair) -> None:
        qm = self._threads.submit(self._add_qm, pair)
        errors = squared_errors(pair.original, pair.test)
        maps = np.stack((similarities(pair.original, pair.test), errors))
        means = maps.sum((1, 2)) / pair.original.size
        self._whole += means
        self._seconds = pair.time_s + pair.duration_s

        stretch = self._stretches[index * len(self._stretches) // self._comparison.frames]
        stretch.frames += 1
        stretch.time_s += pair.time_s
        stretch.error += float(means[_ERROR])
        for points, screen in pair.looks:
            self.look_counts += gazing_area.count_looks(points)
            at_gaze = self._pool.add(maps, points, screen)
            if at_gaze is not None:
                stretch.looks += 1
                stretch.error_at_gaze += float(at_gaze[_ERROR])
        qm.result()

    def _add_qm(self, pair: Pair) -> None:
        if self._has_qm and pair.looks:
            _, screen = pair.looks[0]
            self._qm += gazing_area.spectral_differences(
                pair.original, pair.test, screen, self._luminance
            )

    def result(self, reference: Path, test: Path) -> Quality:
        comparison = self._comparison
        means = self._pool.means()
        psnrs = self._pool.psnrs(_ERROR)
        whole = self._whole / comparison.frames
        qm = self._qm / comparison.frames
        histogram = gazing_area.scaled(self.look_counts)
        inside = histogram > gazing_area.THRESHOLD
        return Quality(
            version=VERSION,
            reference=str(reference),
            test=str(test),
            width=comparison.format.width,
            height=comparison.format.height,
            frames=comparison.frames,
            viewers=len(comparison.viewers),
            looks=int(self.look_counts.sum()),
            bytes=comparison.test_bytes,
            kbps=None if comparison.still else comparison.test_bytes * 8 / self._seconds / 1000,
            psnr=psnr_db(whole[_ERROR]),
            ssim=float(whole[_SSIM]),
            gaze_psnr=psnrs.at_gaze,
            gaze_ssim=float(means[AT_GAZE, _SSIM]),
            weighted_psnr=psnrs.weighted,
            preset=None,
            gaze_saving=None,
            weighted_saving=None,
            qm_gazing_area=float(qm[inside].max()) if self._has_qm else None,
            qm_whole=float(qm.max()) if self._has_qm else None,
            by_eccentricity=[
                Ring(EDGES_DEG[ring], EDGES_DEG[ring + 1], psnr_db(error), ssim)
                for ring, (ssim, error) in enumerate(means[:WEIGHTED].tolist())
                if math.isfinite(error)
            ],
            gazing_area=GazingArea(
                sub_regions=int(inside.sum()),
                histogram=histogram.round(2).tolist(),
                qm=qm.round(4).tolist() if self._has_qm else [],
            ),
            timeline=[stretch.moment() for stretch in self._stretches],
        )
