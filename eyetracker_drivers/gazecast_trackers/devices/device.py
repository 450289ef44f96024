"""What a driver provides, and what it is given."""

import importlib
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

Point = tuple[float, float]
Sample = tuple[float, float, float]
"""Capture time on `time.perf_counter`, then x and y in fractions of the screen; NaN if lost."""

MarkerSpec = tuple[float, float, float, float, Sequence[str]]
"""Left, top, width and height in fractions of the screen, then rows of "#" (black) and "."."""

LOST: Point = (math.nan, math.nan)

now_s = time.perf_counter


class DeviceError(Exception):
    """The tracker cannot be used. The message is one line that names cause and cure."""


class CalibrationScreen(Protocol):
    """gazecast's full-screen window. Each drawing replaces the one before."""

    def clear(self) -> None:
        """Only the background."""

    def target(self, x: float, y: float) -> None:
        """A point to look at, in fractions of the screen."""

    def text(self, message: str) -> None:
        """Instructions, which may have several lines."""

    def camera(
        self, width: int, height: int, rgb: bytes, title: str, marks: Sequence[Sequence[Any]]
    ) -> None:
        """An eye camera's picture. A mark is ("line" or "oval", x1, y1, x2, y2, colour)."""

    def pressed(self) -> list[str]:
        """The keys pressed since the last call, such as "c", "space", "return" and "escape"."""


class Device:
    """Base class of drivers. The constructor connects, and raises `DeviceError` if it cannot.

    A driver runs in a process of its own. After any failure, that process is started again.
    """

    options: ClassVar[tuple[str, ...]] = ("address",)
    """The options of `--tracker NAME:VALUE,key=value`. A bare value goes to the first."""
    silence_hint: ClassVar[str | None] = "check its cable and its software"
    """What to tell the user when samples stop. None if silence is normal, and no fault."""

    size_mm: Point | None = None
    distance_mm: float | None = None
    """Both may change while the device runs."""
    markers: Sequence[MarkerSpec] = ()
    """Patterns that must be drawn on the screen. Set them in the constructor."""
    remote_file: str | None = None
    """A file that the constructor opened on the tracker's own computer, for `fetch` to bring."""

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        """`screen_px` is `--screen-px`, if the user gave it."""

    @classmethod
    def check(cls) -> None:
        """Raise `DeviceError`, naming what to install, unless all is there. Contacts nothing."""

    def read(self) -> list[Sample]:
        """New samples, oldest first. Wait for the first, but for no more than about 50 ms."""
        raise NotImplementedError

    def calibrate(self, screen: CalibrationScreen) -> str | None:
        """Run the vendor's calibration and say how it went. None if there is none.

        Call `screen.pressed` often. Raise `DeviceError` if it fails or is cancelled, and leave
        the tracker fit for `read` either way.
        """
        return None

    def correct_drift(self, screen: CalibrationScreen) -> str | None:
        """As `calibrate`, for a one-point correction."""
        return None

    def mark(self, text: str, time_s: float) -> None:
        """Put one line of text into the vendor's own recording, if there is one."""

    def close(self) -> None:
        """Release the tracker. It has about two seconds."""

    @classmethod
    def fetch(cls, options: Mapping[str, str], names: Sequence[str]) -> None:
        """After the last `close`, and in a new process, bring each connection's `remote_file`."""


def require(module: str, package: str, extra: str, *, if_broken: str = "install it again") -> Any:
    """Import a vendor's module, or raise `DeviceError` saying what to install.

    `if_broken` is the cure for a package that is there but does not load.
    """
    try:
        return importlib.import_module(module)
    except Exception as error:  # pylsl, for one, raises RuntimeError without its library.
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise DeviceError(
                f"{package} is not installed; pip install {package} (the '{extra}' extra)"
            ) from error
        reason = (str(error).strip().splitlines() or [repr(error)])[0]
        raise DeviceError(f"{package} does not load ({reason}); {if_broken}") from error


def mean_of_valid(eyes: Iterable[Sequence[float]]) -> Point:
    """The mean position of the eyes that have one. One is enough."""
    valid = [(x, y) for x, y in eyes if math.isfinite(x + y)]
    if not valid:
        return LOST
    return sum(x for x, _ in valid) / len(valid), sum(y for _, y in valid) / len(valid)


def choice(options: Mapping[str, str], name: str, known: Sequence[str]) -> str | None:
    """An option that must be one of `known`, if it is given."""
    value = options.get(name)
    if value is not None and value.lower() not in known:
        raise DeviceError(f"{name}= must be one of {', '.join(known)}, not {value!r}")
    return None if value is None else value.lower()


def host_and_port(address: str, default_port: int) -> tuple[str, int]:
    """From HOST, HOST:PORT or :PORT. The default host is this machine. Raises `DeviceError`."""
    host, colon, port = address.rpartition(":")
    if not colon:
        host = address
        port = str(default_port)
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise DeviceError(f"{address!r} is not an address; write HOST or HOST:PORT")
    return host.strip("[]") or "127.0.0.1", int(port)
