"""The core that the server and the offline tools share: gaze -> window -> QP map -> frame."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import av

from gazecast.attention.faces import FaceAttention
from gazecast.codecs.codec import Aim, Profile
from gazecast.codecs.registry import codec_of
from gazecast.feedback.loop import GazeLoop
from gazecast.feedback.plan import Plan
from gazecast.feedback.pressure import bounded, narrowed
from gazecast.geometry import Screen
from gazecast.maps.qp_map import QpMap
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat, plane_array


class CodedFrame(NamedTuple):
    """One frame, and how it was coded."""

    data: bytes
    """In the codec that the settings name. H.264 is in Annex B."""
    qps: QpMap
    """The quantiser of each macroblock, shape (rows, columns). Lower is sharper."""
    plan: Plan
    """Pass it to `GazeLoop.shown` once the frame is on the screen."""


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
        """Make an encoder for pictures of the format `video`.

        When `live`, no frame waits for slow work: faces are found on a thread of their own, which
        `close` ends, and the codec may narrow a window that it could not code in time.

        Raises `CodecError` if the installed FFmpeg cannot code as asked.
        """
        self._coder = codec_of(settings).coder(video, settings, profile, live=live)
        self._gaze = gaze
        self._period_s = 1 / video.fps
        self._next_s = 0.0
        self._faces = None
        if settings.attention == "face":
            self._faces = FaceAttention(video, settings, live=live)

    def load(self, picture: av.VideoFrame, time_s: float | None = None, pass_s: float = 0) -> None:
        """Hand over the pixels of the next frame, which may be well before it is due.

        Faces and volumes need its `time_s`, by default one period after the last, and for a
        looping video `pass_s`, the time at which it last started again.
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

    def aim(self, now_s: float, *, keyframe: bool = False) -> Aim:
        """Plan the loaded picture and return its QPs and its plan, without coding it yet.

        `aim` followed by `code` is `encode`, for callers that time the two apart.
        """
        return self.aim_for([self._gaze], now_s, keyframe=keyframe)[0]

    def aim_for(
        self,
        viewers: Sequence[GazeLoop],
        now_s: float,
        pressure: float = 0,
        *,
        keyframe: bool = False,
    ) -> list[Aim]:
        """Like `aim`, for one frame that is sharp wherever any of `viewers` looks.

        `pressure`, from 0 to 4, trades quality for fewer bits. Returns each viewer's QPs and plan.
        """
        plans = [viewer.plan(now_s) for viewer in viewers]
        if self._faces is not None:
            plans = [self._faces.steer(plan) for plan in plans]
        plans = [narrowed(bounded(plan, pressure), pressure) for plan in plans]
        return self._coder.aim(plans, pressure, keyframe=keyframe)

    def code(self) -> bytes:
        """Code the loaded picture as `aim` or `aim_for` decided, and return the frame."""
        return self._coder.code()

    def close(self) -> None:
        """End the thread that finds faces, if there is one."""
        if self._faces is not None:
            self._faces.close()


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
