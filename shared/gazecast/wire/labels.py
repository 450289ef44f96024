"""A label on the end of each frame, for clients that need its id and window with its pixels.

A `frame` message says as much, but it travels apart from the frame and may be thinned out.
"""

import msgspec

from gazecast.errors import ProtocolError
from gazecast.vision.window import Window

# To RTP this looks like one more H.264 unit, of a type that the standard leaves free. JSON holds
# no zero byte, so the marker cannot occur in what follows it.
_MARKER = b"\0\0\0\1\x1e"
MAX_LABEL_BYTES = 256


class Label(msgspec.Struct, frozen=True, array_like=True):
    """What a frame shows. A reader ignores any further items."""

    id: int
    """Of the source's picture. A refresh repeats it."""
    time_s: float
    """On the source's clock."""
    window: Window


def with_label(frame: bytes, label: Label) -> bytes:
    """The frame as it is sent."""
    return frame + _MARKER + msgspec.json.encode(label)


def without_label(data: bytes) -> tuple[bytes, Label]:
    """The frame as it was coded, and its label. Raises `ProtocolError` if there is none."""
    frame, _, text = data.rpartition(_MARKER)
    try:
        return frame, msgspec.json.decode(text, type=Label)
    except ValueError as error:
        raise ProtocolError("the server's stream is corrupt: a frame has no label") from error
