"""What a coder asks of a map, and which map suits which settings."""

from typing import Protocol

import av

from gazecast.feedback.plan import Plan
from gazecast.maps.qp_map import PlainMap, QpMap
from gazecast.maps.regions import RegionMap
from gazecast.maps.shaped_map import ShapedMap
from gazecast.prediction.predictor import predictor_kind
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import Grid


class Map(Protocol):
    """Turns a plan into a quantiser (QP) for each macroblock."""

    def load(self, picture: av.VideoFrame) -> None:
        """See the next picture. A map may code what moves differently from what is still."""

    def qps(self, plan: Plan) -> QpMap:
        """The QPs for the loaded picture, shape (rows, columns)."""


def create_map(video: VideoFormat, settings: Settings, grid: Grid) -> Map:
    """Eight regions if the settings ask for them, and otherwise the best that the predictor allows.

    The shaped map is sharpest in the window's core, so it needs a predictor that gives one.
    `grid` says where each macroblock appears on the viewer's picture.
    """
    if settings.in_regions:
        return RegionMap(video, settings)
    if predictor_kind(settings).gives_core:
        return ShapedMap(video, settings, grid)
    return PlainMap(video, settings, grid)
