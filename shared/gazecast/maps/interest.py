"""QPs from where other viewers looked, for when this viewer's gaze is missing."""

import av
import numpy as np

from gazecast.feedback.plan import Plan
from gazecast.maps.activity import Activity
from gazecast.maps.qp_map import QpMap
from gazecast.maps.shaped_map import STILL_CHANGES_PER_S
from gazecast.settings import MAX_QP
from gazecast.video.picture import VideoFormat
from gazecast.vision.interest import Interest, resampled
from gazecast.vision.sensitivity import MACROBLOCK_PX

# The offsets where nobody looked, at strength 1.
_MOVING_QP = 11.0
_STILL_QP = 6.0


class InterestMap:
    """Codes coarsely what moves where nobody looked.

    What is still costs little, and may be text that a later viewer reads, so it loses less.
    """

    def __init__(self, video: VideoFormat, base_qp: int) -> None:
        self._video = video
        self._base_qp = base_qp
        self._activity = Activity(video)
        self._pictures = 0

    def load(self, picture: av.VideoFrame) -> None:
        """Learn which blocks of the picture have changed."""
        self._activity.add(picture)
        self._pictures += 1

    def blended(self, qps: QpMap, interest: Interest, plan: Plan) -> QpMap:
        """`qps`, giving way to those of `interest` as far as the plan's window has opened."""
        stillness = 1 / (1 + (self._activity.changes_per_s / STILL_CHANGES_PER_S) ** 2)
        if self._pictures < 2:  # Whatever turns out to be still would be paid for twice.
            stillness[:] = 1
        deepest = _MOVING_QP + stillness * (_STILL_QP - _MOVING_QP)
        video = self._video
        per_block = resampled(interest, video.height / MACROBLOCK_PX, video.width / MACROBLOCK_PX)
        theirs = self._base_qp + plan.strength * deepest * (1 - per_block)
        return np.asarray(np.minimum(np.rint(qps + plan.opened * (theirs - qps)), MAX_QP), np.uint8)
