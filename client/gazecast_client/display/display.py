"""What the viewer asks of a display, and the one that shows nothing."""

from dataclasses import dataclass, field
from typing import Protocol

from gazecast.codecs.codec import Picture
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.wire import messages
from gazecast_client.display.viewport import Viewport


@dataclass
class Status:
    """The latest of everything that an overlay shows."""

    picture: Screen = field(default_factory=Screen)
    gaze: GazeSample | None = None
    frame: messages.Frame | None = None
    stats: messages.Stats = field(default_factory=messages.Stats)
    kbps: float = 0.0
    transport: str | None = None
    """How the last frame came."""
    trouble: str = ""
    """Why no picture comes."""


class Display(Protocol):
    """Where a `Viewer` shows its pictures. Only `play` is called on another thread."""

    @property
    def viewport(self) -> Viewport | None:
        """Where the picture is on the screen. None if it is taken to fill it."""

    @property
    def control(self) -> messages.Control:
        """What the user has switched on and off."""

    def open(self, welcome: messages.Welcome) -> None:
        """Get ready for this stream."""

    def poll(self) -> bool:
        """Handle input. False once the user wants to leave."""

    def show(self, picture: Picture, status: Status) -> None:
        """Return when the picture has been handed to the screen."""

    def play(self, packet: bytes, time_s: float) -> None:
        """Take an Opus packet and its time, on the network's thread."""

    def close(self) -> None:
        """Release whatever `open` took."""


class Headless:
    """A picture counts as shown once it is decoded."""

    viewport = None
    control = messages.Control()

    def open(self, welcome: messages.Welcome) -> None:
        """There is nothing to do."""

    def poll(self) -> bool:
        """Nobody can ask to leave."""
        return True

    def show(self, picture: Picture, status: Status) -> None:
        """There is nothing to do."""

    def play(self, packet: bytes, time_s: float) -> None:
        """There is nothing to do."""

    def close(self) -> None:
        """There is nothing to do."""
