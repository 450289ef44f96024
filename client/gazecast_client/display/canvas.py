"""A window that shows a letterboxed picture. SDL wants every call made on the main thread."""

from collections.abc import Sequence

import av
from av.video.reformatter import VideoReformatter

from gazecast.video.picture import UNSPECIFIED, likely_matrix
from gazecast_client.display.viewport import Viewport, letterbox
from gazecast_trackers.desktop.marker_drawing import draw_markers
from gazecast_trackers.desktop.monitor import Monitor
from gazecast_trackers.desktop.sdl import pygame
from gazecast_trackers.markers import Marker

_MIN_SIZE = (320, 180)
_MAX_DESKTOP_SHARE = 0.9


class Canvas:
    window: pygame.Window

    def __init__(self, monitor: Monitor) -> None:
        self.viewport: Viewport | None = None
        self.picture_size = _MIN_SIZE
        self.markers: Sequence[Marker] = ()
        """A head-worn tracker's. Set them before `open`, as they need the whole screen."""
        self._monitor = monitor
        self._pointer: tuple[float, float] | None = None
        self._scaler = VideoReformatter()

    def pointer(self) -> tuple[float, float] | None:
        """In fractions of the screen; None outside the window. Any thread may ask."""
        return self._pointer

    def open(self, title: str, size: tuple[int, int], *, fullscreen: bool) -> None:
        self.picture_size = size
        width, height = (round(side * _MAX_DESKTOP_SHARE) for side in self._monitor.size)
        if size[0] > width or size[1] > height:
            size = letterbox(size, (width, height))[2:]
        size = max(size[0], _MIN_SIZE[0]), max(size[1], _MIN_SIZE[1])
        self.window = pygame.Window(
            title, size, (self._monitor.centred,) * 2, resizable=True, allow_high_dpi=True
        )
        self.window.minimum_size = _MIN_SIZE
        if fullscreen or self.markers:
            self.window.set_fullscreen(desktop=True)

    def locate(self) -> None:
        """After events have been handled, see where the picture and the pointer now are."""
        origin, desktop = self._monitor.origin, self._monitor.size
        left, top = self.window.position[0] - origin[0], self.window.position[1] - origin[1]
        self.viewport = Viewport.of(
            self.picture_size,
            surface=self.window.get_surface().get_size(),
            window=self.window.size,
            position=(left, top),
            desktop=desktop,
        )
        x, y = pygame.mouse.get_pos()
        inside = (left + x) / desktop[0], (top + y) / desktop[1]
        self._pointer = inside if pygame.mouse.get_focused() else None

    def flip(self) -> None:
        """Show what has been drawn, with the markers on top."""
        # In a smaller window the tracker would take them for the screen's corners.
        if self.window.size == self._monitor.size:
            draw_markers(self.window.get_surface(), self.markers)
        self.window.flip()

    def draw(self, picture: av.VideoFrame, border: str) -> pygame.Rect:
        """Returns where it is. It appears when the window is flipped."""
        surface = self.window.get_surface()
        area = pygame.Rect(letterbox(self.picture_size, surface.get_size()))
        if picture.colorspace == UNSPECIFIED:
            picture.colorspace = likely_matrix(*self.picture_size)
        plane = self._scaler.reformat(picture, *area.size, "bgra", threads=1).planes[0]
        image = pygame.image.frombuffer(memoryview(plane), area.size, "BGRA", plane.line_size)
        image.set_alpha(None)  # Copy, do not blend.
        if area.size != surface.get_size():
            surface.fill(border)
        surface.blit(image, area)
        return area
