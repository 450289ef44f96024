"""The exception tree. Each message is one line that names the cause and, if known, the cure."""

import math


class GazecastError(Exception):
    """Base of every error that a user can act on."""


class InputError(GazecastError):
    """A file, address or setting cannot be used."""


class CodecError(GazecastError):
    """The installed FFmpeg cannot do what gazecast needs."""


class TrackerError(GazecastError):
    """An eye tracker cannot be reached, or its calibration failed."""


class LinkError(GazecastError):
    """A connection could not be made, or broke."""


class Unavailable(LinkError):
    """A server cannot take a viewer just now, but it or another soon may."""


class ProtocolError(LinkError):
    """The peer sent something that the wire protocol does not allow."""


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Raise `InputError` unless `low <= value <= high`. NaN is out of every range."""
    try:
        within = bool(low <= value <= high)
    except (TypeError, ValueError):
        raise InputError(f"{name} takes a number, not {value!r}") from None
    if not within and high == math.inf:
        raise InputError(f"{name} must be at least {low:g}, not {value:g}")
    if not within:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}")


def require_type(name: str, value: object, kind: type) -> None:
    """Raise `InputError` unless a program's argument is of this kind."""
    if not isinstance(value, kind):
        raise InputError(f"{name} takes a {kind.__name__}, not a {type(value).__name__}")
