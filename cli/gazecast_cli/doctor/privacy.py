"""Keeps a report fit to paste in public. An error's message can quote anything."""

import contextlib
import getpass
import os
import re
import socket

from gazecast.redaction import without_credentials

HIDDEN = "..."
_SHORTEST_SECRET = 3
# A name may hold spaces and apostrophes, so a path runs on to a colon, a semicolon or its quote.
_PATH = re.compile(r"""(?<![\w/\\:.])(?:[A-Za-z]:|~|\.\.?)?[/\\](?:[^;:'"\n]|'(?=\w))+""")
_ADDRESS = re.compile(r"\b(?!127\.)\d{1,3}(?:\.\d{1,3}){3}\b")


def without_personal(text: str, tracker: str | None = None) -> str:
    """`text` with no path, token, address, or name of this user or machine.

    What follows the colon in `tracker` goes too: it can name a participant or a device.
    """
    text = without_credentials(text)
    text = _PATH.sub(HIDDEN, text)
    for private in sorted(_private_words(tracker), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(private)}(?!\w)", HIDDEN, text)
    return _ADDRESS.sub(HIDDEN, text)


def _private_words(tracker: str | None) -> set[str]:
    name, _, argument = (tracker or "").partition(":")
    words = {item.rpartition("=")[2] for item in argument.split(",")}
    words |= {word.partition(":")[0] for word in words}  # A host, without its port.
    words |= {value for key, value in os.environ.items() if key.startswith("GAZECAST_")}
    words.add(socket.gethostname())
    with contextlib.suppress(OSError, KeyError):  # A container's user may have no name.
        words.add(getpass.getuser())
    # A lab may well call its machine or its account after the tracker.
    words -= {name, "gazecast"}
    return {word for word in words if len(word) >= _SHORTEST_SECRET}
