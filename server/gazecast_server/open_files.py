"""Room for a server's sockets, within what the system lets one process hold."""

import contextlib
import sys

from gazecast.errors import InputError
from gazecast_server.hosting import Hosting

WINDOWS_MAX_SOCKETS = 512
"""With one more, Python's `select` raises there, and the event loop ends."""
_OWN_SOCKETS = 12
_OTHER_FILES = 256


def make_room_for_sockets(hosting: Hosting) -> None:
    """Raise this process's limit on open files, if `hosting` needs more. macOS allows only 256.

    Raises `InputError` on Windows, whose limit cannot be raised.
    """
    # Beside its websocket, a viewer takes a socket for its video or for the way to its worker.
    sockets = hosting.max_connections + min(hosting.max_viewers, hosting.max_connections)
    if sys.platform == "win32":
        most = WINDOWS_MAX_SOCKETS - _OWN_SOCKETS
        if sockets > most:
            raise InputError(
                f"on Windows, --max-connections and --max-viewers may add up to {most}; "
                "lower them, or serve from Linux"
            )
    else:
        import resource

        limit, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = sockets + _OTHER_FILES
        if ceiling != resource.RLIM_INFINITY:
            wanted = min(wanted, ceiling)
        if limit != resource.RLIM_INFINITY and limit < wanted:
            with contextlib.suppress(OSError, ValueError):  # macOS has a ceiling that it hides.
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, ceiling))
