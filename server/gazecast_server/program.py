"""A server as a program sees it: an address, its viewers' gaze, and messages."""

import atexit
from contextlib import ExitStack, suppress
from typing import Any, Self

from gazecast.errors import InputError, require_range
from gazecast.settings import Settings
from gazecast.video.picture import Source, VideoFormat
from gazecast_server.audience import Audience, Look
from gazecast_server.hosting import Hosting
from gazecast_server.sources.live import LiveSource
from gazecast_server.workers.importing import require_importable


class RunningServer:
    """What `serve` returns, and what `FrameServer` builds on. It serves on threads of its own.

    It is a context manager. No method waits for a viewer, and any thread may call them.
    """

    format: VideoFormat
    """The size and rate of the pictures."""

    def __init__(
        self,
        source: Source | LiveSource,
        host: str,
        port: int,
        settings: Settings,
        hosting: Hosting,
        *,
        messages: bool | None,
        owned: ExitStack | None = None,
    ) -> None:
        """Programs call `serve` or `FrameServer`, which describe the arguments.

        With `messages` None, it neither follows gaze for the program nor carries messages.
        It takes over what `owned` holds, and closes that last.
        """
        from gazecast_server.daemon import Server  # It is slow to import.

        require_range("port", port, 0, 65535)
        if hosting.workers:
            require_importable(settings)
        self.format = source.format
        self._source = source
        self._audience = Audience(settings, source.format.fps, keep_messages=bool(messages))
        self._server = Server(
            source, settings, hosting, None if messages is None else self._audience
        )
        self._listen_on = host, port
        self._stack = ExitStack() if owned is None else owned.pop_all()
        self._address: str | None = None
        self._closed = False

    def __enter__(self) -> Self:
        """Start to listen, unless it already does. Raises `InputError` if the port is taken."""
        from gazecast_server.running import running

        if self._closed:
            raise InputError("this server has been closed; make a new one")
        if self._address is None:
            try:
                self._address = self._stack.enter_context(running(self._server, *self._listen_on))
            except BaseException:
                self.close()  # Nobody else will, and the source may be a camera.
                raise
            atexit.register(self._close_at_exit)
            self._stack.callback(atexit.unregister, self._close_at_exit)
        return self

    def __exit__(self, *error: Any) -> None:
        self._closed = True
        # After an error, viewers are not given time to finish.
        self._stack.__exit__(*(error or (None, None, None)))

    def close(self) -> None:
        """Tell the viewers, then end every thread and process. Closing again does nothing."""
        self._closed = True
        self._stack.close()

    def _close_at_exit(self) -> None:
        """A program that forgets to close must still end."""
        with suppress(RuntimeError):  # By now Python starts no thread to wait for a worker's end.
            self.close()

    @property
    def url(self) -> str:
        """Where viewers connect, with the token if one is needed."""
        return self._server.link(self.address)

    @property
    def address(self) -> str:
        """The same without the token, and so fit for a log."""
        if self._address is None:
            raise InputError("the server has no address until it listens; use it in a `with` block")
        return self._address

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
        are fewer looks than `viewers`. A viewer who switches foveation off is left out too.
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


def settings_or_default(settings: Settings | None) -> Settings:
    """What a program gave as `settings`. Raises `InputError` for a dict or the like."""
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(f"settings takes gazecast.Settings(...), not a {type(settings).__name__}")
    return settings or Settings()
