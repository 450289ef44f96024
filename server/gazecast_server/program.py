"""A server as a program sees it: an address, its viewers' gaze, and messages."""

from contextlib import ExitStack
from typing import Any, Self

from gazecast.errors import InputError, require_range
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast_server.audience import Audience, Look
from gazecast_server.hosting import Hosting
from gazecast_server.sources.live import LiveSource


class RunningServer:
    """What `serve` returns, and what `FrameServer` builds on. It serves on threads of its own.

    It is a context manager. No method waits for a viewer, and any thread may call them.
    """

    url: str
    """Where viewers connect, with the token if one is needed."""
    address: str
    """The same without the token, and so fit for a log."""

    def __init__(
        self,
        source: Source | LiveSource,
        host: str,
        port: int,
        settings: Settings,
        hosting: Hosting,
        *,
        messages: bool | None,
    ) -> None:
        """With `messages` None, it neither follows gaze for the program nor carries messages."""
        from gazecast_server.daemon import Server  # It is slow to import.

        require_range("port", port, 0, 65535)
        self.format = source.format
        """The size and rate of the pictures."""
        self._source = source
        self._audience = Audience(settings, source.format.fps, keep_messages=bool(messages))
        self._server = Server(
            source, settings, hosting, None if messages is None else self._audience
        )
        self._listen_on = host, port
        self._stack = ExitStack()
        self._running = False
        self._closed = False

    def __enter__(self) -> Self:
        """Start to listen, unless it already does. Raises `InputError` if the port is taken."""
        from gazecast_server.running import running

        if self._closed:
            raise InputError("this server has been closed; make a new one")
        if not self._running:
            self.address = self._stack.enter_context(running(self._server, *self._listen_on))
            self.url = self._server.link(self.address)
            self._running = True
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Tell the viewers, then end every thread and process. Closing again does nothing."""
        self._closed = True
        self._stack.close()

    @property
    def viewers(self) -> int:
        """How many are watching."""
        return len(self.viewer_numbers)

    @property
    def viewer_numbers(self) -> list[int]:
        """The number of each who is watching. No number is used twice."""
        return self._audience.numbers()

    @property
    def ended(self) -> bool:
        """Whether a live source has ended for good, and its last viewer has been told."""
        source = self._source
        return isinstance(source, LiveSource) and source.ended and not source.feeds

    def looks(self) -> list[Look]:
        """Where the viewers look: one `Look` for each whose gaze is known.

        When a viewer's gaze is lost for more than a blink, their window grows over half a second
        to cover the picture, and then they are left out. So render everything finely if there
        are fewer looks than `viewers`.
        """
        return self._audience.looks()

    def messages(self) -> list[tuple[int, Any]]:
        """What viewers have sent since the last call, as (viewer's number, JSON value).

        Messages are dropped unread until this is first called, unless the server was made with
        `messages=True`. Each viewer's are in order. They come from outside, so check them.
        """
        return self._audience.messages()

    def tell(self, viewer: int, message: object) -> bool:
        """Send one viewer any JSON value, and return False if they have left.

        Raises `InputError` for one that is not JSON, over 4096 bytes, or beyond 200 a second.
        """
        return self._audience.tell(viewer, message)
