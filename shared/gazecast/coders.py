"""From a plan and a picture to bytes, for each codec."""

import functools
from collections.abc import Sequence
from typing import Protocol

import av
import numpy as np

from gazecast.attention.volumes import Volumes
from gazecast.clock import now_s
from gazecast.codecs.h264.stream import Profile
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast.codecs.wavelet.frames import LOSSY, Rings, WaveletEncoder
from gazecast.codecs.wavelet.rings import ring_map
from gazecast.feedback.loop import Plan
from gazecast.filters.low_pass import low_pass
from gazecast.maps.pressure import WINDOW_STAGE, narrowed, squeezed
from gazecast.maps.qp_map import PlainMap, QpMap
from gazecast.maps.regions import RegionMap
from gazecast.maps.shaped_map import ShapedMap
from gazecast.settings import MAX_QP, Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.interest import NO_INTEREST_QP, resampled
from gazecast.vision.sensitivity import MACROBLOCK_PX, Grid

# In heat maps, each wavelet ring is shown as this many QPs above the one inside it.
_QP_PER_RING = 8
# Of a frame period, for the wavelet codec.
_BUSY = 0.5


class Coder(Protocol):
    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        """Take the next picture, and its time in the video."""

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[QpMap]:
        """Decide how the loaded picture is coded, be it for the first time or again.

        Returns each plan's own map. A block gets the best that any of them asks for.
        """

    def code(self) -> bytes: ...


class H264Coder:
    def __init__(self, video: VideoFormat, settings: Settings, profile: Profile) -> None:
        self._video, self._settings = video, settings
        kind = RegionMap if settings.in_regions else PlainMap
        shaped = settings.predictor != "hesa" and not settings.in_regions
        self._map: ShapedMap | RegionMap | PlainMap = (ShapedMap if shaped else kind)(
            video, settings
        )
        self._grid = Grid.of_macroblocks(video.width, video.height)
        self._volumes = None if settings.volumes is None else Volumes(settings.volumes)
        self._encoder = X264Encoder(video, settings, profile)
        self._keyframe, self._position_s = False, 0.0
        self._picture: av.VideoFrame | None = None
        self._coded: QpMap | None = None
        """The finest QPs that the loaded picture has had."""

    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        self._encoder.load(picture)
        self._map.load(picture)
        self._picture, self._position_s, self._coded = picture, position_s, None

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[QpMap]:
        maps, bandwidths = [], []
        for plan in plans:
            own = self._with_volumes(self._map.qps(plan), plan)
            maps.append(squeezed(own, self._grid, plan, pressure))
            if self._settings.prefilter and isinstance(self._map, RegionMap):
                bandwidths.append(self._map.regions.bandwidths ** np.float32(plan.strength))
        wanted = qps = functools.reduce(np.minimum, maps)
        if self._coded is None or keyframe:
            self._coded = qps
        else:
            # A refresh codes only blocks whose offset more than halves. At the coarsest QP x264
            # skips the rest at once, which saves a third of the time and half of the bits.
            worthwhile = 2 * wanted - self._settings.qp < self._coded
            qps = np.where(worthwhile, wanted, np.uint8(MAX_QP))
            self._coded = np.minimum(self._coded, qps)
        if bandwidths and self._picture is not None:
            self._encoder.load(low_pass(self._picture, np.max(bandwidths, 0)))
        self._encoder.set_qps(qps)
        self._keyframe = keyframe
        return maps

    def code(self) -> bytes:
        return self._encoder.encode(keyframe=self._keyframe)

    def _with_volumes(self, qps: QpMap, plan: Plan) -> QpMap:
        """They take over as the window opens."""
        if self._volumes is None or not (plan.foveated and plan.opened):
            return qps
        blocks = self._video.height / MACROBLOCK_PX, self._video.width / MACROBLOCK_PX
        interest = resampled(self._volumes.at(self._position_s), *blocks)
        theirs = self._settings.qp + plan.strength * NO_INTEREST_QP * (1 - interest)
        return np.minimum(np.rint(qps + plan.opened * (theirs - qps)), MAX_QP).astype(np.uint8)


class WaveletCoder:
    def __init__(self, video: VideoFormat, settings: Settings) -> None:
        self._video, self._settings = video, settings
        self._encoder = WaveletEncoder(video)
        self.block_s = 0.0
        """What a block with detail has lately taken to code."""

    def affordable(self, plans: list[Plan]) -> list[Plan]:
        """With windows narrowed until the frame can be coded in time, if need be to a point.

        A larger window takes longer, and the longer delay would call for a larger one still.
        """
        for share in np.linspace(0, 1, 9).tolist():
            trials = [narrowed(plan, WINDOW_STAGE + share) for plan in plans]
            maps = (ring_map(self._video, plan, self._settings.rings) for plan in trials)
            if self.block_s * _work(functools.reduce(np.minimum, maps)) < _BUSY / self._video.fps:
                break
        return trials

    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        self._encoder.load(picture)

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[QpMap]:
        maps = [ring_map(self._video, plan, self._settings.rings) for plan in plans]
        self._rings = functools.reduce(np.minimum, maps)
        return [np.asarray(self._settings.qp + _QP_PER_RING * rings, np.uint8) for rings in maps]

    def code(self) -> bytes:
        start_s = now_s()
        data = self._encoder.encode(self._rings)
        block_s = (now_s() - start_s) / _work(self._rings)
        self.block_s += (block_s - self.block_s) / (8 if self.block_s else 1)
        return data


def _work(rings: Rings) -> float:
    """In blocks with detail. The LL band of the rest is almost free."""
    return np.count_nonzero(rings != LOSSY) + rings.size / 50
