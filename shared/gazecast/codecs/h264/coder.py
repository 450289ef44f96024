"""From a plan and a picture to an H.264 frame."""

import functools
from collections.abc import Callable, Sequence

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.attention.volumes import Volumes
from gazecast.codecs.codec import Aim, Profile
from gazecast.codecs.h264.x264 import X264Encoder, verify_qp_control
from gazecast.feedback.plan import Plan
from gazecast.filters.low_pass import low_pass
from gazecast.maps.choice import create_map
from gazecast.maps.interest import InterestMap
from gazecast.maps.pressure import squeezed
from gazecast.maps.qp_map import QpMap
from gazecast.maps.regions import RegionMap
from gazecast.settings import MAX_QP, Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import Grid

# Stands for a QP so coarse that any real one is clearly sharper.
_NEVER_CODED = 255


class H264Coder:
    """A `Coder` that gives each macroblock the quantiser (QP) that the plan's map asks for."""

    def __init__(
        self,
        video: VideoFormat,
        settings: Settings,
        profile: Profile,
        *,
        live: bool,
        grid: Grid | None = None,
        retouch: Callable[[QpMap, Plan], QpMap] = lambda qps, plan: qps,
        small_corrections: bool = True,
    ) -> None:
        """Raises `CodecError` if the installed x264 would ignore the map.

        A codec that builds on this one and rearranges the picture passes a `grid`, which says
        where each macroblock appears to the viewer, and may `retouch` each plan's QPs.
        `small_corrections` is `X264Encoder`'s.
        """
        verify_qp_control(settings)
        self._video = video
        self._settings = settings
        self._grid = grid or Grid.of_macroblocks(video.width, video.height)
        self._map = create_map(video, settings, self._grid)
        self._retouch = retouch
        self._volumes = None if settings.volumes is None else Volumes(settings.volumes)
        self._interest = InterestMap(video, settings.qp)
        self._filter_regions = RegionMap(video, settings) if settings.prefilter else None
        self._encoder = X264Encoder(video, settings, profile, small_corrections=small_corrections)
        self._keyframe = False
        self._position_s = 0.0
        self._picture: av.VideoFrame | None = None
        self._finest: QpMap | None = None
        """The finest QPs that the loaded picture has been coded with."""

    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        """See `Coder`."""
        self._encoder.load(picture)
        self._map.load(picture)
        if self._volumes is not None:
            self._interest.load(picture)
        self._picture = picture
        self._position_s = position_s
        self._finest = None

    def amend(self, picture: av.VideoFrame, changed: NDArray[np.bool_]) -> None:
        """Take the loaded picture again with some macroblocks `changed`. A refresh codes those."""
        self._encoder.load(picture)
        self._picture = picture
        if self._finest is not None:
            self._finest = np.where(changed, np.uint8(_NEVER_CODED), self._finest)

    def settle(self) -> bool:
        """See `Coder`. It holds nothing back for a picture that stays."""
        return False

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[Aim]:
        """See `Coder`."""
        aims = [Aim(self._qps_for(plan, pressure), plan) for plan in plans]
        wanted = functools.reduce(np.minimum, [aim.qps for aim in aims])
        if self._finest is None or keyframe:
            qps = wanted
            self._finest = wanted
        else:
            qps = refresh_qps(wanted, self._finest, self._settings.qp)
            self._finest = np.minimum(self._finest, qps)
        if self._filter_regions is not None and self._picture is not None:
            bandwidths = np.max([self._filter_regions.bandwidths(plan) for plan in plans], 0)
            self._encoder.load(low_pass(self._picture, bandwidths))
        self._encoder.set_qps(qps)
        self._keyframe = keyframe
        return aims

    def code(self) -> bytes:
        """Return the frame in Annex B."""
        return self._encoder.encode(keyframe=self._keyframe)

    def _qps_for(self, plan: Plan, pressure: float) -> QpMap:
        qps = self._map.qps(plan)
        if self._volumes is not None and plan.foveated and plan.opened:
            interest = self._volumes.at(self._position_s)
            qps = self._interest.blended(qps, interest, plan)
        return self._retouch(squeezed(qps, self._grid, plan, pressure), plan)


def refresh_qps(wanted: QpMap, finest: QpMap, base_qp: int) -> QpMap:
    """The QPs for sending a picture again, which has so far been coded at best with `finest`.

    Only blocks that would become clearly sharper are sent: those whose offset from `base_qp` more
    than halves. The rest get the coarsest QP, at which x264 skips them at once. That saves a third
    of the time and half of the bits.
    """
    worthwhile = 2 * wanted - base_qp < finest
    return np.where(worthwhile, wanted, np.uint8(MAX_QP))
