"""Shows a coder's frames as a viewer would see them."""

import numpy as np
from numpy.typing import NDArray

from gazecast.codecs.codec import Codec, Picture, assembled
from gazecast.errors import InputError
from gazecast.video.arrays import to_rgb
from gazecast.video.picture import VideoFormat


class Preview:
    """Decodes every frame, because later ones build on it, but converts only what is asked for."""

    def __init__(self, codec: Codec, video: VideoFormat) -> None:
        self._video = video
        self._decoder = codec.decoder(video)
        self._picture: Picture | None = None

    def add(self, data: bytes) -> None:
        """Decode the next frame."""
        self._picture = self._decoder.decode(data)

    def pixels(self) -> NDArray[np.uint8]:
        """The newest picture in RGB. Raises `InputError` if there is none yet."""
        if self._picture is None:
            raise InputError("there is no frame to see yet; call encode() first")
        return to_rgb(assembled(self._picture))[: self._video.height, : self._video.width]
