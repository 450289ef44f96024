"""What playout asks of a source, for one viewer."""

from collections.abc import Callable
from typing import Protocol

from gazecast.video.picture import Frame

SOUND_LAG_S = 0.08
"""About how much longer than a picture sound takes to pass through a viewer."""

OnSound = Callable[[bytes, float], None]
"""Takes an Opus packet and its time, on any thread."""


class Feed(Protocol):
    """Only `close` may block. The properties are for any thread, and the methods for one."""

    @property
    def frames_skipped(self) -> int:
        """How many pictures were passed over because a newer one was due."""

    @property
    def number(self) -> int:
        """Of the picture that was last taken, counted from the source's first, which is 0."""

    @property
    def stalled(self) -> bool:
        """Whether pictures that should be coming are not."""

    def start(self, wake: Callable[[], None], on_sound: OnSound | None) -> None:
        """`wake` is called, on any thread, when `wait_s` has a new answer."""

    def wait_s(self, now_s: float) -> float | None:
        """Time until the next picture is due: infinite if it is not known, None at the end."""

    def take(self) -> Frame:
        """The next picture, once `wait_s` has given a time for it."""

    def sent(self, frame: Frame, now_s: float) -> None:
        """Learn that a picture that was taken has gone out."""

    def time_s(self, now_s: float) -> float:
        """This moment on the pictures' own clock."""

    def close(self) -> None:
        """Stop, and end any thread of the feed's own."""
