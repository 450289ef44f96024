"""A QP for each macroblock, from how likely gaze is to land on it and how well it hides errors.

The constants were tuned on half of the benchmark's clips. Each offset is for strength 1.
"""

import math

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.feedback.plan import Plan
from gazecast.jit import kernel
from gazecast.maps.activity import Activity
from gazecast.maps.masking import masking_qps
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP, Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import FALL_PER_DEG, MARGIN_DEG, Grid

STEP_QP = 10.5
"""The rise just outside the core."""
STEP_WIDTH_DEG = 0.7
"""About two thirds of that rise come within this distance."""
QP_PER_HALVING = 3.0
"""The further rise outside the window, each time that sensitivity halves."""
ANYWHERE_QP = 4.0
"""The offset of a block that gaze is as likely to reach as any other."""
STILL_CHANGES_PER_S = 10.0
"""A block that changes this often is halfway between moving and still."""

# Offsets are looked up by distance, which is the tangent of an angle.
_STEPS_PER_UNIT = 1024
_DEGREES = np.degrees(np.arctan(np.arange(4 * _STEPS_PER_UNIT) / _STEPS_PER_UNIT))


class ShapedMap:
    """The default map: a step outside the window's core, then a slope.

    Outside the core, blocks that are flat, dark or still are coded more finely than others.
    """

    def __init__(self, video: VideoFormat, settings: Settings, grid: Grid | None = None) -> None:
        self._grid = grid or Grid.of_macroblocks(video.width, video.height)
        self._activity = Activity(video)
        self._masking_qps = np.zeros_like(self._activity.changes_per_s)
        self._qp = settings.qp
        outside = 1 - np.exp(-((_DEGREES / STEP_WIDTH_DEG) ** 2))
        slope = QP_PER_HALVING * np.log2(1 + FALL_PER_DEG * _DEGREES)
        self._tables = np.stack((outside, slope)).astype(np.float32)

    def load(self, picture: av.VideoFrame) -> None:
        """Learn which blocks of the picture have changed, and how well each hides errors."""
        self._activity.add(picture)
        self._masking_qps = masking_qps(picture)

    def qps(self, plan: Plan) -> QpMap:
        """The QPs for the loaded picture. docs/topics/methods.md has the formula."""
        rates = self._activity.changes_per_s
        result = np.empty(rates.shape, np.uint8)
        if plan.starting:
            result[:] = min(math.floor(self._qp + plan.strength * ANYWHERE_QP + 0.5), MAX_QP)
            return result
        # However large the blocks appear, the one under the core's centre must be inside it.
        width_mm, height_mm = plan.screen.size_mm
        corner_mm = math.hypot(width_mm / rates.shape[1], height_mm / rates.shape[0]) / 2
        short_mm = max(corner_mm - plan.screen.mm(MARGIN_DEG), 0)
        core = plan.core.widened(short_mm / width_mm, short_mm / height_mm)
        _fill(
            self._grid.distance(core, plan.screen).ravel(),
            self._grid.distance(plan.window, plan.screen).ravel(),
            rates.ravel(),
            self._masking_qps.ravel(),
            self._tables,
            plan.strength,
            self._qp,
            result.ravel(),
        )
        return result


@kernel(
    "void(float32[::1], float32[::1], float32[::1], float32[::1], float32[:, ::1], float32, int64,"
    " uint8[::1])"
)
def _fill(
    from_core: NDArray[np.float32],
    from_window: NDArray[np.float32],
    changes_per_s: NDArray[np.float32],
    masking: NDArray[np.float32],
    tables: NDArray[np.float32],
    strength: float,
    qp: int,
    result: QpMap,
) -> None:
    last = tables.shape[1] - 1
    for index in range(result.size):
        outside = tables[0, np.uint64(min(from_core[index] * _STEPS_PER_UNIT, last))]
        slope = tables[1, np.uint64(min(from_window[index] * _STEPS_PER_UNIT, last))]
        by_distance = STEP_QP * outside + slope
        if_moving = by_distance + outside * masking[index]
        # A still block outlasts many fixations. Coded coarsely, it would only be paid for again.
        if_still = min(by_distance, ANYWHERE_QP)
        stillness = 1 / (1 + (changes_per_s[index] * (1 / STILL_CHANGES_PER_S)) ** 2)
        offset = if_moving + stillness * (if_still - if_moving)
        result[index] = min(int(qp + strength * offset + 0.5), MAX_QP)
