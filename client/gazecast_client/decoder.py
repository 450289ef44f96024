"""Decodes on a thread of its own, and offers only the newest picture."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Self

from gazecast.clock import Clock, now_s
from gazecast.codecs.codec import Codec, Picture
from gazecast.errors import GazecastError, InputError, ProtocolError
from gazecast.video.picture import VideoFormat
from gazecast.wire.labels import Label

# A machine that falls this far behind starts again from a keyframe instead of catching up.
_MAX_BACKLOG_S = 0.5


class Decoded(NamedTuple):
    """A picture, its frame's timestamp, and when it arrived and was ready."""

    picture: Picture
    rtp: int
    received_s: float
    decoded_s: float
    label: Label | None = None


class _Waiting(NamedTuple):
    data: bytes
    rtp: int
    received_s: float
    label: Label | None
    keyframe: bool


class DecoderThread:
    """A context manager. It decodes every frame since the newest keyframe, for the later ones."""

    def __init__(
        self,
        codec: Codec,
        video: VideoFormat,
        request_keyframe: Callable[[], None],
        clock: Clock = now_s,
    ) -> None:
        """`request_keyframe` is called on the decoder's thread, for each unusable frame."""
        self.error: GazecastError | None = None
        """Why decoding has stopped for good, if it has."""
        self._codec = codec
        self._decoder = codec.decoder(video)
        self._request_keyframe = request_keyframe
        self._clock = clock
        self._changed = threading.Condition()
        self._backlog: deque[_Waiting] = deque()
        self._newest: Decoded | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="gazecast-decoder", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()

    def put(self, data: bytes, rtp: int, label: Label | None = None) -> None:
        """Take a frame that has just arrived."""
        waiting = _Waiting(data, rtp, self._clock(), label, keyframe=self._codec.is_keyframe(data))
        with self._changed:
            if waiting.keyframe:
                self._backlog.clear()
            self._backlog.append(waiting)
            self._changed.notify_all()

    def take(self, timeout_s: float) -> Decoded | None:
        """The newest picture that has not been taken yet, or None if none comes in time."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest is not None, timeout_s)
            newest = self._newest
            self._newest = None
        return newest

    def _run(self) -> None:
        in_step = False
        while (frame := self._next()) is not None:
            on_time = self._clock() - frame.received_s <= _MAX_BACKLOG_S
            in_step = frame.keyframe or (in_step and on_time)
            try:
                picture = self._decoder.decode(frame.data) if in_step else None
            except InputError as error:
                self.error = ProtocolError(f"the server's stream is corrupt: {error}")
                return
            if picture is None:
                self._request_keyframe()
                continue
            with self._changed:
                self._newest = Decoded(
                    picture, frame.rtp, frame.received_s, self._clock(), frame.label
                )
                self._changed.notify_all()

    def _next(self) -> _Waiting | None:
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self._closed)
            return None if self._closed else self._backlog.popleft()
