"""Windows' habits with timers and UDP, for the event loops that a test makes."""

import asyncio
import ctypes
import math
import selectors
import struct
import sys
import time
from asyncio import selector_events
from types import SimpleNamespace

TICK_S = 1 / 64
_POWER_THROTTLING = 4
_IGNORE_TIMER_RESOLUTION = 0x4


class Timers:
    """Time that passes only in the event loop's waits, each of which lasts whole ticks.

    A tick is 15.6 ms unless the process asks for less with timeBeginPeriod. Windows 11 ignores
    that request from a process with no window in sight, unless it also opts out of throttling.
    Before Python 3.13, `time.monotonic` moves in steps of 15.6 ms whatever was asked.
    """

    def __init__(self, monkeypatch):
        self.now_s = 100.0
        self.periods_ms = []
        self._throttled = True
        libraries = {
            "winmm": SimpleNamespace(
                timeBeginPeriod=self.periods_ms.append, timeEndPeriod=self.periods_ms.remove
            ),
            "kernel32": SimpleNamespace(SetProcessInformation=self._set_process_information),
        }
        select = selectors.DefaultSelector.select

        def wait(selector, timeout=None):
            if timeout is None:
                return select(selector, None)
            events = select(selector, 0)
            if not events:
                self.now_s += math.ceil(timeout / self._tick_s - 1e-6) * self._tick_s
            return events

        coarse = SimpleNamespace(
            monotonic=lambda: self.now_s // TICK_S * TICK_S,
            get_clock_info=lambda name: SimpleNamespace(resolution=TICK_S),
        )
        monkeypatch.setattr(sys, "platform", "win32")
        monkeypatch.setattr(ctypes, "WinDLL", libraries.get, raising=False)
        monkeypatch.setattr(selectors.DefaultSelector, "select", wait)
        monkeypatch.setattr(asyncio.base_events, "time", coarse)
        for module in list(sys.modules.values()):
            if vars(module).get("now_s") is time.perf_counter:
                monkeypatch.setattr(module, "now_s", lambda: self.now_s)

    @property
    def _tick_s(self):
        if self._throttled or not self.periods_ms:
            return TICK_S
        return min(self.periods_ms) / 1000

    def _set_process_information(self, process, kind, information, size):
        version, control, state = struct.unpack("3I", ctypes.string_at(information, size))
        this_process = process.value == ctypes.c_void_p(-1).value
        if this_process and (kind, version) == (_POWER_THROTTLING, 1):
            self._throttled = not control & ~state & _IGNORE_TIMER_RESOLUTION


class _DeafAfterAnError(selector_events._SelectorDatagramTransport):
    def _read_ready(self):
        try:
            data, address = self._sock.recvfrom(self.max_size)
        except OSError as error:
            self._protocol.error_received(error)
            self._loop._remove_reader(self._sock_fd)
        else:
            self._protocol.datagram_received(data, address)


class ProactorLikeLoop(asyncio.SelectorEventLoop):
    """Like Windows' default loop, it reads no more UDP after an error (CPython's issue 127057)."""

    def _make_datagram_transport(self, sock, protocol, address=None, waiter=None, extra=None):
        return _DeafAfterAnError(self, sock, protocol, address, waiter, extra)
