"""Which blocks the wavelet codec keeps whole, in part, and as their LL band alone."""

import math

import numpy as np

from gazecast.codecs.wavelet.frames import LOSSY, Rings
from gazecast.feedback.plan import Plan
from gazecast.settings import RingSizes
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import MACROBLOCK_PX
from gazecast.vision.window import Window


def ring_map(video: VideoFormat, plan: Plan, sizes: RingSizes) -> Rings:
    """A block belongs to the innermost ring that touches it. With no strength, all is lossless."""
    xs, ys = (
        np.arange(0, side + MACROBLOCK_PX, MACROBLOCK_PX) / side
        for side in (video.width, video.height)
    )
    rings = np.full((len(ys) - 1, len(xs) - 1), LOSSY, np.uint8)
    if not (plan.foveated and plan.strength) or plan.opened == 1:
        return np.zeros_like(rings)
    for size in (sizes.lossless, sizes.near_lossless):
        inside = np.zeros(rings.shape, np.bool_)
        for window in plan.windows:
            if sizes.unit == "blocks" and not plan.opened:
                rows = _around(window.cy * video.height, size, rings.shape[0])
                inside[rows, _around(window.cx * video.width, size, rings.shape[1])] = True
                continue
            if sizes.unit == "blocks":
                radius_px = size * MACROBLOCK_PX / 2
                ring = window.widened(radius_px / video.width, radius_px / video.height)
            elif sizes.unit == "degrees" and not plan.opened:
                ring = Window(window.cx, window.cy, *plan.screen.fractions(size))
            else:
                ring = window.widened(*plan.screen.fractions(size))
            dx, dy = (
                (np.clip(centre, edges[:-1], edges[1:]) - centre) / max(radius, 1e-9)
                for edges, centre, radius in ((xs, ring.cx, ring.rx), (ys, ring.cy, ring.ry))
            )
            inside |= dx**2 + dy[:, None] ** 2 <= 1
        rings -= inside
    return rings


def _around(centre_px: float, count: float, limit: int) -> slice:
    first = math.floor(centre_px / MACROBLOCK_PX - (count - 1) / 2)
    start, stop = np.clip((first, first + int(count)), 0, limit).tolist()
    return slice(start, stop)
