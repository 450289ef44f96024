"""A live source's sound, as Opus packets with their times."""

import math
from collections.abc import Iterator
from contextlib import suppress

import av
from av.audio.stream import AudioStream

from gazecast.clock import now_s
from gazecast.codecs.opus import OpusEncoder
from gazecast.video.sound import BLOCK_S, Blocker, Resampler, Samples

# Sound that is within this of where it belongs is left there, so that it plays without a seam.
_SLACK_S = 0.1
# Sound without timestamps follows on, unless that puts it this far in the past.
_MAX_UNSTAMPED_LAG_S = 1.0


class LiveSound:
    """Its times keep rising when the source is opened again."""

    def __init__(self) -> None:
        self._resampler = Resampler()
        self._blocker = Blocker()
        self._opus = OpusEncoder()
        self._next_s = -math.inf

    def convert(
        self, packet: "av.Packet[AudioStream]", due_s: float | None
    ) -> Iterator[tuple[bytes, float]]:
        """Yield Opus packets and their times, for a packet that belongs at `due_s` if known.

        A gap shows in the times. Sound that overlaps what came before it is dropped.
        """
        blocks: list[Samples] = []
        with suppress(av.FFmpegError, ValueError):  # It leaves a gap.
            for frame in packet.decode():
                blocks.extend(self._blocker.add(self._resampler.convert(frame)))
        if due_s is None:
            due_s = max(self._next_s, now_s() - _MAX_UNSTAMPED_LAG_S)
        if due_s > self._next_s + _SLACK_S:
            self._next_s = due_s
        elif due_s < self._next_s - _SLACK_S:
            return
        for block in blocks:
            yield self._opus.encode(block), self._next_s
            self._next_s += BLOCK_S
