"""Signers are watched on the face, near the mouth (Agrafiotis et al. 2003)."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

import av

from gazecast.attention.detector import Face, FaceDetector
from gazecast.attention.tracks import FADE_S, Tracks
from gazecast.clock import now_s
from gazecast.feedback.plan import Plan
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.window import EVERYTHING, Window

DETECT_EVERY_S = 0.1
# Live, the detector rests at least so many times as long as it works.
_REST = 3


class FaceAttention:
    """Moves plans from gaze to faces.

    Live, no frame waits for the detector. Otherwise each does, so that results repeat.
    """

    def __init__(self, video: VideoFormat, settings: Settings, *, live: bool) -> None:
        self._video = video
        self._radius = settings.face_radius
        self._detector = FaceDetector(video, settings.face_model)
        self._thread = ThreadPoolExecutor(1, "gazecast-faces") if live else None
        self._pending: Future[list[Face]] | None = None
        self._tracks = Tracks()
        self._time_s = self._asked_s = self._rested_s = -math.inf
        self._windows = [EVERYTHING]
        self._opened = 1.0

    def load(self, picture: av.VideoFrame, time_s: float) -> None:
        """Look for faces in the next picture, if that is due, and place the windows for it."""
        if self._pending is not None and self._pending.done():
            self._tracks.update(self._pending.result(), self._asked_s)
            self._pending = None
        if self._pending is None and time_s - self._asked_s > 0.9 * DETECT_EVERY_S:
            if self._thread is None:
                self._asked_s = time_s
                self._tracks.update(self._detector.detect(picture), time_s)
            elif now_s() >= self._rested_s:
                self._asked_s = time_s
                self._pending = self._thread.submit(self._detect, picture)

        faces = self._tracks.at(time_s)
        surest = max((presence for *_, presence in faces), default=0)
        # The picture eases away from uniform as it eases towards it.
        self._opened = max(1 - surest, self._opened - (time_s - self._time_s) / FADE_S)
        self._time_s = time_s
        width = self._video.width
        height = self._video.height
        self._windows = []
        for x, y, size, presence in faces:
            radius = self._radius * size * presence / surest
            window = Window(x / width, y / height, radius / width, radius / height)
            self._windows.append(window.opened(self._opened))

    def steer(self, plan: Plan) -> Plan:
        """The same plan, around the faces instead of gaze."""
        window, *others = (plan.foveated and self._windows) or [EVERYTHING]
        return plan._replace(
            window=window,
            core=window,
            others=tuple(others),
            opened=self._opened,
            tracking=self._opened < 1,
            starting=False,
            follows_gaze=False,
        )

    def close(self) -> None:
        """End the detector's thread, if it has one."""
        if self._thread is not None:
            self._thread.shutdown()

    def _detect(self, picture: av.VideoFrame) -> list[Face]:
        started_s = now_s()
        faces = self._detector.detect(picture)
        self._rested_s = now_s() + _REST * (now_s() - started_s)
        return faces
