"""What gives way when bits are short.

From 0 to 1 of pressure it is the periphery, from 1 to 2 the window's size, from 2 to 3 the frame
rate, and from 3 to 4 the fovea.
"""

import numpy as np

from gazecast.feedback.loop import Plan
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP
from gazecast.vision.sensitivity import Grid
from gazecast.vision.window import Window

WINDOW_STAGE, FRAME_RATE_STAGE, FOVEA_STAGE, MAX_PRESSURE = 1.0, 2.0, 3.0, 4.0
PERIPHERY_QP, EDGE_QP, FOVEA_QP = 14.0, 6.0, 28.0
"""The most that each rises by."""
CORE_DEG, WINDOW_DEG = 3.0, 6.0
"""The largest radii at a pressure of 1. They are in inverse proportion to it."""
_UNIFORM_QP = 12.0
"""For each of the first two stages, where there is no window to protect."""
# Most gaze that leaves the window lands near it, so the periphery rises slowly with distance.
_FAR, _EDGE = np.tan(np.radians((10, 1)))


def _share(pressure: float, stage: float) -> float:
    return min(max(pressure - stage, 0.0), 1.0)


def _doubt(plan: Plan) -> float:
    """1 where nothing says where the viewer looks."""
    return plan.opened if plan.foveated and plan.strength else 1.0


def bounded(plan: Plan, pressure: float) -> Plan:
    """A queue's delay swells the window, and sharpening all of that would make a longer queue."""
    if not (pressure and plan.follows_gaze):
        return plan

    def within(window: Window, degrees: float) -> Window:
        most_x, most_y = (each / pressure for each in plan.screen.fractions(degrees))
        rx, ry = (
            radius - (1 - _doubt(plan)) * max(radius - most, 0)
            for radius, most in ((window.rx, most_x), (window.ry, most_y))
        )
        return window._replace(rx=rx, ry=ry)

    return plan._replace(window=within(plan.window, WINDOW_DEG), core=within(plan.core, CORE_DEG))


def narrowed(plan: Plan, pressure: float) -> Plan:
    """At the end of its stage, the window is a point at its core's centre."""
    if not (share := _share(pressure, WINDOW_STAGE) * (1 - _doubt(plan)) * plan.follows_gaze):
        return plan
    point = plan.core.cx, plan.core.cy, 0, 0
    window, core = (
        Window(*(old + share * (new - old) for old, new in zip(each, point, strict=True)))
        for each in (plan.window, plan.core)
    )
    return plan._replace(window=window, core=core)


def squeezed(qps: QpMap, grid: Grid, plan: Plan, pressure: float) -> QpMap:
    if not pressure:
        return qps
    away = np.min([grid.distance(window, plan.screen) for window in (plan.core, *plan.others)], 0)
    away -= away.min()  # However large the blocks appear, one is the fovea.
    outside = PERIPHERY_QP * _share(pressure, 0) * (1 - np.exp(-away / _FAR))
    outside += EDGE_QP * _share(pressure, WINDOW_STAGE) * (1 - np.exp(-((away / _EDGE) ** 2)))
    everywhere = _UNIFORM_QP * min(pressure, FRAME_RATE_STAGE)
    rise = (
        outside + _doubt(plan) * (everywhere - outside) + FOVEA_QP * _share(pressure, FOVEA_STAGE)
    )
    return np.asarray(np.minimum(qps + rise + 0.5, MAX_QP), np.uint8)
