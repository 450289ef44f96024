"""A video with its detail attenuated outside the volumes of interest."""

import itertools
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from gazecast.attention.volumes import Volumes
from gazecast.filters.bands import attenuate
from gazecast.maps.activity import Activity
from gazecast.video.lossless import write_lossless
from gazecast.video.picture import Frame, Source
from gazecast.vision.interest import resampled

# A block is spared if it changes in fewer frames than the first share, and not from the second.
_STILL = 0.2
_MOVING = 0.6


class Filtered:
    """A source, like the one that it wraps.

    With `spare_still`, what does not move is left alone: it is paid for once, and filtering it
    by volumes that move would make it cost bits in every frame.
    """

    def __init__(
        self, source: Source, volumes: Path, strength: float = 1.0, *, spare_still: bool = True
    ) -> None:
        self.format = source.format
        self.soundtrack = source.soundtrack
        self._source = source
        self._volumes = volumes
        self._strength = strength
        self._spare_still = spare_still

    def frames(self) -> Generator[Frame]:
        """Play from the start, with each picture filtered."""
        volumes = Volumes(self._volumes)
        activity = Activity(self.format)
        with closing(self._source.frames()) as frames:
            following = next(frames, None)
            if following is not None:
                activity.add(following.picture)
            # One picture ahead, so that the first already knows what moves.
            while following is not None:
                frame = following
                following = next(frames, None)
                if following is not None:
                    activity.add(following.picture)
                interest = volumes.at(frame.time_s - frame.pass_s)
                if self._spare_still:
                    share = activity.changes_per_s / self.format.fps
                    moving = np.clip((share - _STILL) / (_MOVING - _STILL), 0, 1)
                    neglect = moving * resampled(1 - interest, *moving.shape)
                    interest = np.asarray(1 - neglect, np.float32)
                yield frame._replace(picture=attenuate(frame.picture, interest, self._strength))


def save_lossless(
    source: Source,
    output: Path,
    *,
    max_frames: int | None = None,
    progress: Callable[[Frame], None] = lambda frame: None,
) -> int:
    """Write the pictures, without their sound, and return how many there were."""
    count = 0
    with ExitStack() as stack:
        write = stack.enter_context(write_lossless(output, source.format))
        for frame in itertools.islice(stack.enter_context(closing(source.frames())), max_frames):
            write(frame)
            progress(frame)
            count += 1
    return count
