"""QPs from where other viewers looked, for when this viewer's gaze is missing."""

import numpy as np

from gazecast.feedback.plan import Plan
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP
from gazecast.video.picture import VideoFormat
from gazecast.vision.interest import Interest, resampled
from gazecast.vision.sensitivity import MACROBLOCK_PX

NO_INTEREST_QP = 6.0
"""The offset where nobody looked, at strength 1."""


def with_interest(
    qps: QpMap, interest: Interest, plan: Plan, video: VideoFormat, base_qp: int
) -> QpMap:
    """`qps`, giving way to those of `interest` as far as the plan's window has opened."""
    per_block = resampled(interest, video.height / MACROBLOCK_PX, video.width / MACROBLOCK_PX)
    theirs = base_qp + plan.strength * NO_INTEREST_QP * (1 - per_block)
    return np.minimum(np.rint(qps + plan.opened * (theirs - qps)), MAX_QP).astype(np.uint8)
