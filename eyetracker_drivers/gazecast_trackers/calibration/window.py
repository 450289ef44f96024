"""The full-screen window of calibration and validation."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import Any

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast_trackers.desktop.marker_drawing import draw_markers
from gazecast_trackers.desktop.monitor import Monitor, display_available
from gazecast_trackers.desktop.sdl import pygame
from gazecast_trackers.markers import Marker
from gazecast_trackers.validation import Validation

# Mid grey keeps the pupil near the size that it has while watching video.
_BACKGROUND = "#808080"
_INK = "#101010"
_GAZE = "#ffe066"


@contextlib.contextmanager
def open_target_window(display: int, *, show_pointer: bool = False) -> Iterator["TargetWindow"]:
    """A window for monitor number `display`. A program that uses pygame finds it as it left it.

    Raises `InputError` if there is no such monitor.
    """
    with contextlib.ExitStack() as stack:
        if not pygame.display.get_init():
            stack.callback(pygame.display.quit)
        if not display_available():
            raise InputError("there is no display to show the targets on; run this on a desktop")
        stack.callback(pygame.mouse.set_visible, pygame.mouse.get_visible())
        pygame.mouse.set_visible(show_pointer)  # It would draw the eye away from the targets.
        yield stack.enter_context(contextlib.closing(TargetWindow(Monitor.numbered(display))))


class TargetWindow:
    """A `CalibrationScreen`. It opens at the first drawing, as some vendors draw for themselves."""

    def __init__(self, monitor: Monitor) -> None:
        pygame.font.init()
        self.markers: Sequence[Marker] = ()
        """Drawn with everything else."""
        self._monitor = monitor
        self._window: pygame.Window | None = None
        self._pointer: tuple[float, float] | None = None
        self._canvas = pygame.Surface(monitor.size)

    def pointer(self) -> tuple[float, float] | None:
        """In fractions of the screen, or None while it is elsewhere."""
        return self._pointer

    def pressed(self) -> list[str]:
        """Handle the window's events, and name the keys pressed. Closing it counts as Esc."""
        names = []
        exposed = False
        for event in pygame.event.get():
            if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                names.append("escape")
            elif event.type == pygame.KEYDOWN:
                names.append(pygame.key.name(event.key))
            exposed |= event.type in (pygame.WINDOWEXPOSED, pygame.WINDOWSIZECHANGED)
        if self._window is not None:
            x, y = pygame.mouse.get_pos()
            width, height = self._window.size
            self._pointer = (x / width, y / height) if pygame.mouse.get_focused() else None
            if exposed:
                self._present()
        return names

    def clear(self) -> None:
        """Show only the background."""
        self._draw_background()
        self._present()

    def target(self, x: float, y: float) -> None:
        """Show a dot, in fractions of the screen."""
        self._draw_background()
        self._draw_target(x, y)
        self._present()

    def text(self, message: str) -> None:
        """Show instructions."""
        self._draw_background()
        self._draw_text(message, 0.5)
        self._present()

    def camera(
        self, width: int, height: int, rgb: bytes, title: str, marks: Sequence[Sequence[Any]]
    ) -> None:
        """Show an eye camera's picture, with its title and the tracker's marks."""
        scale = 0.6 * self._canvas.get_height() / height
        image = pygame.transform.scale_by(
            pygame.image.frombytes(rgb, (width, height), "RGB"), scale
        )
        for shape, *corners, colour in marks:
            x1, y1, x2, y2 = (value * scale for value in corners)
            if min(corners) < 0:  # Nothing was found to mark.
                continue
            if shape == "line":
                pygame.draw.line(image, colour, (x1, y1), (x2, y2), 2)
            else:
                box = pygame.Rect(x1, y1, x2 - x1, y2 - y1)
                pygame.draw.rect(image, colour, box, 2, min(box.size) // 2)
        self._draw_background()
        self._canvas.blit(image, image.get_rect(center=self._at(0.5, 0.45)))
        self._draw_text(title, 0.82)
        self._present()

    def show_result(self, validation: Validation, seconds: float) -> None:
        """Show each target joined to the gaze on it, until a key is pressed or `seconds` pass."""
        self._draw_background()
        for each in validation.targets:
            self._draw_target(*each.target)
            label = "no gaze" if each.error_deg is None else f"{each.error_deg:.1f}\N{DEGREE SIGN}"
            self._draw_text(label, each.target[1] + 0.05, each.target[0])
            if each.gaze is not None:
                gaze = self._at(*(min(max(value, -1), 2) for value in each.gaze))
                pygame.draw.line(self._canvas, _GAZE, self._at(*each.target), gaze, 3)
                pygame.draw.aacircle(self._canvas, _GAZE, gaze, 5)
        self._draw_text(f"Mean error {validation.accuracy_deg:.2f} degrees. Any key closes.", 0.32)
        self._present()
        end_s = now_s() + seconds
        while now_s() < end_s and not self.pressed():
            time.sleep(0.02)

    def close(self) -> None:
        """Remove the window."""
        if self._window is not None:
            self._window.destroy()
            self._window = None

    def _at(self, x: float, y: float) -> tuple[float, float]:
        return x * self._canvas.get_width(), y * self._canvas.get_height()

    def _draw_background(self) -> None:
        self._canvas.fill(_BACKGROUND)
        draw_markers(self._canvas, self.markers)

    def _draw_target(self, x: float, y: float) -> None:
        radius = self._canvas.get_height() / 70
        pygame.draw.aacircle(self._canvas, _INK, self._at(x, y), radius)
        pygame.draw.aacircle(self._canvas, "white", self._at(x, y), radius / 4)

    def _draw_text(self, message: str, y: float, x: float = 0.5) -> None:
        font = pygame.Font(None, max(self._canvas.get_height() // 28, 17))
        font.align = pygame.FONT_CENTER
        wrap = round(0.8 * self._canvas.get_width())
        text = message.replace("\0", "") or " "
        image = font.render(text, antialias=True, color=_INK, wraplength=wrap)
        self._canvas.blit(image, image.get_rect(center=self._at(x, y)))

    def _present(self) -> None:
        if self._window is None:
            position = (self._monitor.centred, self._monitor.centred)
            self._window = pygame.Window(
                "gazecast calibration", self._monitor.size, position, fullscreen_desktop=True
            )
        surface = self._window.get_surface()
        surface.blit(pygame.transform.scale(self._canvas, surface.get_size()))
        self._window.flip()
