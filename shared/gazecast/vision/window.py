"""The perceptual attention window (Komogortsev and Khan 2009, section 3.1)."""

from typing import NamedTuple

from gazecast.geometry import Screen

# About a micrometre: a window of no size still holds an eye that has not moved.
_MIN_RADIUS = 2e-6


class Window(NamedTuple):
    """An ellipse: centre and radii in fractions of the picture's width and height."""

    cx: float
    """The centre, from the left edge."""
    cy: float
    """The centre, from the top edge."""
    rx: float
    """Half the width. It may reach beyond the picture."""
    ry: float
    """Half the height."""

    def contains(self, x: float, y: float) -> bool:
        """Whether the point, in fractions of the picture, lies inside or on the edge."""
        dx = (x - self.cx) / max(self.rx, _MIN_RADIUS)
        dy = (y - self.cy) / max(self.ry, _MIN_RADIUS)
        return dx * dx + dy * dy <= 1

    def radius_deg(self, screen: Screen) -> float:
        """The mean of the two radii, as an angle at the eye."""
        return screen.degrees((self.rx * screen.size_mm[0] + self.ry * screen.size_mm[1]) / 2)

    def widened(self, by_x: float, by_y: float) -> "Window":
        """This window with each radius longer by so many fractions of the picture."""
        return Window(self.cx, self.cy, self.rx + by_x, self.ry + by_y)

    def towards(self, other: "Window", share: float) -> "Window":
        """This window, moved and resized `share` of the way to `other`."""
        return Window(*(old + share * (new - old) for old, new in zip(self, other, strict=True)))

    def opened(self, fraction: float) -> "Window":
        """This window, grown `fraction` of the way to one that covers the picture."""
        return Window(
            self.cx + fraction * (EVERYTHING.cx - self.cx),
            self.cy + fraction * (EVERYTHING.cy - self.cy),
            self.rx + fraction * max(EVERYTHING.rx - self.rx, 0),
            self.ry + fraction * max(EVERYTHING.ry - self.ry, 0),
        )


EVERYTHING = Window(0.5, 0.5, 0.75, 0.75)
"""Covers the picture, corners included, and so codes it uniformly."""


class Prediction(NamedTuple):
    """Where a predictor expects the eye."""

    window: Window
    core: Window
    """The part of the window where gaze is most likely. All of it, if none is more so."""
