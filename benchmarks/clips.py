"""A clip in memory, and how good a coding of it is, by the product's own measures."""

import itertools
import math

import numpy as np

from gazecast.video.file import VideoFile
from gazecast.video.picture import plane_array
from gazecast_analysis.looks import looks
from gazecast_analysis.quality.fidelity import squared_errors
from gazecast_analysis.quality.pooling import Pool


class Footage:
    """The first `frames` pictures of a video, taken to be evenly spaced."""

    def __init__(self, path, frames, size=(None, None)):
        source = VideoFile(path, size=size, sound=False)
        self.video = source.format
        self.pictures = [frame.picture for frame in itertools.islice(source.frames(), frames)]

    def kbps(self, frames):
        """The bitrate of coded frames, one for each picture."""
        return sum(map(len, frames)) * 8 * self.video.fps / len(frames) / 1000

    def looks(self, recording):
        """Where the viewer looked halfway through each picture. NaN if they saw nothing."""
        return looks(recording, (np.arange(len(self.pictures)) + 0.5) / self.video.fps)

    def luma(self, picture):
        """Without the row or column that H.264 adds to an odd size."""
        return plane_array(picture.planes[0])[: self.video.height, : self.video.width]

    def psnrs(self, pictures, recordings):
        """For each viewer, the PSNR of `pictures` at gaze and weighted, as `quality` gives it."""
        pools = [Pool(self.video.width, self.video.height, maps=1) for _ in recordings]
        points = [self.looks(recording) for recording in recordings]
        for index, pair in enumerate(zip(self.pictures, pictures, strict=True)):
            original, test = (self.luma(picture).astype(np.float32) for picture in pair)
            errors = squared_errors(original, test)[None]
            for pool, own, recording in zip(pools, points, recordings, strict=True):
                pool.add(errors, own[index : index + 1], recording.geometry.screen())
        return [pool.psnrs(0) for pool in pools]


def saving(kbps, score, ladder_kbps, ladder_scores):
    """Per cent saved against a ladder, worst rung first, at equal score. Its ends are extended."""
    rising = np.maximum.accumulate(ladder_scores)
    low = int(np.clip(rising.searchsorted(score) - 1, 0, len(rising) - 2))
    rise = rising[low + 1] - rising[low]
    if not rise > 0:
        return math.nan
    share = (score - rising[low]) / rise
    return 100 * (
        1 - kbps / (ladder_kbps[low] * (ladder_kbps[low + 1] / ladder_kbps[low]) ** share)
    )
