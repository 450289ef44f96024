"""When each frame of a file is due, and which are too late to be worth encoding."""

import logging

from gazecast.video.picture import Frame

# If even decoding cannot keep up, every frame is late. Send one this often regardless.
_MAX_FREEZE_S = 0.25
# One stall makes frames late too. A source is too slow if each of so many is later than the last.
_HOPELESS_FRAMES = 8
_HOPELESS_LATE_S = 1.0

log = logging.getLogger(__name__)


class Schedule:
    """The clock starts once the first frame is out, so that its size makes no other late."""

    def __init__(self) -> None:
        self.frames_skipped = 0
        self._origin_s: float | None = None
        self._sent_s = 0.0
        self._late_s = 0.0
        self._ever_later_frames = 0
        self._warned = False

    def wait_s(self, frame: Frame, now_s: float) -> float:
        """Time until the frame is due. Negative if it is late."""
        return 0.0 if self._origin_s is None else self._origin_s + frame.time_s - now_s

    def time_s(self, now_s: float) -> float:
        """How far into the file this moment is."""
        return 0.0 if self._origin_s is None else now_s - self._origin_s

    def skip(self, frame: Frame, now_s: float) -> bool:
        """Whether to leave the frame out because its successor is already due."""
        late = -self.wait_s(frame, now_s) > frame.duration_s
        skip = late and now_s - self._sent_s < _MAX_FREEZE_S
        if skip:
            self.frames_skipped += 1
        return skip

    def sent(self, frame: Frame, now_s: float) -> None:
        """Learn that a frame has gone out. The first starts the clock."""
        if self._origin_s is None:
            self._origin_s = now_s - frame.time_s
        self._sent_s = now_s
        self._warn_if_falling_behind(-self.wait_s(frame, now_s))

    def _warn_if_falling_behind(self, late_s: float) -> None:
        self._ever_later_frames = self._ever_later_frames + 1 if late_s > self._late_s else 0
        self._late_s = late_s
        hopeless = self._ever_later_frames >= _HOPELESS_FRAMES and late_s > _HOPELESS_LATE_S
        if hopeless and not self._warned:
            self._warned = True
            log.warning(
                "this machine cannot read the video as fast as it plays, so few pictures are "
                "shown and they fall behind their times; convert it first to a smaller size, a "
                "lower rate or a raw .y4m file"
            )
