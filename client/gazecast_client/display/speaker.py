"""Plays the stream's sound on the default output."""

import logging

from gazecast.codecs.opus import OpusDecoder
from gazecast.video.sound import RATE_HZ
from gazecast_client.sound_buffer import SoundBuffer
from gazecast_trackers.desktop.sdl import pygame

_CHUNK = 512

log = logging.getLogger(__name__)


class Speaker:
    """Silent until `open`. While `mute` is set, the sound runs on unheard."""

    def __init__(self, *, mute: bool) -> None:
        self.mute = mute
        self._buffer = SoundBuffer()
        self._decoder = OpusDecoder()
        self._open = False

    def open(self) -> None:
        """With no output to be had, the picture goes on alone."""
        from pygame._sdl2.mixer import set_post_mix  # type: ignore[import-not-found]

        try:
            pygame.mixer.init(RATE_HZ, -16, 2, _CHUNK, allowedchanges=0)
        except pygame.error as error:
            log.warning("there is no sound, because no output can be opened (%s)", error)
            return
        # Nothing else plays, so what the mixer has mixed is ours to fill.
        set_post_mix(self._fill)
        self._open = True

    def play(self, packet: bytes, time_s: float) -> None:
        """Take an Opus packet and its time, on any thread."""
        if self._open:
            self._buffer.add(self._decoder.decode(packet), time_s)

    def close(self) -> None:
        """Release the output."""
        if self._open:
            self._open = False
            pygame.mixer.quit()

    def _fill(self, _: object, output: memoryview) -> None:
        samples = self._buffer.take(len(output) // 4)
        if not self.mute:
            output[:] = samples.tobytes()
