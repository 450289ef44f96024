"""What glibc does with the memory of pictures that have been freed."""

import ctypes
import os
import sys

from gazecast.video.picture import VideoFormat

_LARGE_ABOVE_PX = 1920 * 1200
# glibc hands large blocks back to the system at once, and each new picture then takes a page fault
# for every 4 kB. These keep them in one heap instead. Other C libraries ignore them.
_REUSE_LARGE_BLOCKS = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": "400000000",
}

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def environment_for(video: VideoFormat) -> dict[str, str]:
    """The environment of a process that will handle such pictures. The user's own values stand."""
    is_large = video.width * video.height > _LARGE_ABOVE_PX
    defaults = _REUSE_LARGE_BLOCKS if is_large else {}
    return {**defaults, **os.environ}


def release_memory() -> None:
    """Give freed memory back to the system, or a server would stay at its peak.

    This does nothing where there is no glibc.
    """
    if _trim is not None:
        _trim(ctypes.c_size_t(0))
