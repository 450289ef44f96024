"""glibc keeps freed pictures in an arena for each thread, so a server would stay at its peak."""

import ctypes
import sys

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_memory() -> None:
    """Give freed memory back to the system. This does nothing where there is no glibc."""
    if _trim is not None:
        _trim(ctypes.c_size_t(0))
