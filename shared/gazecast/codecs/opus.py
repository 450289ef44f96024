"""Opus, one packet for each block of sound."""

from fractions import Fraction

import av
from av.container import OutputContainer

from gazecast.video.sound import BLOCK, RATE_HZ, SILENCE, Resampler, Samples, as_frame

BITS_PER_S = 96_000


class OpusEncoder:
    """Codes stereo sound."""

    def __init__(self) -> None:
        context = self._context = av.CodecContext.create("libopus", "w")
        assert isinstance(context, av.AudioCodecContext)
        context.format = av.AudioFormat("s16")
        context.layout = av.AudioLayout("stereo")
        context.sample_rate = RATE_HZ
        context.bit_rate = BITS_PER_S

    def encode(self, block: Samples) -> bytes:
        """Return the packet for one block."""
        (packet,) = self._context.encode(as_frame(block))
        return bytes(packet)


class OpusDecoder:
    """Decodes stereo sound."""

    def __init__(self) -> None:
        context = self._context = av.CodecContext.create("libopus", "r")
        assert isinstance(context, av.AudioCodecContext)
        context.layout = av.AudioLayout("stereo")
        context.sample_rate = RATE_HZ
        self._resampler = Resampler()

    def decode(self, data: bytes) -> Samples:
        """Return a packet's samples. A damaged packet gives none."""
        try:
            # An empty packet would tell the decoder that the stream has ended.
            frames = self._context.decode(av.Packet(data)) if data else []
        except av.FFmpegError:
            frames = []
        return self._resampler.convert(frames[0]) if frames else SILENCE[:0]


class OpusTrack:
    """Puts Opus packets into a file as they are. Make it before the file's first frame."""

    def __init__(self, container: OutputContainer) -> None:
        self._container = container
        # Its encoder codes nothing. It is there to write the track's header.
        self._stream = container.add_stream("libopus", RATE_HZ, layout="stereo")
        self._pts = -1

    def write(self, data: bytes, time_s: float) -> None:
        """Add a packet, unless it is empty or has been overtaken by a later one."""
        pts = round(time_s * RATE_HZ)
        if not data or pts <= self._pts:
            return
        self._pts = pts
        packet: av.Packet[av.stream.Stream] = av.Packet(data)
        packet.stream = self._stream
        packet.time_base = Fraction(1, RATE_HZ)
        packet.pts = packet.dts = pts
        packet.duration = BLOCK
        self._container.mux(packet)
