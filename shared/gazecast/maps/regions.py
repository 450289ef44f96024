"""Eight regions of macroblocks by eccentricity, and their QPs (Agrafiotis et al. 2003)."""

import math
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.feedback.plan import Plan
from gazecast.geometry import Screen
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP, Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import MACROBLOCK_PX, MARGIN_DEG, Grid

REGIONS = 8
# Geisler and Perry (1998): half-resolution eccentricity, least contrast threshold, decay.
_E2_DEG = 2.3
_CT0 = 1 / 64
_ALPHA = 0.106


def allocate(low: int, high: int) -> list[int]:
    """Each region's QP, as in Table 1. Outer regions rise first, and region 0 never does."""
    rounds, rest = divmod(high - low, REGIONS - 1)
    return [low + rounds * k + max(rest - (REGIONS - 1 - k), 0) for k in range(REGIONS)]


def cutoff_cpd(eccentricity_deg: NDArray[np.float32]) -> NDArray[np.float32]:
    """The finest detail that can be seen there, in cycles per degree."""
    return np.float32(_E2_DEG * math.log(1 / _CT0) / _ALPHA) / (
        eccentricity_deg + np.float32(_E2_DEG)
    )


class Regions(NamedTuple):
    """Both have shape (rows, columns)."""

    numbers: NDArray[np.uint8]
    bandwidths: NDArray[np.float32]
    """The region's cut-off, as a share of that at the edge of region 0."""


class RegionMap:
    """Region 0 is the window. From there to half a picture width further out, the cut-off
    frequency falls in seven equal steps, one for each other region.
    """

    def __init__(self, video: VideoFormat, settings: Settings) -> None:
        self._video = video
        self._settings = settings
        self._grid = Grid.of_macroblocks(video.width, video.height)
        self.regions: Regions
        """Those of the last map."""

    def load(self, picture: av.VideoFrame) -> None:
        """The pixels make no difference."""

    def qps(self, plan: Plan) -> QpMap:
        """Each macroblock gets the QP of its region."""
        self.regions = self._regions(plan)
        low, high = self._settings.region_qps
        high = min(low + math.floor(plan.strength * (high - low) + 0.5), MAX_QP)
        return np.array(allocate(low, high), np.uint8)[self.regions.numbers]

    def bandwidths(self, plan: Plan) -> NDArray[np.float32]:
        """The share of each macroblock's detail that a pre-filter should keep."""
        return self._regions(plan).bandwidths ** np.float32(plan.strength)

    def _regions(self, plan: Plan) -> Regions:
        video = self._video
        screen = plan.screen
        if (widths := self._settings.distance_widths) is not None:
            screen = Screen(
                screen.size_px, (1000, 1000 * video.height / video.width), 1000 * widths
            )
        width, height = (size / screen.distance_mm for size in screen.size_mm)
        # Any block that the window touches is in region 0. Gaze also gets its usual margin.
        margin = width * MACROBLOCK_PX / video.width / math.sqrt(2)
        if plan.follows_gaze:
            margin = max(margin, math.tan(math.radians(MARGIN_DEG)))
        numbers = []
        bandwidths = []
        for window in plan.windows:
            # Both are tangents of eccentricity, as in equation 1.
            edge = window.ry * height + margin
            beyond = self._grid.distance(window, screen, margin)
            ends = np.array((edge, edge + width / 2), np.float32)
            first, last = cutoff_cpd(np.degrees(np.arctan(ends)))
            step = (first - last) / (REGIONS - 1)
            fall = first - cutoff_cpd(np.degrees(np.arctan(edge + beyond)))
            number = np.clip(np.ceil(fall / step), 1, REGIONS - 1) * (beyond > 0)
            numbers.append(number)
            bandwidths.append(1 - number * (step / first))
        return Regions(
            np.min(numbers, 0).astype(np.uint8), np.max(bandwidths, 0).astype(np.float32)
        )
