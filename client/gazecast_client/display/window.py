"""The viewer's window, with its keys and its overlay."""

from collections.abc import Sequence

from gazecast.codecs.codec import Picture
from gazecast.wire import messages
from gazecast_client.display.canvas import Canvas
from gazecast_client.display.display import Status
from gazecast_client.display.overlay import Overlay
from gazecast_client.display.speaker import Speaker
from gazecast_client.display.viewport import Viewport
from gazecast_trackers.desktop.monitor import Monitor
from gazecast_trackers.desktop.sdl import pygame
from gazecast_trackers.markers import Marker


class VideoWindow:
    """A `Display` in a window. `pointer` tells the mouse tracker where the pointer is."""

    def __init__(
        self,
        monitor: Monitor,
        *,
        fullscreen: bool = False,
        overlay: bool = False,
        heat_map: bool = True,
        mute: bool = False,
    ) -> None:
        self._speaker = Speaker(mute=mute)
        self._shown_trouble = ""
        self._canvas = Canvas(monitor)
        self.pointer = self._canvas.pointer
        self._fullscreen = fullscreen
        self._overlay_on = overlay
        self._map_on = heat_map
        self._foveate = True
        self._latest: tuple[Picture, Status] | None = None

    @property
    def control(self) -> messages.Control:
        """What the keys have switched on and off."""
        return messages.Control(foveate=self._foveate, qp_maps=self._overlay_on and self._map_on)

    @property
    def viewport(self) -> Viewport | None:
        """Where the picture is on the screen."""
        return self._canvas.viewport

    def use_markers(self, markers: Sequence[Marker]) -> None:
        """Draw a head-worn tracker's markers, if it has any, in full screen. Call before `open`."""
        self._canvas.markers = markers
        self._fullscreen = self._fullscreen or bool(markers)

    def open(self, welcome: messages.Welcome) -> None:
        """Open the window, and the sound's output if the stream has sound."""
        codec, _ = welcome.stream()
        self._canvas.open(
            "gazecast",
            (welcome.width, welcome.height),
            fullscreen=self._fullscreen,
            packed=codec.variant is not None,
        )
        self._overlay = Overlay(welcome)
        if welcome.sound:
            self._speaker.open()
        self.poll()

    def poll(self) -> bool:
        """Handle keys and the window's events. False once the user wants to leave."""
        stale = False
        for event in pygame.event.get():
            if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                return False
            if event.type == pygame.KEYDOWN and not self._on_key(event.key):
                return False
            stale |= event.type in (pygame.KEYDOWN, pygame.WINDOWEXPOSED, pygame.WINDOWSIZECHANGED)

        self._canvas.locate()
        # A slow source may not send another picture for a while, and a stalled one will not.
        if self._latest is not None and (stale or self._latest[1].trouble != self._shown_trouble):
            self.show(*self._latest)
        return True

    def show(self, picture: Picture, status: Status) -> None:
        """Draw the picture, and over it the overlay or a hint."""
        self._latest = picture, status
        self._shown_trouble = status.trouble
        area = self._canvas.draw(picture, "black")
        if self._overlay_on:
            self._overlay.draw(self._canvas.surface(), area, picture, status, self.control)
        elif hint := self._overlay.hint(status, self.control):
            self._overlay.draw_caption(self._canvas.surface(), hint)
        self._canvas.flip()

    def play(self, packet: bytes, time_s: float) -> None:
        """Play an Opus packet."""
        self._speaker.play(packet, time_s)

    def close(self) -> None:
        """Close the window and the sound's output."""
        self._speaker.close()
        self._canvas.close()
        pygame.quit()

    def _on_key(self, key: int) -> bool:
        if key in (pygame.K_f, pygame.K_F11) or (key == pygame.K_ESCAPE and self._fullscreen):
            self._fullscreen = not self._fullscreen
            if self._fullscreen:
                self._canvas.window.set_fullscreen(desktop=True)
            else:
                self._canvas.window.set_windowed()
        elif key in (pygame.K_q, pygame.K_ESCAPE):
            return False
        elif key == pygame.K_o:
            self._overlay_on = not self._overlay_on
        elif key == pygame.K_m:
            self._map_on = not (self._map_on and self._overlay_on)
            self._overlay_on = True
        elif key == pygame.K_s:
            self._speaker.mute = not self._speaker.mute
        elif key == pygame.K_SPACE:
            self._foveate = not self._foveate
        return True
