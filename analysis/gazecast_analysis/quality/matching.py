"""Which frame of a test stands for which picture of its reference.

Usually they go by their numbers. But `encode` adds refreshes while a picture is held, and then
they go by their times.
"""

import itertools
import logging
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from gazecast.errors import InputError
from gazecast.video.picture import Frame, Source
from gazecast_analysis.encode import HELD_S

# Matroska keeps whole milliseconds.
_SAME_TIME_S = 0.002

log = logging.getLogger(__name__)


class Extent(NamedTuple):
    """What reading a video through tells."""

    frames: int
    last_s: float
    """When the last frame appears."""
    holds: bool
    """Whether any picture stays up for long enough to be refreshed."""


class Matching(NamedTuple):
    """How two videos are paired."""

    frames: int
    """How many of the test's are judged."""
    by_time: bool
    still: bool
    """Whether the reference is a single picture."""


def extent(source: Source, limit: int | None) -> Extent:
    """Read at most `limit` frames."""
    result = Extent(frames=0, last_s=0.0, holds=False)
    with closing(source.frames()) as frames:
        for frame in itertools.islice(frames, limit):
            holds = result.holds or frame.duration_s > HELD_S
            result = Extent(frames=result.frames + 1, last_s=frame.time_s, holds=holds)
    return result


def match(
    reference: Source, test: Source, names: tuple[Path, Path], max_frames: int | None
) -> Matching:
    """Pair the reference's first `max_frames`. Raises `InputError` if the lengths do not fit."""
    limit = max_frames + 1 if max_frames else None
    ours = extent(reference, limit)
    theirs = extent(test, limit)
    pictures = min(ours.frames, max_frames or ours.frames)
    still = ours.frames == 1
    if ours.holds and not still:
        with_refreshes = _count_by_time(reference, test, pictures)
        if with_refreshes > pictures:
            return Matching(frames=with_refreshes, by_time=True, still=False)

    if min(theirs.frames, max_frames or theirs.frames) != pictures:
        if limit in (ours.frames, theirs.frames):  # The message should give their whole lengths.
            ours = extent(reference, None)
            theirs = extent(test, None)
        raise InputError(
            f"{names[0]} has {ours.frames} frames but {names[1]} has {theirs.frames}; if they "
            f"start together, add --frames {min(ours.frames, theirs.frames)}"
        )
    drift_s = abs(ours.last_s - theirs.last_s)
    if ours.frames == theirs.frames and drift_s > max(0.05 * ours.last_s, 0.1):
        log.warning("the two play at different speeds; frames are paired by their numbers")
    return Matching(frames=pictures, by_time=False, still=still)


def matched(
    reference: Source, test: Source, matching: Matching
) -> Generator[tuple[Frame, Frame, bool]]:
    """Yield the reference's frame, the test's, and whether that one is a refresh.

    The reference's has the time and the duration that the two are judged at.
    """
    if matching.by_time:
        with closing(_by_time(reference, test)) as frames:
            for ours, theirs, is_refresh in itertools.islice(frames, matching.frames):
                left_s = ours.time_s + ours.duration_s - theirs.time_s
                duration_s = min(theirs.duration_s, left_s)
                yield Frame(ours.picture, theirs.time_s, duration_s), theirs, is_refresh
    else:
        with closing(reference.frames()) as originals, closing(test.frames()) as tests:
            for ours, theirs in itertools.islice(
                zip(originals, tests, strict=False), matching.frames
            ):
                yield ours, theirs, False


def _count_by_time(reference: Source, test: Source, pictures: int) -> int:
    """How many of the test's frames stand for the first `pictures`. 0 if one of those has none."""
    frames = 0
    found = 0
    with closing(_by_time(reference, test)) as pairs:
        for _, _, is_refresh in pairs:
            if found == pictures and not is_refresh:
                break
            frames += 1
            found += not is_refresh
    return frames if found == pictures else 0


def _by_time(reference: Source, test: Source) -> Generator[tuple[Frame, Frame, bool]]:
    """As `matched`, until a frame neither starts with a picture nor falls within a held one."""
    with closing(reference.frames()) as originals, closing(test.frames()) as tests:
        shown = None
        coming = next(originals, None)
        for frame in tests:
            if coming is not None and abs(frame.time_s - coming.time_s) <= _SAME_TIME_S:
                shown = coming
                coming = next(originals, None)
                yield shown, frame, False
            elif shown is not None and _is_held_at(shown, frame.time_s):
                yield shown, frame, True
            else:
                return


def _is_held_at(frame: Frame, time_s: float) -> bool:
    return frame.duration_s > HELD_S and time_s < frame.time_s + frame.duration_s
