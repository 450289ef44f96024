"""Keeps a stream in files as it comes. A file that cannot be written loses no other."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import av

from gazecast.codecs.codec import FrameWriter
from gazecast.codecs.opus import OpusTrack
from gazecast.errors import GazecastError
from gazecast.wire import messages
from gazecast_client.timings import write_timings


class Saver:
    """A context manager. Its files appear when it is left without an exception."""

    def __init__(
        self, video: Path | None = None, timings: Path | None = None, *, any_suffix: bool = False
    ) -> None:
        """Save the frames and sound in `video`, and each frame's stages in `timings`.

        With `any_suffix`, the video's suffix is changed to suit the stream's codec.
        """
        self.video = video
        self.timings = timings
        self._any_suffix = any_suffix
        self.error: GazecastError | None = None
        """The first failure to write. That file is dropped, and the other goes on."""
        self._video_file = contextlib.ExitStack()
        self._timings_file = contextlib.ExitStack()
        self._writer: FrameWriter | None = None
        self._sound: OpusTrack | None = None
        self._write_timing: Callable[[messages.Timing], None] | None = None

    def __enter__(self) -> "Saver":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        for file in (self._video_file, self._timings_file):
            self._finish(file, error)

    def open(self, welcome: messages.Welcome) -> None:
        """Start the files for this stream. Raises `InputError` if one cannot be made."""
        codec, video = welcome.stream()
        self._is_keyframe = codec.is_keyframe
        self._period_s = 1 / welcome.fps
        if self.video is not None:
            path = self.video.with_suffix(codec.suffix) if self._any_suffix else self.video
            self._writer = self._video_file.enter_context(codec.write_file(path, video))
            if welcome.sound and self._writer.container is not None:
                self._sound = OpusTrack(self._writer.container)
        if self.timings is not None:
            self._write_timing = self._timings_file.enter_context(write_timings(self.timings))

    def add_frame(self, data: bytes, time_s: float) -> None:
        """Save a frame. Those before the first keyframe could not be decoded, and are left out."""
        if self._writer is not None and (self._writer.frames or self._is_keyframe(data)):
            with self._writing_video():
                self._writer.write(data, time_s, self._period_s)

    def add_sound(self, packet: bytes, time_s: float) -> None:
        """Save an Opus packet, once the first frame is in."""
        if self._sound is not None and self._writer is not None and self._writer.frames:
            with self._writing_video():
                self._sound.write(packet, time_s)

    def add_timing(self, timing: messages.Timing) -> None:
        """Save one frame's stages."""
        if self._write_timing is None:
            return
        try:
            self._write_timing(timing)
        except OSError as error:
            self._write_timing = None
            self._give_up(self._timings_file, "timings", error)

    @contextlib.contextmanager
    def _writing_video(self) -> Iterator[None]:
        try:
            yield
        except (OSError, av.FFmpegError) as error:
            self._writer = None
            self._give_up(self._video_file, "video", error)

    def _give_up(
        self, file: contextlib.ExitStack, what: str, error: OSError | av.FFmpegError
    ) -> None:
        # Raised here, the error would only end the task that receives packets.
        self.error = self.error or GazecastError(f"cannot save the {what}: {error.strerror}")
        self._finish(file, self.error)

    def _finish(self, file: contextlib.ExitStack, cause: BaseException | None) -> None:
        """With a `cause`, the unfinished file is removed instead."""
        try:
            if cause is None:
                file.close()
            else:
                file.__exit__(type(cause), cause, cause.__traceback__)
        except GazecastError as error:
            self.error = self.error or error
        except (OSError, av.FFmpegError) as error:
            self.error = self.error or GazecastError(f"cannot finish a file: {error.strerror}")
