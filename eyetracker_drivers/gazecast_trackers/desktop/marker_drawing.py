"""Draws a tracker's markers in a pygame window."""

import functools
from collections.abc import Iterable

from gazecast_trackers.desktop.sdl import pygame
from gazecast_trackers.markers import Marker


def draw_markers(surface: pygame.Surface, markers: Iterable[Marker]) -> None:
    """Draw `markers` on a surface that fills the whole screen."""
    for marker in markers:
        left, top, _, _ = marker.place(surface.get_size())
        surface.blit(_image(marker, surface.get_size()), (left, top))


@functools.lru_cache(maxsize=32)
def _image(marker: Marker, screen_px: tuple[int, int]) -> pygame.Surface:
    _, _, width, height = marker.place(screen_px)
    return pygame.image.frombytes(marker.pixels(screen_px).tobytes(), (width, height), "RGB")
