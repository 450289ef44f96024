"""The desktop's pointer as a driver, for programs whose window is not gazecast's.

It runs in a worker, so that it can neither disturb that program's toolkit nor take its events.
"""

import ctypes
import math
import os
import time
from collections.abc import Mapping

from gazecast.errors import InputError
from gazecast_trackers.desktop.monitor import Monitor, display_available
from gazecast_trackers.desktop.sdl import pygame
from gazecast_trackers.devices.device import Device, DeviceError, Sample, now_s

_INTERVAL_S = 0.004


class DesktopPointer(Device):
    """Gaze is wherever the pointer is on one monitor, and lost while it is on another."""

    options = ("display",)

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        os.environ["SDL_MAC_BACKGROUND_APP"] = "1"  # Otherwise it would take the keyboard.
        if not display_available():
            raise DeviceError("there is no desktop, and so no pointer; use the tracker 'sim'")
        try:
            self._monitor = Monitor.numbered(int(options["display"]))
        except InputError as error:
            raise DeviceError(str(error)) from error
        self._position = _X11Pointer() if pygame.display.get_driver() == "x11" else _sdl_pointer

    def read(self) -> list[Sample]:
        """One sample, moving or not: silence would look like a stalled tracker."""
        time.sleep(_INTERVAL_S)
        pygame.event.clear()
        desktop_x, desktop_y = self._position()
        left, top = self._monitor.origin
        width, height = self._monitor.size
        x = (desktop_x - left) / width
        y = (desktop_y - top) / height
        if not (0 <= x < 1 and 0 <= y < 1):
            return [(now_s(), math.nan, math.nan)]
        return [(now_s(), x, y)]


def _sdl_pointer() -> tuple[int, int]:
    return pygame.mouse.get_pos(desktop=True)


class _X11Pointer:
    """Asks the X server itself, because SDL misses a pointer that a program has moved."""

    def __init__(self) -> None:
        self._xlib = ctypes.CDLL("libX11.so.6")
        self._xlib.XOpenDisplay.restype = ctypes.c_void_p
        self._xlib.XDefaultRootWindow.restype = ctypes.c_ulong
        self._display = ctypes.c_void_p(self._xlib.XOpenDisplay(None))
        self._root = ctypes.c_ulong(self._xlib.XDefaultRootWindow(self._display))

    def __call__(self) -> tuple[int, int]:
        x = ctypes.c_int()
        y = ctypes.c_int()
        unused = ctypes.byref(ctypes.c_ulong())
        self._xlib.XQueryPointer(
            self._display,
            self._root,
            unused,
            unused,
            ctypes.byref(x),
            ctypes.byref(y),
            unused,
            unused,
            unused,
        )
        return x.value, y.value
