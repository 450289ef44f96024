"""Which transports a user allows, and which of those two ends share."""

from typing import Literal, get_args

from gazecast.errors import InputError

TransportName = Literal["webrtc", "websocket"]

TRANSPORTS: tuple[TransportName, ...] = get_args(TransportName)
"""Best first."""
CHOICES = ("auto", *TRANSPORTS)
"""What `--transport` takes."""
TITLES = {"webrtc": "WebRTC", "websocket": "websocket"}
"""As people read them."""


def allowed_by(choice: str) -> tuple[TransportName, ...]:
    """The transports that a choice allows, best first. Raises `InputError` for an unknown one."""
    if choice not in CHOICES:
        raise InputError(f"transport must be auto, webrtc or websocket, not {choice!r}")
    return tuple(name for name in TRANSPORTS if choice in ("auto", name))
