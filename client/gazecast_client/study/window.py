"""The grey window of a study: instructions, letters, pictures and questions."""

import time
from collections.abc import Callable
from typing import Literal

import av

from gazecast_client.display.canvas import Canvas
from gazecast_trackers.desktop.monitor import Monitor
from gazecast_trackers.desktop.sdl import pygame

_GREY = "#808080"
_INK = "#101010"
_FACE = "#e8e8e8"
_POLL_S = 0.005
_CONFIRM = pygame.K_RETURN, pygame.K_KP_ENTER, pygame.K_SPACE
_FIRST = pygame.K_a, pygame.K_1, pygame.K_KP1, pygame.K_LEFT
_SECOND = pygame.K_b, pygame.K_2, pygame.K_KP2, pygame.K_RIGHT
# The slider's ends and height, in fractions of the window.
_LEFT = 0.2
_RIGHT = 0.8
_LEVEL = 0.5


class Stopped(Exception):
    """The participant has pressed Escape, or closed the window."""


class StudyWindow:
    """Call `open` first and `close` last. Whatever waits raises `Stopped` if the participant quits.

    The title names the step that is waiting, for screen readers and scripts.
    """

    def __init__(self, monitor: Monitor) -> None:
        pygame.font.init()
        self.canvas = Canvas(monitor)
        self.idle: Callable[[], object] = lambda: None
        """Called while the window waits."""

    def open(self, size: tuple[int, int], *, fullscreen: bool) -> None:
        """Put the window on the screen."""
        self.canvas.open("gazecast study", size, fullscreen=fullscreen)

    def close(self) -> None:
        """Take the window away, whether or not it was opened."""
        pygame.quit()

    def events(self) -> list[pygame.event.Event]:
        """The input since the last call."""
        events = pygame.event.get()
        for event in events:
            escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
            if escape or event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                raise Stopped
        self.canvas.locate()
        return events

    def letter(self, letter: str) -> None:
        """Show only this letter on grey, and hide the pointer."""
        pygame.mouse.set_visible(False)
        self._blank("watch")
        self._text(letter, 0.5, 0.5, size=0.3)
        self.canvas.flip()

    def show(self, picture: av.VideoFrame) -> None:
        """Show a picture on grey."""
        self.canvas.draw(picture, _GREY)
        self.canvas.flip()

    def inform(self, text: str, button: str) -> None:
        """Show `text` until the button with this label is pressed."""

        def draw() -> list[pygame.Rect]:
            self._text(text, 0.5, 0.4)
            return [self._button(button, 0.5)]

        self._ask("start", draw, [_CONFIRM])

    def choose(self, question: str) -> Literal["A", "B"]:
        """Ask `question`, and wait for A or B."""

        def draw() -> list[pygame.Rect]:
            self._text(question, 0.5, 0.4)
            return [self._button("A", 0.38), self._button("B", 0.62)]

        pressed = self._ask("choose", draw, [_FIRST, _SECOND])
        return "A" if pressed == 0 else "B"

    def vote(self, limit: int) -> int:
        """Wait for a vote on a slider: from -`limit` if A was better, to +`limit`."""
        value = 0
        dragging = False

        def x_of(step: int) -> float:
            return _LEFT + (_RIGHT - _LEFT) * (step + limit) / (2 * limit)

        def draw() -> list[pygame.Rect]:
            surface = self.canvas.window.get_surface()
            unit = surface.get_height() / 60
            self._text("How did the two compare in quality?", 0.5, 0.25)
            pygame.draw.line(surface, _INK, self._at(_LEFT, _LEVEL), self._at(_RIGHT, _LEVEL), 3)
            for step in range(-limit, limit + 1):
                x, y = self._at(x_of(step), _LEVEL)
                pygame.draw.line(surface, _INK, (x, y - unit / 2), (x, y + unit / 2), 2)
                self._text(f"{step:+d}" if step else "0", x_of(step), _LEVEL + 0.06, size=0.04)
            labels = "A better than B", "A equal to B", "B better than A"
            for step, label in zip((-limit, 0, limit), labels, strict=True):
                self._text(label, x_of(step), _LEVEL - 0.08, size=0.04)
            for colour, radius in ((_INK, 1.3 * unit), (_FACE, unit)):
                pygame.draw.aacircle(surface, colour, self._at(x_of(value), _LEVEL), radius)
            return [self._button("Continue", 0.5)]

        def handle(event: pygame.event.Event) -> None:
            nonlocal value, dragging
            if event.type == pygame.KEYDOWN and event.key == pygame.K_RIGHT:
                value += 1
            elif event.type == pygame.KEYDOWN and event.key == pygame.K_LEFT:
                value -= 1
            elif event.type == pygame.MOUSEBUTTONUP:
                dragging = False
            elif event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
                x, y = self._fractions(event.pos)
                if event.type == pygame.MOUSEBUTTONDOWN:
                    dragging = event.button == pygame.BUTTON_LEFT and abs(y - _LEVEL) < 0.1
                if dragging:
                    value = round((x - _LEFT) / (_RIGHT - _LEFT) * 2 * limit) - limit
            value = min(max(value, -limit), limit)

        self._ask("vote", draw, [_CONFIRM], handle)
        return value

    def _ask(
        self,
        step: str,
        draw: Callable[[], list[pygame.Rect]],
        keys: list[tuple[int, ...]],
        handle: Callable[[pygame.event.Event], None] = lambda event: None,
    ) -> int:
        """Wait for one of the buttons that `draw` makes, or for its keys. Returns its index."""
        self.events()  # A key that was pressed too early is no answer.
        pygame.mouse.set_visible(True)
        while True:
            self._blank(step)
            buttons = draw()
            self.canvas.flip()
            for event in self._next_events():
                handle(event)
                for index, button in enumerate(buttons):
                    typed = event.type == pygame.KEYDOWN and event.key in keys[index]
                    if typed or self._clicks(event, button):
                        return index

    def _next_events(self) -> list[pygame.event.Event]:
        while True:
            events = self.events()
            if events:
                return events
            self.idle()
            time.sleep(_POLL_S)

    def _clicks(self, event: pygame.event.Event, button: pygame.Rect) -> bool:
        if event.type != pygame.MOUSEBUTTONDOWN or event.button != pygame.BUTTON_LEFT:
            return False
        x, y = self._fractions(event.pos)
        return button.collidepoint(self._at(x, y))

    def _blank(self, step: str) -> None:
        title = f"gazecast study: {step}"
        if self.canvas.window.title != title:
            self.canvas.window.title = title
        self.canvas.window.get_surface().fill(_GREY)

    def _fractions(self, position: tuple[int, int]) -> tuple[float, float]:
        width, height = self.canvas.window.size
        return position[0] / width, position[1] / height

    def _at(self, x: float, y: float) -> tuple[float, float]:
        width, height = self.canvas.window.get_surface().get_size()
        return x * width, y * height

    def _text(self, text: str, x: float, y: float, size: float = 0.05) -> None:
        surface = self.canvas.window.get_surface()
        font = pygame.Font(None, max(round(size * min(self._at(9 / 16, 1))), 14))
        font.align = pygame.FONT_CENTER
        image = font.render(text, True, _INK, wraplength=round(0.7 * surface.get_width()))
        surface.blit(image, image.get_rect(center=self._at(x, y)))

    def _button(self, label: str, x: float) -> pygame.Rect:
        box = pygame.Rect((0, 0), self._at(0.18, 0.09))
        box.center = self._at(x, 0.75)
        pygame.draw.rect(self.canvas.window.get_surface(), _FACE, box, border_radius=8)
        self._text(label, x, 0.75)
        return box
