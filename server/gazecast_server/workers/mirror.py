"""Carries a live source to a worker, so that it is still captured only once."""

import struct
import threading
from collections import deque
from collections.abc import Callable
from typing import IO, NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from gazecast.video.arrays import plane_rows
from gazecast.video.picture import VideoFormat
from gazecast_server.sources.live import LiveFeed, LiveSource

# Kind, a picture's number or a sound packet's length, and that packet's time.
_HEAD = struct.Struct("<cQd")
_PICTURE = b"P"
_SOUND = b"S"
_END = b"E"
_LAYOUT_BYTES = 8
_MAX_WAITING_SOUNDS = 50


class SourceOutline(NamedTuple):
    """What a worker needs to make its own copy of the source."""

    video: VideoFormat
    has_sound: bool
    max_fps: float
    patience_s: float

    @classmethod
    def of(cls, source: LiveSource) -> "SourceOutline":
        """The outline of the listener's source."""
        return cls(
            video=source.format,
            has_sound=source.has_sound,
            max_fps=source.max_fps,
            patience_s=source.patience_s,
        )

    def open(self, pipe: IO[bytes]) -> LiveSource:
        """The worker's copy, once its first picture has come. Raises `EOFError` if none does."""
        return LiveSource(
            self.video,
            _read_picture(pipe, self.video),
            has_sound=self.has_sound,
            max_fps=self.max_fps,
            patience_s=self.patience_s,
        )


class Mirror:
    """The listener's end. A worker that reads slowly gets the newest picture, and delays nobody."""

    def __init__(self, source: LiveSource) -> None:
        self._source = source
        self._wake = threading.Event()
        self._sounds: deque[tuple[bytes, float]] = deque(maxlen=_MAX_WAITING_SOUNDS)
        self._feed: LiveFeed | None = None

    def set_watched(self, *, watched: bool) -> None:
        """Say whether the worker has viewers. Nothing is copied for one that has none."""
        if watched and self._feed is None:
            self._feed = LiveFeed(self._source)
            self._feed.start(self._wake.set, self._on_sound)
        elif not watched and self._feed is not None:
            self._feed.close()
            self._feed = None
        self._wake.set()

    def run(self, pipe: IO[bytes], closing: Callable[[], bool]) -> None:
        """Write to `pipe` until `closing` returns true. Call it on a thread of its own."""
        # The worker numbers its first picture 0. Any other is sent again, with its number.
        sent_number = 0
        _write_picture(pipe, self._source.newest[1])
        told_of_end = False
        while not closing():
            pipe.flush()
            self._wake.wait()
            self._wake.clear()
            ended = self._source.ended  # Read first: the last picture comes before the flag.
            while self._sounds:
                packet, time_s = self._sounds.popleft()
                pipe.write(_HEAD.pack(_SOUND, len(packet), time_s) + packet)
            if self._feed is not None and self._source.newest[0] != sent_number:
                sent_number, picture = self._source.newest
                pipe.write(_HEAD.pack(_PICTURE, sent_number, 0))
                _write_picture(pipe, picture)
            if ended and not told_of_end:
                pipe.write(_HEAD.pack(_END, 0, 0))
                told_of_end = True

    def _on_sound(self, packet: bytes, time_s: float) -> None:
        self._sounds.append((packet, time_s))
        self._wake.set()


def follow(pipe: IO[bytes], source: LiveSource | None) -> None:
    """Publish what a `Mirror` writes, until the listener closes the pipe or dies.

    Without a live source nothing is written, and this only waits for that end.
    """
    if source is None:
        pipe.read()
        return
    try:
        while True:
            kind, count, time_s = _HEAD.unpack(_read_exactly(pipe, _HEAD.size))
            if kind == _PICTURE:
                source.publish(_read_picture(pipe, source.format), number=count)
            elif kind == _SOUND:
                source.publish_sound(_read_exactly(pipe, count), time_s)
            else:
                source.end()
    except EOFError:
        return


def _write_picture(pipe: IO[bytes], picture: av.VideoFrame) -> None:
    """A program's picture may still be in RGB, so each starts with the name of its layout."""
    pipe.write(picture.format.name.encode().ljust(_LAYOUT_BYTES))
    for rows in plane_rows(picture):
        pipe.write(np.ascontiguousarray(rows).data)


def _read_picture(pipe: IO[bytes], video: VideoFormat) -> av.VideoFrame:
    layout = _read_exactly(pipe, _LAYOUT_BYTES).decode().strip()
    picture = av.VideoFrame(video.width, video.height, layout)
    converted = layout == video.pixels
    if converted:
        picture.colorspace = video.colour.matrix
    picture.color_range = ColorRange.MPEG if converted and not video.full_range else ColorRange.JPEG
    for rows in plane_rows(picture):
        rows[:] = np.frombuffer(_read_exactly(pipe, rows.size), np.uint8).reshape(rows.shape)
    return picture


def _read_exactly(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
