"""Sensitivity to a QP for each macroblock."""

import functools

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.feedback.plan import Plan
from gazecast.jit import kernel
from gazecast.settings import MAX_QP, Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import Grid

QpMap = NDArray[np.uint8]


class PlainMap:
    """The paper's sensitivity around the window, and nothing else."""

    def __init__(self, video: VideoFormat, settings: Settings, grid: Grid | None = None) -> None:
        self._grid = grid or Grid.of_macroblocks(video.width, video.height)
        self._qp = settings.qp

    def load(self, picture: av.VideoFrame) -> None:
        """The pixels make no difference."""

    def qps(self, plan: Plan) -> QpMap:
        """Each macroblock's quantiser step is in inverse proportion to its sensitivity."""
        sensitivity = self._grid.sensitivity(plan.window, plan.screen)
        return qp_map(sensitivity, self._qp, plan.strength)


def qp_map(sensitivity: NDArray[np.float32], qp: int, strength: float) -> QpMap:
    """QP = `qp` + `strength` x 6 log2(1 / S), rounded and capped at 51. Shape (rows, columns).

    H.264's quantiser step doubles every 6 QP, so at strength 1 the step is proportional to 1 / S.
    """
    result = np.empty(sensitivity.shape, np.uint8)
    _count_steps(sensitivity.ravel(), _thresholds(qp, strength), qp, result.ravel())
    return result


@functools.lru_cache(maxsize=16)
def _thresholds(qp: int, strength: float) -> NDArray[np.float32]:
    """The sensitivities below which the QP rises by one more."""
    if strength < 1e-3:
        return np.empty(0, np.float32)
    return np.exp2(-(np.arange(MAX_QP - qp) + 0.5) / (6 * strength)).astype(np.float32)


@kernel("void(float32[::1], float32[::1], int64, uint8[::1])")
def _count_steps(
    sensitivity: NDArray[np.float32], thresholds: NDArray[np.float32], qp: int, result: QpMap
) -> None:
    # Comparisons vectorise, and so beat one logarithm per macroblock.
    result[:] = qp
    for threshold in thresholds:
        for index in range(sensitivity.size):
            result[index] += sensitivity[index] < threshold
