"""Pressure: one number that says what gives way when bits are short.

From 0 to 1 it is the periphery, from 1 to 2 the window's size, from 2 to 3 the frame rate, and
from 3 to 4 the fovea. `Budget` sets it. This module applies it to plans, and `maps.pressure` to
maps.
"""

from gazecast.feedback.plan import Plan
from gazecast.vision.window import Window

PERIPHERY_STAGE = 0.0
WINDOW_STAGE = 1.0
FRAME_RATE_STAGE = 2.0
FOVEA_STAGE = 3.0
MAX_PRESSURE = 4.0

# The largest radii at a pressure of 1. They are in inverse proportion to it.
_CORE_DEG = 3.0
_WINDOW_DEG = 6.0


def progress(pressure: float, stage: float) -> float:
    """How far `pressure` is through the stage that starts at `stage`, from 0 to 1."""
    return min(max(pressure - stage, 0.0), 1.0)


def doubt(plan: Plan) -> float:
    """From 0, where the window can be trusted, to 1, where nothing says where the viewer looks."""
    return plan.opened if plan.foveated and plan.strength else 1.0


def bounded(plan: Plan, pressure: float) -> Plan:
    """The plan with a cap on its radii.

    A queue's delay swells the window, and sharpening all of that would make a longer queue.
    """
    if not (pressure and plan.follows_gaze):
        return plan
    trust = 1 - doubt(plan)

    def capped(window: Window, degrees: float) -> Window:
        cap_x, cap_y = plan.screen.fractions(degrees)
        return window._replace(
            rx=window.rx - trust * max(window.rx - cap_x / pressure, 0),
            ry=window.ry - trust * max(window.ry - cap_y / pressure, 0),
        )

    return plan._replace(window=capped(plan.window, _WINDOW_DEG), core=capped(plan.core, _CORE_DEG))


def narrowed(plan: Plan, pressure: float) -> Plan:
    """The plan with a smaller window. At the end of its stage, that is the core's centre alone."""
    share = progress(pressure, WINDOW_STAGE) * (1 - doubt(plan))
    if not (share and plan.follows_gaze):
        return plan
    point = Window(plan.core.cx, plan.core.cy, 0, 0)
    return plan._replace(
        window=plan.window.towards(point, share), core=plan.core.towards(point, share)
    )
