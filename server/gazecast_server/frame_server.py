"""Streams pictures that a program makes."""

import dataclasses
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from gazecast.codecs.registry import codec_of, for_every_variant, settled
from gazecast.errors import InputError
from gazecast.settings import Settings
from gazecast.video.arrays import ArrayConverter
from gazecast.video.picture import BT709, Colour, VideoFormat
from gazecast_server.hosting_options import DEFAULT_PORT, HostingOptions, hosting_from
from gazecast_server.program import RunningServer, settings_or_default
from gazecast_server.sources.live import LiveSource


class FrameServer(RunningServer):
    """A context manager. Inside it, viewers at `url` see the newest picture given to `send`."""

    def __init__(
        self,
        width: int,
        height: int,
        *,
        fps: float = 30,
        host: str = "127.0.0.1",
        port: int = DEFAULT_PORT,
        settings: Settings | None = None,
        max_viewers: int | None = 8,
        token: str | None = None,
        messages: bool = False,
        **options: Unpack[HostingOptions],
    ) -> None:
        """Prepare a server for pictures of this size. It listens once its `with` block starts.

        Args:
            width: Of each picture, in pixels.
            height: Likewise.
            fps: The rate to expect. Pictures may come at any.
            host: The address to listen on. On any but loopback, a token is made if none is
                given, and `url` then holds it.
            port: 0 picks a free one.
            settings: How to predict gaze and code the pictures.
            max_viewers: Any more are refused. With None, as many as the cores hold.
            token: What viewers must know.
            messages: Keep viewers' messages from the start, not from the first `messages()`.
            **options: Any other hosting option of `gazecast serve`, such as `max_kbps`.

        Raises:
            InputError: A size or an option cannot be used.
        """
        if not all(isinstance(side, int | np.integer) for side in (width, height)):
            raise InputError(f"a picture's size is two whole numbers, not {width!r} and {height!r}")
        settings = settings_or_default(settings)
        video = VideoFormat(width, height, fps, Colour(BT709, BT709, BT709))
        if codec_of(settings).exact_pixels:
            video = dataclasses.replace(video, pixels="gbrp", full_range=True)
        converter = ArrayConverter(video)
        # Where viewers may get a codec that needs little of the picture, none is converted here.
        lazy = codec_of(settled(settings, video, for_every_variant("auto"))).takes_rgb
        self._take = converter.copy if lazy else converter.convert
        self._live = LiveSource(video, converter.convert(np.zeros((height, width), np.uint8)))
        hosting = hosting_from(max_viewers=max_viewers, token=token, **options)
        super().__init__(self._live, host, port, settings, hosting, messages=messages)

    def send(self, pixels: NDArray[np.uint8]) -> int:
        """Show a picture, and return the `id` that viewers see on it: 1, then 2, and so on.

        `pixels` is uint8, of shape (height, width) for grey, (height, width, 3) for RGB, or
        (height, width, 4) for RGBA. It is copied, and no viewer is waited for: one who is slower
        gets the newest. Call this from one thread at a time.

        Raises `InputError` for an array of another shape or type.
        """
        self._audience.rendered()
        return self._live.publish(self._take(pixels))
