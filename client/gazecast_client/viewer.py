"""Shows a stream on a display. The calling thread keeps the display, as SDL wants."""

import math
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from gazecast.clock import now_s
from gazecast.codecs.codec import Wish
from gazecast.errors import GazecastError
from gazecast.wire import messages
from gazecast_client.display.display import Display
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.player import Hooks, Player
from gazecast_client.saving import Saver
from gazecast_client.summary import Summary

# The display's events are handled at least this often.
_EVENT_INTERVAL_S = 0.004


class Viewer:
    """One viewing. After `run`, `error` says what cut it short, if anything did."""

    def __init__(
        self,
        url: str,
        gaze: GazeFeed,
        display: Display,
        on_received: Callable[[float, int], None] = lambda time_s, size: None,
    ) -> None:
        """`on_received` hears each frame's time and size, on the network's thread."""
        self.error: GazecastError | None = None
        self._url = url
        self._gaze = gaze
        self._display = display
        self._on_received = on_received

    def run(
        self,
        stop: threading.Event,
        *,
        seconds: float = math.inf,
        save: Path | None = None,
        any_codec: bool = False,
        timings: Path | None = None,
        reconnect_s: float = 0.0,
        transport: str = "auto",
        wishes: Mapping[str, Wish] | None = None,
        on_connected: Callable[[], object] = lambda: None,
        on_news: Callable[[messages.News], object] = lambda message: None,
    ) -> Summary:
        """Watch until the stream ends, the display closes, `stop` is set or `seconds` pass.

        With `any_codec`, the suffix of `save` is changed to suit the stream. A lost connection is
        tried again for `reconnect_s`. `transport` is "auto", "webrtc" or "websocket".

        Raises `GazecastError` if no frame arrives. After the first, every ending gives a
        summary and saves what has arrived.
        """

        def open_display(welcome: messages.Welcome) -> None:
            on_connected()
            self._display.open(welcome)

        saver = Saver(save, timings, any_suffix=any_codec)
        hooks = Hooks(
            giving_up=stop.is_set,
            on_connected=open_display,
            picture_px=self._picture_px,
            on_frame=self._on_received,
            on_sound=self._display.play,
            on_news=on_news,
        )
        with Player(
            self._url,
            self._gaze,
            control=self._display.control,
            saver=saver,
            hooks=hooks,
            reconnect_s=reconnect_s,
            transport=transport,
            wishes=wishes,
        ) as player:
            self._show(player, stop, seconds)
            if player.error and not player.reception.frames_received:
                raise player.error
        self.error = player.error
        return player.summary()

    def _picture_px(self, welcome: messages.Welcome) -> tuple[int, int] | None:
        viewport = self._display.viewport
        return None if viewport is None else viewport.size_px

    def _show(self, player: Player, stop: threading.Event, seconds: float) -> None:
        end_s = math.inf
        while player.playing and now_s() < end_s and not stop.is_set() and self._display.poll():
            player.control = self._display.control
            decoded = player.take(_EVENT_INTERVAL_S)
            if decoded is not None:
                self._display.show(decoded.picture, player.status)
                shown_s = now_s()
                player.shown(decoded, shown_s)
                end_s = min(end_s, shown_s + seconds)
