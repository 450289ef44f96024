"""A reference and a test, as pairs of luma (brightness) planes."""

import itertools
import math
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation
from numpy.typing import NDArray

from gazecast.codecs.registry import open_own_file
from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.video.convert import Converter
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
from gazecast_analysis.quality.matching import extent, match, matched

Luma = NDArray[np.float32]
"""Shape (height, width)."""

_RGB_WEIGHTS = np.array((0.299, 0.587, 0.114), np.float32)
# A still picture is judged at looks this far apart, or further if there would be too many.
_STILL_STEP_S = 0.02
_MAX_STILL_LOOKS = 1500


def open_video(path: Path, *, exact: bool = False) -> Source:
    """The pictures of any file that FFmpeg or gazecast can decode. `exact` is `VideoFile`'s."""
    return open_own_file(path) or VideoFile(path, sound=False, exact=exact)


def video_bytes(path: Path, frames: int) -> int:
    """What the first `frames` pictures take in the file, without its sound."""
    own = open_own_file(path)
    if own is None:
        return sum(itertools.islice(VideoFile(path, sound=False).packet_sizes(), frames))
    extent(own, frames)
    return own.bytes_read


class Pair(NamedTuple):
    """One frame of the test, and the reference's picture that it stands for."""

    picture: av.VideoFrame
    """The reference's, in yuv420p."""
    original: Luma
    test: Luma
    time_s: float
    duration_s: float
    is_refresh: bool
    """Whether the pair before had the same reference."""
    looks: list[tuple[Points, Screen]]
    """Where each viewer looked halfway through it, or throughout a still picture."""


class Comparison:
    """Two files that show the same pictures, and the people who watched.

    Making one reads both through, so that a mismatch raises `InputError` before any slow work.
    """

    def __init__(
        self,
        reference: VideoFile,
        test: Path,
        viewers: Sequence[Recording],
        max_frames: int | None = None,
    ) -> None:
        """Only the reference's first `max_frames` count."""
        self.format = reference.format
        self.viewers = viewers
        self._screens = [viewer.geometry.screen() for viewer in viewers]
        self._reference = reference
        self._test = open_video(test)
        self._require_same_size(reference.path, test)
        self._matching = match(reference, self._test, (reference.path, test), max_frames)
        self.frames = self._matching.frames
        """How many pairs there are."""
        self.still = self._matching.still
        self.test_bytes = video_bytes(test, self.frames)
        self._still_lumas = None
        if self.still:
            # Read in their own layout of pixels, so that no conversion is judged with them.
            size = (self.format.width, self.format.height)
            exact = VideoFile(reference.path, size=size, sound=False, exact=True)
            self._still_lumas = (
                self._first_luma(exact),
                self._first_luma(open_video(test, exact=True)),
            )

    def pairs(self) -> Generator[Pair]:
        """Read both files again from the start."""
        video = self._test.format
        converter = Converter(VideoFormat(video.width, video.height, video.fps, video.colour))
        with closing(matched(self._reference, self._test, self._matching)) as frames:
            for frame, test, is_refresh in frames:
                original, luma = self._still_lumas or (
                    self.luma(frame.picture),
                    self.luma(converter.convert(test.picture)),
                )
                points = [self._looks(viewer, frame) for viewer in self.viewers]
                yield Pair(
                    picture=frame.picture,
                    original=original,
                    test=luma,
                    time_s=frame.time_s,
                    duration_s=frame.duration_s,
                    is_refresh=is_refresh,
                    looks=list(zip(points, self._screens, strict=True)),
                )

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

    def _looks(self, viewer: Recording, frame: Frame) -> Points:
        if not self.still:
            return looks(viewer, np.array([frame.time_s + frame.duration_s / 2]))
        first_s = float(viewer.time_s[0])
        last_s = float(viewer.time_s[-1])
        count = min(math.ceil((last_s - first_s) / _STILL_STEP_S) or 1, _MAX_STILL_LOOKS)
        return looks(viewer, np.linspace(first_s, last_s, 2 * count + 1)[1::2])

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
