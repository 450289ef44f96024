"""A reference and a test, as pairs of luma (brightness) planes."""

import itertools
import logging
import math
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation
from numpy.typing import NDArray

from gazecast.codecs.registry import open_own_file
from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.video.convert import Converter, Size
from gazecast.video.file import VideoFile
from gazecast.video.picture import (
    UNSPECIFIED,
    Frame,
    Source,
    VideoFormat,
    likely_matrix,
    plane_array,
)
from gazecast_analysis.looks import Points, looks

Luma = NDArray[np.float32]
"""Shape (height, width)."""

_RGB_WEIGHTS = np.array((0.299, 0.587, 0.114), np.float32)
# A still picture is judged at looks this far apart, or further if there would be too many.
_STILL_STEP_S = 0.02
_MAX_STILL_LOOKS = 1500

log = logging.getLogger(__name__)


def open_video(path: Path, *, exact: bool = False) -> Source:
    """The pictures of any file that FFmpeg or gazecast can decode. `exact` is `VideoFile`'s."""
    return open_own_file(path) or VideoFile(path, sound=False, exact=exact)


def video_bytes(path: Path, frames: int) -> int:
    """What the first `frames` pictures take in the file, without its sound."""
    own = open_own_file(path)
    if own is None:
        return sum(itertools.islice(VideoFile(path, sound=False).packet_sizes(), frames))
    _extent(own, frames)
    return own.bytes_read


class Comparison:
    """Two files that show the same pictures.

    Making one reads both through, so that a mismatch raises `InputError` before any slow work.
    """

    def __init__(
        self, reference: Path, test: Path, max_frames: int | None = None, size: Size = (None, None)
    ) -> None:
        """Only the first `max_frames` count. The reference is scaled to `size`."""
        self._reference = VideoFile(reference, size=size, sound=False)
        self._test = open_video(test)
        self.format = self._reference.format
        self._require_same_size(reference, test)
        self.frames, self.still = self._common_length(reference, test, max_frames)
        self.test_bytes = video_bytes(test, self.frames)
        if self.still:
            # Read in their own layout of pixels, so that no conversion is judged with them.
            exact = VideoFile(reference, size=size, sound=False, exact=True)
            self._still_original = self._first_luma(exact)
            self._still_test = self._first_luma(open_video(test, exact=True))

    def originals(self) -> Generator[tuple[Frame, Luma]]:
        """Each of the reference's frames, in yuv420p, and its luma."""
        with closing(self._reference.frames()) as frames:
            for frame in itertools.islice(frames, self.frames):
                yield frame, self._still_original if self.still else self.luma(frame.picture)

    def pairs(self) -> Iterator[tuple[Frame, Luma, Luma]]:
        """As `originals`, with the test's luma as well."""
        video = self._test.format
        converter = Converter(VideoFormat(video.width, video.height, video.fps, video.colour))
        with closing(self.originals()) as originals, closing(self._test.frames()) as tests:
            for (frame, original), test in zip(originals, tests, strict=False):
                if self.still:
                    yield frame, original, self._still_test
                else:
                    yield frame, original, self.luma(converter.convert(test.picture))

    def looks(self, viewer: Recording, frame: Frame) -> Points:
        """Where the viewer looked halfway through a frame, or throughout a still picture."""
        if not self.still:
            return looks(viewer, np.array([frame.time_s + frame.duration_s / 2]))
        first_s = float(viewer.time_s[0])
        last_s = float(viewer.time_s[-1])
        count = min(math.ceil((last_s - first_s) / _STILL_STEP_S) or 1, _MAX_STILL_LOOKS)
        return looks(viewer, np.linspace(first_s, last_s, 2 * count + 1)[1::2])

    def luma(self, picture: av.VideoFrame) -> Luma:
        """A video's is as coded, from 16 to 235. A still's is taken from its RGB, from 0 to 255."""
        kept = np.s_[: self.format.height, : self.format.width]
        full = picture.color_range == ColorRange.JPEG and picture.format.name.startswith("yuv")
        if not self.still or full or picture.format.name == "gray":
            return plane_array(picture.planes[0])[kept].astype(np.float32)
        if picture.colorspace == UNSPECIFIED and not picture.format.is_rgb:
            picture.colorspace = likely_matrix(picture.width, picture.height)
        precise = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
        return picture.to_ndarray(format="rgb24", interpolation=precise)[kept] @ _RGB_WEIGHTS

    def _first_luma(self, source: Source) -> Luma:
        with closing(source.frames()) as frames:
            return self.luma(next(frames).picture)

    def _require_same_size(self, reference: Path, test: Path) -> None:
        ours = (self.format.width, self.format.height)
        theirs = (self._test.format.width, self._test.format.height)
        # H.264 repeats the last row or column of an odd size.
        if theirs not in (ours, self.format.coded_size):
            our_size = "{}x{}".format(*ours)
            their_size = "{}x{}".format(*theirs)
            raise InputError(
                f"{reference} is {our_size} but {test} is {their_size}; to scale the first as "
                f"encode does, add --size {their_size}"
            )

    def _common_length(
        self, reference: Path, test: Path, max_frames: int | None
    ) -> tuple[int, bool]:
        """How many frames are compared, and whether the reference is a still picture."""
        limit = max_frames + 1 if max_frames else None
        ours, our_last_s = _extent(self._reference, limit)
        theirs, their_last_s = _extent(self._test, limit)
        frames = min(ours, max_frames or ours)
        if min(theirs, max_frames or theirs) != frames:
            if limit in (ours, theirs):  # The message should give their whole lengths.
                ours, _ = _extent(self._reference, None)
                theirs, _ = _extent(self._test, None)
            raise InputError(
                f"{reference} has {ours} frames but {test} has {theirs}; if they start together, "
                f"add --frames {min(ours, theirs)}"
            )
        if ours == theirs and abs(our_last_s - their_last_s) > max(0.05 * our_last_s, 0.1):
            log.warning("the two play at different speeds; frames are paired by their numbers")
        return frames, ours == 1


def _extent(source: Source, limit: int | None) -> tuple[int, float]:
    """How many frames there are, and when the last appears."""
    count = 0
    last_s = 0.0
    with closing(source.frames()) as frames:
        for frame in itertools.islice(frames, limit):
            count += 1
            last_s = frame.time_s
    return count, last_s
