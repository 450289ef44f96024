"""The one kind of event loop that gazecast runs on, whatever the system.

Windows' default loop will not do. It stops reading a UDP socket for good after one error, such
as a packet to a closed port (CPython's issues 91227 and 127057). Its timers also move in steps
of 15.6 ms, and gaze is polled every millisecond.
"""

import asyncio
import contextlib
import ctypes
import struct
import sys
import time
from collections.abc import Coroutine, Iterator
from typing import Any, TypeVar

from gazecast.clock import now_s

T = TypeVar("T")

_TIMER_PERIOD_MS = 1
# From Windows' processthreadsapi.h.
_CURRENT_PROCESS = -1
_POWER_THROTTLING = 4
_POWER_THROTTLING_VERSION = 1
_IGNORE_TIMER_RESOLUTION = 0x4


class EventLoop(asyncio.SelectorEventLoop):
    """A selector loop on gazecast's clock. Run it with `run`."""

    def __init__(self) -> None:
        super().__init__()
        # asyncio lets a timer fire this much early.
        self._clock_resolution = time.get_clock_info("perf_counter").resolution

    def time(self) -> float:
        """The time by which timers are set, in seconds."""
        return now_s()


def run(coroutine: Coroutine[Any, Any, T], loop: EventLoop | None = None) -> T:
    """Like `asyncio.run`, on `loop` or on a new one. The loop is closed afterwards."""
    with _fine_timers(), asyncio.Runner(loop_factory=lambda: loop or EventLoop()) as runner:
        return runner.run(coroutine)


@contextlib.contextmanager
def _fine_timers() -> Iterator[None]:
    """Have Windows end this process's waits to the millisecond, as other systems do anyway."""
    if sys.platform == "win32":
        # Windows 11 ignores the request from a process with no window in sight, unless this
        # is switched off. Earlier versions refuse the call, and do not need it.
        switched_on = 0
        state = struct.pack("3I", _POWER_THROTTLING_VERSION, _IGNORE_TIMER_RESOLUTION, switched_on)
        ctypes.WinDLL("kernel32").SetProcessInformation(
            ctypes.c_void_p(_CURRENT_PROCESS), _POWER_THROTTLING, state, len(state)
        )
        multimedia = ctypes.WinDLL("winmm")
        multimedia.timeBeginPeriod(_TIMER_PERIOD_MS)
        try:
            yield
        finally:
            multimedia.timeEndPeriod(_TIMER_PERIOD_MS)
    else:
        yield
