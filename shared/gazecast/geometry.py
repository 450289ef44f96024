"""Physical size and distance, which turn fractions of a picture into degrees."""

import math
from dataclasses import dataclass
from typing import Any

from gazecast.errors import InputError, require_range

_MAX = 100_000


@dataclass(frozen=True)
class Screen:
    """A flat rectangle seen head-on: a display, or the part of it that shows the picture.

    Sizes are width and height, and the distance is from the eye. Raises `InputError` for a value
    that no screen has.
    """

    size_px: tuple[int, int] = (1920, 1080)
    size_mm: tuple[float, float] = (530.0, 298.0)
    distance_mm: float = 650.0

    def __post_init__(self) -> None:
        for pixels, millimetres in zip(self.size_px, self.size_mm, strict=True):
            require_range("the screen's size in pixels", pixels, 1, _MAX)
            require_range("the screen's size in mm", millimetres, 1, _MAX)
        require_range("the viewing distance in mm", self.distance_mm, 10, _MAX)

    def mm(self, angle_deg: float) -> float:
        """The length on the screen that spans `angle_deg` from the line of sight."""
        return self.distance_mm * math.tan(math.radians(angle_deg))

    def degrees(self, length_mm: float) -> float:
        """The angle that a length on the screen spans from the line of sight."""
        return math.degrees(math.atan(length_mm / self.distance_mm))

    def fractions(self, angle_deg: float) -> tuple[float, float]:
        """The length that spans `angle_deg`, as fractions of the width and of the height."""
        length_mm = self.mm(angle_deg)
        return length_mm / self.size_mm[0], length_mm / self.size_mm[1]

    def part(self, width: float, height: float) -> "Screen":
        """The rectangle that covers these fractions of this one."""

        def scaled(size: tuple[float, float]) -> tuple[float, float]:
            return min(max(size[0] * width, 1), _MAX), min(max(size[1] * height, 1), _MAX)

        width_px, height_px = map(round, scaled(self.size_px))
        return Screen((width_px, height_px), scaled(self.size_mm), self.distance_mm)


def _pair(size: Any, kind: type) -> tuple[Any, Any]:
    """A program may give a list or an array, such as PsychoPy's `window.size`."""
    try:
        width, height = map(kind, () if isinstance(size, str) else size)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"a screen's size is a width and a height, not {size!r}") from None
    return width, height


@dataclass(frozen=True)
class Geometry:
    """What one source (flags, a file, a tracker) knows about the screen. None is unknown.

    Raises `InputError` as `Screen` does.
    """

    size_px: tuple[int, int] | None = None
    size_mm: tuple[float, float] | None = None
    distance_mm: float | None = None

    def __post_init__(self) -> None:
        for name, kind in (("size_px", int), ("size_mm", float)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _pair(getattr(self, name), kind))
        self.screen()  # Checks each value that is known.

    def over(self, other: "Geometry") -> "Geometry":
        """These values, with the gaps filled from `other`."""
        return Geometry(**(other._known() | self._known()))  # type: ignore[arg-type]

    def screen(self) -> Screen:
        """These values, with the gaps filled from the defaults."""
        return Screen(**self._known())  # type: ignore[arg-type]

    def assumed_flags(self) -> str:
        """The defaults that will affect a result, spelled as flags. Empty if there are none."""
        screen = self.screen()
        flags = []
        if self.size_mm is None:
            width_mm, height_mm = screen.size_mm
            flags.append(f"--screen-mm {width_mm:g}x{height_mm:g}")
        if self.distance_mm is None:
            flags.append(f"--distance-mm {screen.distance_mm:g}")
        return " ".join(flags)

    def _known(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if value is not None}


def parse_size(text: str) -> tuple[float, float]:
    """Read `WIDTHxHEIGHT`. Raises `InputError` unless both are positive numbers."""
    try:
        width, height = map(float, text.lower().replace("\N{MULTIPLICATION SIGN}", "x").split("x"))
    except ValueError:
        width = height = math.nan
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise InputError(f"{text!r} is not a size; write WIDTHxHEIGHT, such as 1920x1080")
    return width, height


def parse_pixels(text: str) -> tuple[int, int]:
    """Read `WIDTHxHEIGHT`. Raises `InputError` unless both are positive whole numbers."""
    width, height = parse_size(text)
    if width % 1 or height % 1:
        raise InputError(f"{text!r} is not a whole number of pixels")
    return int(width), int(height)
