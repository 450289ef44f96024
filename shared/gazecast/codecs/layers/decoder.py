"""From a frame's bytes to its layers."""

from typing import NamedTuple

import av

from gazecast.codecs.h264.stream import H264Decoder
from gazecast.codecs.layers.compose import compile_kernel, compose
from gazecast.codecs.layers.layout import Layout, read_strip
from gazecast.video.picture import UNSPECIFIED, likely_matrix, plane_array


class LayeredPicture(NamedTuple):
    """A `PackedPicture`: a decoded frame, and the layout that was read from its own pixels."""

    frame: av.VideoFrame
    layout: Layout

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "LayeredPicture | None":
        """None if the frame holds no layout. Raises `InputError` if it holds an unusable one."""
        if frame.format.name != "yuv420p":
            return None
        layout = read_strip(plane_array(frame.planes[0]))
        if layout is None:
            return None
        if frame.colorspace == UNSPECIFIED:  # Players go by the picture's size, not the frame's.
            frame.colorspace = likely_matrix(layout.width, layout.height)
        return cls(frame, layout)

    def assemble(self, size: tuple[int, int] | None = None) -> av.VideoFrame:
        """See `PackedPicture`."""
        width, height = size or (self.layout.width, self.layout.height)
        return compose(self.frame, self.layout, width, height)

    def outlines(self) -> list[tuple[float, float, float, float]]:
        """See `PackedPicture`."""
        width, height, layers = self.layout
        return [
            (area.left / width, area.top / height, area.width / width, area.height / height)
            for _, area in layers[1:]
        ]

    def describe(self) -> str:
        """See `PackedPicture`."""
        scales = [area.width / slot.width for slot, area in self.layout.layers[:2]]
        return ", ".join("full" if scale == 1 else f"1/{scale:.3g}" for scale in scales)


class LayersDecoder:
    """A `FrameDecoder` that leaves the layers apart, for whoever draws them."""

    def __init__(self) -> None:
        self._h264 = H264Decoder()
        compile_kernel()  # So that no picture waits for it.

    def decode(self, data: bytes) -> LayeredPicture | None:
        """None if the frame or its layout is damaged."""
        frame = self._h264.decode(data)
        return None if frame is None else LayeredPicture.of(frame)
