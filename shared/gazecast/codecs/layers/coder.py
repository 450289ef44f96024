"""From a plan and a picture to one H.264 frame that holds the picture's layers."""

import dataclasses
from collections.abc import Sequence

import av
import numpy as np

from gazecast.codecs.codec import Aim, Profile
from gazecast.codecs.h264.coder import H264Coder
from gazecast.codecs.layers.arrangement import (
    Arrangement,
    Scales,
    following_gaze,
    whole_picture,
    without_gaze,
)
from gazecast.codecs.layers.atlas import Atlas, Role
from gazecast.codecs.layers.reduce import Planes, Reducer
from gazecast.codecs.layers.small_copy import busy_qps, sharpened
from gazecast.codecs.layers.stillness import Stillness
from gazecast.errors import InputError
from gazecast.feedback.plan import Plan
from gazecast.maps.qp_map import QpMap
from gazecast.settings import MAX_QP, Settings
from gazecast.video.arrays import is_rgb
from gazecast.video.picture import VideoFormat, plane_array
from gazecast.video.sharing import SharedWork, work_on

# At this QP every bit of the strip survives, whatever the picture around it is given.
_STRIP_QP = 26
# Added to the map for the small copy, and for what a sharp part hides of it.
_SMALL_COPY_QP = -2
_HIDDEN_QP = 20
# While a window is being dragged to a new size, the layers follow only this often.
_RESCALE_EVERY_FRAMES = 8
# A frame above this size is coded in two slices, which both ends work on side by side.
_ONE_SLICE_PX = 1_500_000


class _ArrangedCoder:
    """One arrangement's frame, and the H.264 coder for it."""

    def __init__(
        self, video: VideoFormat, arrangement: Arrangement, settings: Settings, profile: Profile
    ) -> None:
        self.arrangement = arrangement
        self._atlas = Atlas(video, arrangement)
        coded = VideoFormat(arrangement.width, arrangement.height, video.fps, video.colour)
        if coded.width * coded.height > _ONE_SLICE_PX:
            settings = dataclasses.replace(settings, threads=max(settings.threads, 2))
        self.h264 = H264Coder(
            coded,
            settings,
            profile,
            live=False,
            grid=self._atlas.grid,
            retouch=self._retouch,
            # Reducing takes far more from the small copy than they would give back.
            small_corrections=not arrangement.sharp,
        )
        self._reducer = Reducer(video)
        self._busy_qps = np.zeros(self._atlas.roles.shape, np.int16)
        self._position_s: float | None = None
        """Of a picture that the H.264 coder has not been given yet."""

    def load(self, work: SharedWork, position_s: float) -> None:
        self._picture = work.picture
        self._position_s = position_s
        slot, area = self._atlas.whole
        enlarged = bool(self.arrangement.sharp)

        def reduce() -> Planes:
            luma, *chroma = self._reducer.cut(work.picture, area, slot.size)
            return sharpened(luma) if enlarged else luma, *chroma

        self._atlas.draw_whole(work.once((area, slot.size, enlarged), reduce))
        if enlarged:
            self._busy_qps = busy_qps(plane_array(self._atlas.frame.planes[0]))

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[Aim]:
        changed = self._atlas.draw_sharp(self._picture, [_centre(plan) for plan in plans])
        if self._position_s is None:
            self.h264.amend(self._atlas.frame, changed)
        else:
            self.h264.load(self._atlas.frame, self._position_s)
            self._position_s = None
        aims = self.h264.aim(plans, pressure, keyframe=keyframe)
        return [Aim(self._atlas.on_picture(qps), plan) for qps, plan in aims]

    def _retouch(self, qps: QpMap, plan: Plan) -> QpMap:
        roles = self._atlas.roles
        result = qps.astype(np.int16)
        if self.arrangement.sharp:
            busy = np.rint(self._busy_qps * min(plan.strength, 1)).astype(np.int16)
            result += (busy + _SMALL_COPY_QP) * (roles == Role.WHOLE)
            seen = (roles == Role.WHOLE) & ~self._atlas.hidden
            result[self._atlas.hidden] = result.min(where=seen, initial=MAX_QP) + _HIDDEN_QP
        result[roles == Role.UNUSED] = MAX_QP
        result[roles == Role.STRIP] = _STRIP_QP
        return np.asarray(np.clip(result, 1, MAX_QP), np.uint8)


class LayersCoder:
    """A `Coder` whose work follows the fovea. Each change of arrangement starts with a keyframe.

    With gaze it codes a small copy and a sharp part. Without, it codes one layer: at a size that
    it can keep up with while the picture moves, and in full detail once the picture is still.
    """

    def __init__(
        self, video: VideoFormat, settings: Settings, profile: Profile, *, live: bool
    ) -> None:
        self._video = video
        self._settings = settings
        self._profile = profile
        self._live = live
        self._stillness = Stillness()
        self._scales: Scales | None = None
        self._frames_at_scale = 0
        self._coders: dict[Arrangement, _ArrangedCoder] = {}
        """Making one takes up to half a second, so they are kept until the geometry changes."""
        self._current: _ArrangedCoder | None = None
        self._work: SharedWork | None = None
        self._position_s = 0.0
        self._gazeless = False

    def load(self, picture: av.VideoFrame, position_s: float) -> None:
        """See `Coder`. The small copy is made now, so that only cutting waits for gaze."""
        if not is_rgb(picture, self._video):
            self._video.require(picture)
        self._work = work_on(picture, live=self._live)
        self._position_s = position_s
        self._stillness.add(picture, position_s)
        if self._current is not None:
            self._current.load(self._work, position_s)

    def settle(self) -> bool:
        """See `Coder`. Without gaze, a picture that has stayed can be sent in full detail."""
        self._stillness.still = True
        return self._gazeless and not self._is_in_full()

    def aim(self, plans: Sequence[Plan], pressure: float, *, keyframe: bool) -> list[Aim]:
        """See `Coder`. The maps that it returns lie on the picture, not on the coded frame."""
        if self._work is None:
            raise InputError("there is no picture to encode; call load() first")
        self._follow_geometry(plans)
        arrangement = self._arrangement_for(plans)
        if self._current is None or arrangement != self._current.arrangement:
            if arrangement not in self._coders:
                self._coders[arrangement] = _ArrangedCoder(
                    self._video, arrangement, self._settings, self._profile
                )
            self._current = self._coders[arrangement]
            self._current.load(self._work, self._position_s)
            keyframe = True
        aims = self._current.aim(self._gaze_first(plans), pressure, keyframe=keyframe)
        by_plan = {id(aim.plan): aim for aim in aims}
        return [by_plan[id(plan)] for plan in plans]

    def code(self) -> bytes:
        """Return the frame in Annex B."""
        assert self._current is not None
        return self._current.h264.code()

    def _follow_geometry(self, plans: Sequence[Plan]) -> None:
        """Several viewers get the scales of the one who sees most."""
        wanted = min(Scales.of(self._video, plan.screen) for plan in plans)
        self._frames_at_scale += 1
        if self._scales is not None and self._scales.near(wanted):
            return
        if self._scales is None or self._frames_at_scale > _RESCALE_EVERY_FRAMES:
            self._scales = wanted
            self._frames_at_scale = 0
            self._coders.clear()

    def _arrangement_for(self, plans: Sequence[Plan]) -> Arrangement:
        assert self._scales is not None
        looking = sum(map(_has_gaze, plans))
        self._gazeless = not looking
        if not any(plan.foveated and plan.strength for plan in plans):
            return self._in_full()
        if self._stillness.still and (self._gazeless or self._is_in_full()):
            return self._in_full()
        if self._gazeless:
            return without_gaze(self._video, self._scales)
        return following_gaze(self._video, self._scales, looking)

    def _in_full(self) -> Arrangement:
        assert self._scales is not None
        return whole_picture(self._video, self._scales.finest)

    def _is_in_full(self) -> bool:
        return self._current is not None and self._current.arrangement == self._in_full()

    @staticmethod
    def _gaze_first(plans: Sequence[Plan]) -> list[Plan]:
        """The sharp parts go to the plans in order."""
        return sorted(plans, key=_has_gaze, reverse=True)


def _centre(plan: Plan) -> tuple[float, float] | None:
    """None while the window opens for want of gaze: the sharp part then stays where it is."""
    if not plan.tracking:
        return None
    return plan.heading or (plan.core.cx, plan.core.cy)


def _has_gaze(plan: Plan) -> bool:
    return plan.foveated and (plan.starting or plan.opened < 1)
