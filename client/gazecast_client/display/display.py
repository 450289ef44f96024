"""What the viewer asks of a display, and the one that shows nothing."""

from dataclasses import dataclass, field
from typing import Protocol

import av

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
    @property
    def viewport(self) -> Viewport | None:
        """Where the picture is on the screen. None if it is taken to fill it."""

    @property
    def control(self) -> messages.Control:
        """What the user has switched on and off."""

    def open(self, welcome: messages.Welcome) -> None: ...

    def poll(self) -> bool:
        """Handle input. False once the user wants to leave."""

    def show(self, picture: av.VideoFrame, status: Status) -> None:
        """Return when the picture has been handed to the screen."""

    def play(self, packet: bytes, time_s: float) -> None:
        """Take an Opus packet and its time, on the network's thread."""

    def close(self) -> None: ...


class Headless:
    """A picture counts as shown once it is decoded."""

    viewport = None
    control = messages.Control()

    def open(self, welcome: messages.Welcome) -> None:
        pass

    def poll(self) -> bool:
        return True

    def show(self, picture: av.VideoFrame, status: Status) -> None:
        pass

    def play(self, packet: bytes, time_s: float) -> None:
        pass

    def close(self) -> None:
        pass
