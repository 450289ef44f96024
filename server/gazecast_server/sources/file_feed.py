"""A file, played from its start for one viewer."""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress

from gazecast.clock import now_s
from gazecast.codecs.opus import OpusEncoder
from gazecast.errors import InputError
from gazecast.video.picture import Frame, Source
from gazecast.video.sound import BLOCK_S
from gazecast_server.sources.feed import SOUND_LAG_S, OnSound
from gazecast_server.sources.schedule import Schedule

# Enough to hide a source's keyframe, or opening it again for a loop.
_AHEAD = 3
_MAX_LATE_SOUND_S = 0.2
# With pictures in hand, decoding waits this share of a period for the encoder to finish.
# Side by side, on two threads of one core, the two take a fifth more CPU time.
_COURTESY = 0.7
_MAX_COURTESY_S = 0.05
# The stream ends with its last picture, unless that is to stay up for longer than this.
_MIN_HOLD_S = 0.05


class FileFeed:
    """Decodes a little ahead on its own thread, so that a refresh never waits for a decoder."""

    stalled = False

    def __init__(self, source: Source) -> None:
        self.number = -1
        self._source = source
        self._schedule = Schedule()
        self._ready: deque[Frame] = deque()
        self._error: Exception | None = None
        self._ended = False
        self._end_s = 0.0
        self._playing = threading.Event()
        self._closed = threading.Event()
        self._taken = threading.Semaphore(_AHEAD - 1)
        self._threads: list[threading.Thread] = []

    @property
    def frames_skipped(self) -> int:
        """How many pictures were passed over because a newer one was due."""
        return self._schedule.frames_skipped

    def start(self, wake: Callable[[], None], on_sound: OnSound | None) -> None:
        """Start decoding, and sending sound to `on_sound` once the first picture is out."""
        self._threads = [threading.Thread(target=self._read, name="gazecast-source", args=(wake,))]
        if on_sound is not None:
            speaker = threading.Thread(target=self._speak, name="gazecast-sound", args=(on_sound,))
            self._threads.append(speaker)
        for thread in self._threads:
            thread.daemon = True
            thread.start()

    def wait_s(self, now_s: float) -> float | None:
        """Time until the next picture is due. None once the last has had its time."""
        ended = self._ended  # Read first: the last picture comes before the flag.
        while self._ready:
            if not self._schedule.skip(self._ready[0], now_s):
                return self._schedule.wait_s(self._ready[0], now_s)
            self.take()
        if ended and self._error is not None:
            raise self._error
        holding = self.time_s(now_s) < self._end_s - _MIN_HOLD_S
        return None if ended and not holding else math.inf

    def take(self) -> Frame:
        """The next picture."""
        self.number += 1
        self._taken.release()
        return self._ready.popleft()

    def sent(self, frame: Frame, now_s: float) -> None:
        """Learn that a picture that was taken has gone out."""
        self._schedule.sent(frame, now_s)
        self._end_s = frame.time_s + frame.duration_s
        self._playing.set()

    def time_s(self, now_s: float) -> float:
        """How far into the file this moment is."""
        return self._schedule.time_s(now_s)

    def close(self) -> None:
        """Stop, and end any thread of the feed's own."""
        self._closed.set()
        self._playing.set()
        self._taken.release()
        for thread in self._threads:
            thread.join()

    def _read(self, wake: Callable[[], None]) -> None:
        try:
            with closing(self._source.frames()) as frames:
                for frame in frames:
                    self._ready.append(frame)
                    if len(self._ready) == 1:
                        wake()
                    self._taken.acquire()
                    if self._closed.is_set():
                        return
                    if len(self._ready) >= _AHEAD - 1:
                        self._closed.wait(min(_COURTESY * frame.duration_s, _MAX_COURTESY_S))
        except Exception as error:
            self._error = error
        self._ended = True
        wake()

    def _speak(self, on_sound: OnSound) -> None:
        """A file's sound is known in advance, so it goes early and no picture waits for it."""
        if self._source.soundtrack is None:
            return
        opus = OpusEncoder()
        self._playing.wait()
        # If the file can no longer be opened, the pictures' reader says so.
        with closing(self._source.soundtrack.blocks()) as blocks, suppress(InputError):
            for index, block in enumerate(blocks):
                wait_s = index * BLOCK_S - SOUND_LAG_S - self.time_s(now_s())
                if self._closed.wait(wait_s):
                    return
                if wait_s > -_MAX_LATE_SOUND_S:
                    on_sound(opus.encode(block), index * BLOCK_S)
