"""Whether there is a screen, and where on the desktop each one is."""

import os
import sys
from typing import NamedTuple

from gazecast.errors import InputError
from gazecast_trackers.desktop.sdl import pygame

_BLIND_DRIVERS = ("dummy", "offscreen")


def display_available() -> bool:
    """Whether a window would be seen. A driver named in SDL_VIDEODRIVER is taken on trust."""
    chosen = os.environ.get("SDL_VIDEODRIVER")
    desktop = chosen or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform == "linux" and not desktop:
        return False
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return bool(chosen) or pygame.display.get_driver() not in _BLIND_DRIVERS


class Monitor(NamedTuple):
    """In the desktop's units."""

    origin: tuple[int, int]
    size: tuple[int, int]
    centred: int
    """The position that asks SDL to centre a window on this monitor."""

    @classmethod
    def numbered(cls, number: int) -> "Monitor":
        """Counted from 1, the primary. Raises `InputError` if there is no such monitor."""
        if not display_available():
            raise InputError("there is no display to open a window on; add --headless")
        sizes = pygame.display.get_desktop_sizes()
        if not 1 <= number <= len(sizes):
            raise InputError(f"there is no display {number}; --display goes up to {len(sizes)}")
        width, height = sizes[number - 1]
        centred = pygame.WINDOWPOS_CENTERED | (number - 1)
        # pygame does not give a monitor's origin, but a centred window shows it.
        probe = pygame.Window(size=(width, height), position=(centred, centred), hidden=True)
        origin = probe.position
        probe.destroy()
        return cls(origin, (width, height), centred)
