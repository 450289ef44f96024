"""A window that shows a letterboxed picture. SDL wants every call made on the main thread."""

from collections.abc import Sequence

from av.video.reformatter import VideoReformatter

from gazecast.codecs.codec import Picture, assembled
from gazecast.video.picture import UNSPECIFIED, likely_matrix
from gazecast_client.display.graphics import GraphicsCard
from gazecast_client.display.viewport import Viewport, letterbox
from gazecast_trackers.desktop.marker_drawing import draw_markers
from gazecast_trackers.desktop.monitor import Monitor
from gazecast_trackers.desktop.sdl import pygame
from gazecast_trackers.markers import Marker

_MIN_SIZE = (320, 180)
_MAX_DESKTOP_SHARE = 0.9


class Canvas:
    """Call `open`. Then for each picture call `draw`, draw on `surface` if you like, and `flip`."""

    window: pygame.Window

    def __init__(self, monitor: Monitor) -> None:
        self.viewport: Viewport | None = None
        self.picture_size = _MIN_SIZE
        self.markers: Sequence[Marker] = ()
        """A head-worn tracker's. Set them before `open`, as they need the whole screen."""
        self._monitor = monitor
        self._pointer: tuple[float, float] | None = None
        self._scaler = VideoReformatter()
        self._card: GraphicsCard | None = None

    def pointer(self) -> tuple[float, float] | None:
        """In fractions of the screen; None outside the window. Any thread may ask."""
        return self._pointer

    def open(
        self, title: str, size: tuple[int, int], *, fullscreen: bool, packed: bool = False
    ) -> None:
        """Open the window for pictures of this size.

        If they will come `packed`, the graphics card puts them together, where there is one.
        """
        self.picture_size = size
        width, height = (round(side * _MAX_DESKTOP_SHARE) for side in self._monitor.size)
        if size[0] > width or size[1] > height:
            size = letterbox(size, (width, height))[2:]
        size = max(size[0], _MIN_SIZE[0]), max(size[1], _MIN_SIZE[1])
        self.window = pygame.Window(
            title, size, (self._monitor.centred,) * 2, resizable=True, allow_high_dpi=True
        )
        self.window.minimum_size = _MIN_SIZE
        if packed:
            self._card = GraphicsCard.open(self.window)
        if fullscreen or self.markers:
            self.window.set_fullscreen(desktop=True)

    def close(self) -> None:
        """Let go of the graphics card, which must happen before SDL is shut down."""
        self._card = None

    @property
    def size_px(self) -> tuple[int, int]:
        """The window's size in pixels, which on a dense screen is more than its size."""
        return self.window.get_surface().get_size() if self._card is None else self._card.size

    def surface(self) -> pygame.Surface:
        """What to draw on, over the picture."""
        return self.window.get_surface() if self._card is None else self._card.overlay()

    def locate(self) -> None:
        """After events have been handled, see where the picture and the pointer now are."""
        desktop = self._monitor.size
        left = self.window.position[0] - self._monitor.origin[0]
        top = self.window.position[1] - self._monitor.origin[1]
        self.viewport = Viewport.of(
            self.picture_size,
            surface=self.size_px,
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
        if self.markers and self.window.size == self._monitor.size:
            draw_markers(self.surface(), self.markers)
        if self._card is None:
            self.window.flip()
        else:
            self._card.present()

    def draw(self, picture: Picture, border: str) -> pygame.Rect:
        """Draw a picture with a border of this colour, and return where it is."""
        area = pygame.Rect(letterbox(self.picture_size, self.size_px))
        if self._card is not None:
            self._card.draw(picture, area, border)
            return area
        frame = assembled(picture, area.size)
        if frame.colorspace == UNSPECIFIED:
            frame.colorspace = likely_matrix(*self.picture_size)
        plane = self._scaler.reformat(frame, *area.size, "bgra", threads=1).planes[0]
        image = pygame.image.frombuffer(memoryview(plane), area.size, "BGRA", plane.line_size)
        image.set_alpha(None)  # Copy, do not blend.
        surface = self.window.get_surface()
        if area.size != surface.get_size():
            surface.fill(border)
        surface.blit(image, area)
        return area
