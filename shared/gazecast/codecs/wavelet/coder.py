"""From a plan and a picture to a wavelet frame."""

import functools
from collections.abc import Sequence

import av
import numpy as np

from gazecast.clock import now_s
from gazecast.codecs.codec import Aim, Profile
from gazecast.codecs.wavelet.frames import LOSSY, Rings, WaveletEncoder
from gazecast.codecs.wavelet.rings import ring_map
from gazecast.feedback.plan import Plan
from gazecast.feedback.pressure import WINDOW_STAGE, narrowed
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat

# In heat maps, each ring is shown as this many QPs above the one inside it.
_QP_PER_RING = 8
# The share of a frame period that live coding may take.
_BUSY = 0.5
# How far windows are narrowed in turn, until a frame is affordable. At 1 they are points.
_NARROWINGS = tuple(step / 8 for step in range(9))


class WaveletCoder:
    """A `Coder` that is lossless in a ring around each window."""

    def __init__(
        self, video: VideoFormat, settings: Settings, profile: Profile, *, live: bool
    ) -> None:
        """When `live`, a window that could not be coded in time is narrowed.

        A larger window takes longer, and the longer delay would call for a larger one still.
        """
        self._video = video
        self._settings = settings
        self._narrowings = _NARROWINGS if live else _NARROWINGS[:1]
        self._encoder = WaveletEncoder(video)
        self.block_s = 0.0
        """What a block with detail has lately taken to code."""

    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        """See `Coder`."""
        self._encoder.load(picture)

    def settle(self) -> bool:
        """See `Coder`. It holds nothing back for a picture that stays."""
        return False

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[Aim]:
        """See `Coder`."""
        for narrowing in self._narrowings:
            trials = [narrowed(plan, WINDOW_STAGE + narrowing) for plan in plans]
            maps = [ring_map(self._video, plan, self._settings.rings) for plan in trials]
            self._rings = functools.reduce(np.minimum, maps)
            if self.block_s * _work(self._rings) < _BUSY / self._video.fps:
                break
        return [
            Aim(np.asarray(self._settings.qp + _QP_PER_RING * rings, np.uint8), plan)
            for rings, plan in zip(maps, trials, strict=True)
        ]

    def code(self) -> bytes:
        """Return the frame, and learn how long its blocks took."""
        start_s = now_s()
        data = self._encoder.encode(self._rings)
        block_s = (now_s() - start_s) / _work(self._rings)
        if self.block_s:
            self.block_s += (block_s - self.block_s) / 8
        else:
            self.block_s = block_s
        return data


def _work(rings: Rings) -> float:
    """In blocks with detail. The LL band of the rest is almost free."""
    return np.count_nonzero(rings != LOSSY) + rings.size / 50
