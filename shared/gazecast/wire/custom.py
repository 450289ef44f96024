"""The limits on messages between a viewer and the program that serves them."""

import msgspec

from gazecast.bucket import Bucket
from gazecast.errors import InputError
from gazecast.wire import messages

MAX_BYTES = 4096
"""Of one message's content, as compact JSON in UTF-8."""
MAX_PER_S = 200
"""In each direction, for each viewer. A second's worth may go at once."""
MAX_WAITING = 1000
"""Of one sender's messages that have not been taken, only the newest so many are kept."""


def fits(message: messages.Custom) -> bool:
    """Whether a message that has arrived is within the limit on size."""
    return len(msgspec.json.encode(message.data)) <= MAX_BYTES


class CustomSender:
    """Checks one sender's messages before they go, so that the other end never has to refuse."""

    def __init__(self) -> None:
        self._rate = Bucket(MAX_PER_S, MAX_PER_S)

    def wrap(self, content: object, now_s: float) -> messages.Custom:
        """A message with a copy of `content`.

        Raises `InputError` if that is not JSON, is too large, or comes too soon.
        """
        try:
            text = msgspec.json.encode(content, enc_hook=_from_numpy)
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"a message must be JSON: dicts, lists, text, numbers, booleans or None ({error})"
            ) from error
        if len(text) > MAX_BYTES:
            raise InputError(
                f"a message holds {MAX_BYTES} bytes of JSON, not {len(text)}; split it"
            )
        if not self._rate.take(now_s):
            raise InputError(f"more than {MAX_PER_S} messages a second; send several as one list")
        return messages.Custom(msgspec.json.decode(text))


def _from_numpy(value: object) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")
