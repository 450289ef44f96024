"""Streams pictures that a program makes."""

from contextlib import ExitStack
from typing import Self

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError, require_range
from gazecast.settings import Settings
from gazecast.video.convert import Converter
from gazecast.video.picture import BT709, Colour, VideoFormat
from gazecast_server.sources.live import LiveSource

_PIXELS = {(): "gray", (3,): "rgb24", (4,): "rgba"}


class FrameServer:
    """A context manager. Inside it, viewers at `url` see the newest picture given to `send`."""

    url: str

    def __init__(
        self,
        width: int,
        height: int,
        *,
        fps: float = 30,
        host: str = "127.0.0.1",
        port: int = 8765,
        settings: Settings | None = None,
        max_viewers: int = 8,
        token: str | None = None,
    ) -> None:
        """`fps` is the rate to expect; pictures may come at any. Port 0 picks a free one.

        On any `host` but loopback, a token is made if none is given. `url` then holds it.
        """
        from gazecast_server.daemon import Server  # WebRTC is slow to import.
        from gazecast_server.hosting import Hosting

        require_range("port", port, 0, 65535)
        settings = settings or Settings()
        layout = ("gbrp", True) if codec_of(settings).exact_pixels else ()
        self._video = VideoFormat(width, height, fps, Colour(BT709, BT709, BT709), *layout)
        self._converter = Converter(self._video)
        self._source = LiveSource(self._video, self._convert(np.zeros((height, width), np.uint8)))
        self._server = Server(self._source, settings, Hosting(max_viewers=max_viewers, token=token))
        self._address = host, port
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        from gazecast_server.running import running

        address = self._stack.enter_context(running(self._server, *self._address))
        self.url = self._server.link(address)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def viewers(self) -> int:
        """How many are watching."""
        return len(self._source.feeds)

    def send(self, pixels: NDArray[np.uint8]) -> None:
        """Show a uint8 array: (height, width) for grey, with 3 more for RGB, or 4 for RGBA.

        It is copied, and no viewer is waited for. Call it from one thread at a time.
        """
        self._source.publish(self._convert(np.asarray(pixels)))

    def _convert(self, pixels: NDArray[np.uint8]) -> av.VideoFrame:
        shape = self._video.height, self._video.width
        if pixels.dtype != np.uint8 or pixels.shape[:2] != shape or pixels.shape[2:] not in _PIXELS:
            raise InputError(
                f"a picture must be uint8 with shape {shape}, {(*shape, 3)} or {(*shape, 4)}, "
                f"not {pixels.dtype} with shape {pixels.shape}"
            )
        # Converting makes the copy.
        picture = av.VideoFrame.from_numpy_buffer(
            np.ascontiguousarray(pixels), _PIXELS[pixels.shape[2:]]
        )
        picture.color_range = av.video.reformatter.ColorRange.JPEG
        return self._converter.convert(picture)
