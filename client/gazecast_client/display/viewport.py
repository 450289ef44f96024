"""From the screen to the picture: window position, letterbox and pixel ratio."""

from dataclasses import dataclass

from gazecast.geometry import Screen

Pair = tuple[int, int]


def letterbox(picture: Pair, surface: Pair) -> tuple[int, int, int, int]:
    """Left, top, width and height of the largest undistorted picture, centred on a surface."""
    scale = min(surface[0] / picture[0], surface[1] / picture[1])
    width, height = (max(round(side * scale), 1) for side in picture)
    return (surface[0] - width) // 2, (surface[1] - height) // 2, width, height


@dataclass(frozen=True)
class Viewport:
    """The picture's place, in fractions of the screen."""

    left: float
    top: float
    width: float
    height: float
    size_px: Pair | None = None
    """The pixels that it really covers, if a window knows."""

    @classmethod
    def of(
        cls, picture: Pair, *, surface: Pair, window: Pair, position: Pair, desktop: Pair
    ) -> "Viewport":
        """`surface` is in pixels. The rest are in the desktop's units, which may be larger."""
        left, top, width, height = letterbox(picture, surface)
        per_x = window[0] / surface[0]
        per_y = window[1] / surface[1]
        return cls(
            (position[0] + left * per_x) / desktop[0],
            (position[1] + top * per_y) / desktop[1],
            width * per_x / desktop[0],
            height * per_y / desktop[1],
            size_px=(width, height),
        )

    def to_picture(self, x: float, y: float) -> tuple[float, float]:
        """Gaze beside the picture comes out below 0 or above 1."""
        return (x - self.left) / self.width, (y - self.top) / self.height

    def picture(self, screen: Screen) -> Screen:
        """The part of the screen that the picture covers."""
        return screen.part(self.width, self.height)
