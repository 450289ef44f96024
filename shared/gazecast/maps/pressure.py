"""Raises a map's QPs when bits are short. `feedback.pressure` describes the stages."""

import numpy as np

from gazecast.feedback.plan import Plan
from gazecast.feedback.pressure import (
    FOVEA_STAGE,
    FRAME_RATE_STAGE,
    PERIPHERY_STAGE,
    WINDOW_STAGE,
    doubt,
    progress,
)
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP
from gazecast.vision.sensitivity import Grid

# The most that the QP rises by in each part of the picture.
_PERIPHERY_QP = 14.0
_EDGE_QP = 6.0
_FOVEA_QP = 28.0
# The rise in each of the first two stages, where there is no window to protect.
_UNIFORM_QP = 12.0
# Most gaze that leaves the window lands near it, so the periphery rises slowly with distance.
_FAR = np.tan(np.radians(10))
_EDGE = np.tan(np.radians(1))


def squeezed(qps: QpMap, grid: Grid, plan: Plan, pressure: float) -> QpMap:
    """`qps`, which lie on `grid`, made coarser: first far from the plan's core, last inside it."""
    if not pressure:
        return qps
    away = np.min([grid.distance(window, plan.screen) for window in (plan.core, *plan.others)], 0)
    away -= away.min()  # However large the blocks appear, one is the fovea.
    outside = _PERIPHERY_QP * progress(pressure, PERIPHERY_STAGE) * (1 - np.exp(-away / _FAR))
    outside += _EDGE_QP * progress(pressure, WINDOW_STAGE) * (1 - np.exp(-((away / _EDGE) ** 2)))
    everywhere = _UNIFORM_QP * min(pressure, FRAME_RATE_STAGE)
    rise = outside + doubt(plan) * (everywhere - outside)
    rise += _FOVEA_QP * progress(pressure, FOVEA_STAGE)
    return np.asarray(np.minimum(qps + rise + 0.5, MAX_QP), np.uint8)
