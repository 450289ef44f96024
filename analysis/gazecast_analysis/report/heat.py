"""Where viewers looked, over a whole recording."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gazecast.gaze.samples import Recording
from gazecast_analysis.looks import looks
from gazecast_analysis.report.figures import Plot, Rgb, heat_map

_CELLS = 96
_MAX_LOOKS = 50_000


def gaze_heat(title: str, viewers: Iterable[Recording], behind: Rgb | None = None) -> Plot | None:
    """A heat map in which each viewer counts the same. None if nobody looks at the picture."""
    from scipy.ndimage import gaussian_filter

    maps: list[NDArray[np.float64]] = []
    shape = (0, 0)
    aspect = 1.0
    for viewer in viewers:
        screen = viewer.geometry.screen()
        if not maps:  # The first viewer's screen gives the map its shape.
            aspect = min(max(screen.size_mm[0] / screen.size_mm[1], 1 / 8), 8)
            shape = round(_CELLS / max(aspect, 1)), round(_CELLS * min(aspect, 1))
        points = looks(viewer, viewer.time_s[:: len(viewer) // _MAX_LOOKS + 1])
        x, y = points[np.isfinite(points[:, 0])].T
        if x.size:
            counts = np.histogram2d(y, x, shape, ((0, 1), (0, 1)))[0]
            sigma = np.minimum(screen.fractions(1)[::-1], 1) * shape
            maps.append(gaussian_filter(100 * counts / x.size, sigma))
    if not maps:
        return None
    caption = "Time spent outside saccades, smoothed over 1 degree."
    return heat_map(title, caption, "% of time per cell", np.mean(maps, 0), aspect, behind=behind)
