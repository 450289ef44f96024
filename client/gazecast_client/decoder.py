"""Decodes on a thread of its own, and offers only the newest picture."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Self

import av

from gazecast.clock import now_s
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.codecs.wavelet.frames import decode_frame
from gazecast.errors import GazecastError, InputError, ProtocolError
from gazecast.video.picture import VideoFormat

# A machine that falls this far behind starts again from a keyframe instead of catching up.
_MAX_BACKLOG_S = 0.5


class Decoded(NamedTuple):
    picture: av.VideoFrame
    rtp: int
    received_s: float
    decoded_s: float


class Decoder:
    """A context manager. Every H.264 frame is decoded, as later ones depend on it."""

    def __init__(self, request_keyframe: Callable[[], None]) -> None:
        self.wavelet: VideoFormat | None = None
        """Set this before the first frame of a wavelet stream."""
        self.error: GazecastError | None = None
        self._request_keyframe = request_keyframe
        self._changed = threading.Condition()
        self._backlog: deque[tuple[bytes, int, float]] = deque()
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

    def put(self, data: bytes, rtp: int) -> None:
        with self._changed:
            if self.wavelet is not None:  # Each frame stands alone.
                self._backlog.clear()
            self._backlog.append((data, rtp, now_s()))
            self._changed.notify_all()

    def take(self, timeout_s: float) -> Decoded | None:
        """The newest picture that has not been taken yet."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest is not None, timeout_s)
            newest, self._newest = self._newest, None
        return newest

    def _run(self) -> None:
        context = av.CodecContext.create("h264", "r")
        context.thread_type = "SLICE"  # Frame threads would each hold a picture back.
        synchronised = False
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog or self._closed)
                if self._closed:
                    return
                data, rtp, arrived_s = self._backlog.popleft()
            try:
                if self.wavelet is not None:
                    pictures = [decode_frame(data, self.wavelet)[0]]
                else:
                    on_time = now_s() - arrived_s <= _MAX_BACKLOG_S
                    synchronised = is_keyframe(data) or (synchronised and on_time)
                    pictures = context.decode(av.Packet(data)) if synchronised else []
            except av.FFmpegError:
                pictures = []
            except InputError as error:
                self.error = ProtocolError(f"the server's stream is corrupt: {error}")
                return
            if not pictures:
                self._request_keyframe()
                continue
            with self._changed:
                self._newest = Decoded(pictures[-1], rtp, arrived_s, now_s())
                self._changed.notify_all()
