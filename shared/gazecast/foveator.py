"""The core that the server and the offline tools share: gaze -> window -> QP map -> packet."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import av

from gazecast.attention.faces import FaceAttention
from gazecast.codecs.h264.stream import Profile
from gazecast.codecs.h264.x264 import verify_qp_control
from gazecast.coders import Coder, H264Coder, WaveletCoder
from gazecast.feedback.loop import GazeLoop, Plan
from gazecast.geometry import Screen
from gazecast.maps.pressure import bounded, narrowed
from gazecast.maps.qp_map import QpMap
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat, plane_array


class CodedFrame(NamedTuple):
    data: bytes
    """H.264 in Annex B, or a wavelet frame."""
    qps: QpMap
    plan: Plan


def warm_up(settings: Settings) -> None:
    """Compile the kernels and prove the encoder and the detector, so that no viewer waits."""
    video = VideoFormat(16, 16, 30)
    picture = av.VideoFrame(video.width, video.height, video.pixels)
    for plane in picture.planes:
        plane_array(plane)[:] = 128
    gaze = GazeLoop(Screen(), video.fps, settings)
    gaze.foveate = False
    with closing(Foveator(video, gaze, settings)) as trial:
        trial.load(picture)
        trial.encode(0.0)


class Foveator:
    """One viewer's encoder. It codes each frame around the window that `gaze` plans for it."""

    def __init__(
        self,
        video: VideoFormat,
        gaze: GazeLoop,
        settings: Settings,
        profile: Profile = "high",
        *,
        live: bool = False,
    ) -> None:
        """When `live`, faces are found on a thread of their own, which `close` ends, and the
        wavelet codec narrows a window that it could not code in time.
        """
        self._coder: Coder
        if settings.codec == "wavelet":
            self._coder = WaveletCoder(video, settings)
        else:
            verify_qp_control(settings)
            self._coder = H264Coder(video, settings, profile)
        self._gaze, self._period_s, self._next_s = gaze, 1 / video.fps, 0.0
        self._faces, self._live = None, live
        if settings.attention == "face":
            self._faces = FaceAttention(video, settings, live=live)

    def load(self, picture: av.VideoFrame, time_s: float | None = None, pass_s: float = 0) -> None:
        """Hand over the pixels of the next frame, which may be well before it is due.

        Faces and volumes need its `time_s`, by default one period after the last, and for a
        looping video the time at which it last started again.
        """
        time_s = self._next_s if time_s is None else time_s
        self._next_s = time_s + self._period_s
        self._coder.load(picture, time_s - pass_s)
        if self._faces is not None:
            self._faces.load(picture, time_s)

    def encode(self, now_s: float, *, keyframe: bool = False) -> CodedFrame:
        """Code the loaded picture for the newest gaze. Calling it again refreshes that picture."""
        qps, plan = self.aim(now_s, keyframe=keyframe)
        return CodedFrame(self.code(), qps, plan)

    def aim(self, now_s: float, *, keyframe: bool = False) -> tuple[QpMap, Plan]:
        """The first half of `encode`, for callers that time the two apart."""
        return self.aim_for([self._gaze], now_s, keyframe=keyframe)[0]

    def aim_for(
        self,
        viewers: Sequence[GazeLoop],
        now_s: float,
        pressure: float = 0,
        *,
        keyframe: bool = False,
    ) -> list[tuple[QpMap, Plan]]:
        """The same for the union of several viewers, and under `pressure` from 0 to 4."""
        plans = [viewer.plan(now_s) for viewer in viewers]
        if self._faces is not None:
            plans = list(map(self._faces.steer, plans))
        plans = [narrowed(bounded(plan, pressure), pressure) for plan in plans]
        if self._live and isinstance(self._coder, WaveletCoder):
            plans = self._coder.affordable(plans)
        return list(zip(self._coder.aim(plans, pressure, keyframe=keyframe), plans, strict=True))

    def code(self) -> bytes:
        """The second half."""
        return self._coder.code()

    def close(self) -> None:
        if self._faces is not None:
            self._faces.close()
