"""Joins gaze, link, decoder and display. The calling thread keeps the display."""

import asyncio
import contextlib
import functools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path

from gazecast.clock import now_s
from gazecast.codecs.h264.mp4 import OpusTrack, write_mp4
from gazecast.codecs.wavelet import frames as wavelet
from gazecast.codecs.wavelet.file import write_wavelet
from gazecast.errors import GazecastError, LinkError
from gazecast.feedback.stages import STAGES
from gazecast.video.sound import BLOCK_S
from gazecast.wire import messages
from gazecast.wire.background import BackgroundLoop
from gazecast_client.decoder import Decoder
from gazecast_client.display.display import Display, Status
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.link import Link
from gazecast_client.reception import Reception
from gazecast_client.summary import Delay, Summary
from gazecast_client.timings import write_timings

FIRST_FRAME_TIMEOUT_S = 20.0
AFTER_SHUTDOWN_S = 5.0
"""How long a server that was stopped on purpose is looked for."""
_RETRY_S = 0.25
_EVENT_INTERVAL_S = 0.004
_BYE_TIMEOUT_S = 3.0

log = logging.getLogger(__name__)


class Viewer:
    """One viewing. After `run`, `error` says what cut it short, if anything did."""

    def __init__(
        self,
        url: str,
        gaze: GazeFeed,
        display: Display,
        on_received: Callable[[float, int], None] = lambda time_s, size: None,
    ) -> None:
        self.error: GazecastError | None = None
        self._gaze = gaze
        self._display = display
        self._on_received = on_received
        self._new_link = functools.partial(Link, url, self._on_frame, self._on_sound)
        self._link = self._new_link()
        self._stalls = self._reconnects = self._skipped = self._refreshes = 0
        self._left = False
        self._decoder = Decoder(lambda: self._on_network(self._link.request_keyframe))
        self._reception = Reception(period_s=1.0)
        self._status = Status()
        self._timings: Callable[[messages.Timing], None] = lambda timing: None
        self._told: dict[type, messages.FromClient] = {}

    def run(
        self,
        stop: threading.Event,
        *,
        seconds: float = math.inf,
        save: Path | None = None,
        any_codec: bool = False,
        timings: Path | None = None,
        reconnect_s: float = 0.0,
        on_connected: Callable[[], object] = lambda: None,
    ) -> Summary:
        """Watch until the stream ends, the display closes, `stop` is set or `seconds` pass.

        Once a frame has been shown, a lost connection still gives a summary and a saved file.
        With `any_codec`, the name of that file is changed to suit the stream. A lost
        connection is tried again for `reconnect_s`.
        """
        with contextlib.ExitStack() as outputs, contextlib.ExitStack() as stack:
            outputs.enter_context(self._gaze)
            network = self._network = stack.enter_context(BackgroundLoop("gazecast-network"))
            stack.callback(lambda: network.submit(self._link.close()).result())
            stack.enter_context(self._decoder)
            welcome = network.submit(self._link.open()).result()
            on_connected()
            self._reception.period_s = 1 / welcome.fps
            if welcome.wavelet is not None:
                video = self._decoder.wavelet = welcome.wavelet.video()
                wavelet.warm_up()
                if save is not None:
                    save = save.with_suffix(".gcw") if any_codec else save
                    self._reception.wavelet = outputs.enter_context(write_wavelet(save, video))
            elif save is not None:
                mp4 = write_mp4(save, welcome.width, welcome.height)
                self._reception.mp4 = outputs.enter_context(mp4)
                self._reception.opus = OpusTrack(self._reception.mp4) if welcome.sound else None
            if timings is not None:
                self._timings = outputs.enter_context(write_timings(timings))
            self._display.open(welcome)

            def wanted() -> bool:
                first_s = self._reception.first_shown_s
                over = first_s is not None and now_s() - first_s >= seconds
                self._left = self._left or over or stop.is_set() or not self._display.poll()
                return not (self._left or self.error)

            while True:
                ended, lost = self._play(wanted, timings=timings is not None)
                patience_s = reconnect_s if lost else min(reconnect_s, AFTER_SHUTDOWN_S)
                again = lost or ended == "shutdown"
                if not (again and self._reconnect(welcome, wanted, patience_s)):
                    break
            self.error = self.error or lost
            ended = "error" if self.error else ended
        reception, stats = self._reception, self._status.stats
        frames_shown = max(reception.frames_shown - self._refreshes, 0)
        p50_ms, p95_ms = stats.stages_p50_ms or {}, stats.stages_p95_ms or {}
        return Summary(
            ended=ended,
            width=welcome.width,
            height=welcome.height,
            seconds=reception.seconds,
            frames_shown=frames_shown,
            frames_received=reception.frames_received,
            frames_skipped=self._skipped,
            refreshes=self._refreshes,
            fps=frames_shown / reception.seconds if frames_shown else 0.0,
            kbps=reception.kbps,
            sound_s=round(reception.sounds_received * BLOCK_S, 2),
            source_stalls=self._stalls,
            reconnects=self._reconnects,
            longest_freeze_ms=round(1000 * max(reception.longest_gap_s - reception.period_s, 0), 1),
            delay_ms=Delay(stats.delay_p50_ms, stats.delay_p95_ms),
            stages_ms={name: Delay(p50_ms.get(name), p95_ms.get(name)) for name in STAGES},
            aegc=stats.aegc,
            aprg=stats.aprg,
            radius_deg=stats.radius_deg,
        )

    def _play(self, wanted: Callable[[], bool], *, timings: bool) -> tuple[str, LinkError | None]:
        """One connection. Returns why it ended, and the error if it was lost."""
        self._told.clear()
        self._on_network(self._link.send, messages.Control(timings=timings))
        self._tell_changes()
        playing = self._network.submit(
            self._link.run(lambda: self._gaze.read(now_s()), self._on_news)
        )
        try:
            self._show(playing, wanted)
            # The server answers with its final figures.
            self._on_network(self._link.send, messages.Bye())
            return playing.result(_BYE_TIMEOUT_S), None
        except TimeoutError:
            return "bye", None
        except LinkError as error:
            if not self._reception.frames_shown:
                raise
            return "error", error
        except GazecastError as error:
            self.error = error
            return "error", None
        finally:
            playing.cancel()
            self._skipped += self._status.stats.frames_skipped
            self._refreshes += self._status.stats.refreshes

    def _show(self, playing: Future[str], wanted: Callable[[], bool]) -> None:
        reception, started_s, first = self._reception, now_s(), True
        while not playing.done() and wanted():
            self._tell_changes()
            decoded = self._decoder.take(_EVENT_INTERVAL_S)
            self.error = self.error or self._decoder.error
            if first and now_s() - started_s > FIRST_FRAME_TIMEOUT_S:
                raise LinkError("no video arrives; UDP must pass between client and server")
            if decoded is not None:
                self._status.kbps, self._status.gaze = reception.recent_kbps, self._gaze.newest
                self._display.show(decoded.picture, self._status)
                shown_s = now_s()
                if first:
                    self._on_network(self._start_gaze, shown_s)
                first = False
                reception.shown(shown_s)
                report = messages.Shown(decoded.rtp, shown_s, decoded.received_s, decoded.decoded_s)
                self._on_network(self._link.send, report)

    def _reconnect(
        self, welcome: messages.Welcome, wanted: Callable[[], bool], patience_s: float
    ) -> bool:
        """Whether the same stream has been found again."""
        deadline_s = now_s() + patience_s

        def wait(done: Callable[[], bool]) -> bool:
            while (trying := now_s() < deadline_s and wanted()) and not done():
                time.sleep(_EVENT_INTERVAL_S)
            return trying

        async def reopen() -> messages.Welcome:
            while True:
                await self._link.close()
                self._gaze.read(now_s())  # Recorded, but too old to send.
                self._link = self._new_link()
                with contextlib.suppress(LinkError):
                    return await self._link.open()
                await asyncio.sleep(_RETRY_S)

        if not (patience_s and wanted()):
            return False
        log.info("the connection has ended; trying again for %g s", patience_s)
        self._status.trouble = "Reconnecting"
        opening = self._network.submit(reopen())
        if not wait(opening.done):
            opening.cancel()
            return False
        shapes = {(w.width, w.height, w.sound, w.wavelet) for w in (welcome, opening.result())}
        if len(shapes) > 1:
            self.error = LinkError("the server has come back with another stream; start anew")
            return False
        log.info("reconnected")
        self._reconnects += 1
        self._status.trouble, self._status.stats = "", messages.Stats()
        self._on_network(self._reception.restart)
        self._decoder.take(0)
        return True

    def _tell_changes(self) -> None:
        picture = self._gaze.picture
        for message in (messages.Picture.of(picture, self._gaze.error_deg), self._display.control):
            if self._told.get(type(message)) != message:
                self._told[type(message)] = message
                self._status.picture = picture
                self._on_network(self._link.send, message)

    def _on_network(self, function: Callable[..., None], *args: object) -> None:
        self._network.loop.call_soon_threadsafe(function, *args)

    def _start_gaze(self, shown_s: float) -> None:
        try:
            self._gaze.start(shown_s)
        except GazecastError as error:
            self.error = error

    def _on_frame(self, data: bytes, rtp: int) -> None:
        self._decoder.put(data, rtp)
        with self._saving():
            self._on_received(self._reception.received(data, rtp), len(data))

    def _on_sound(self, data: bytes, rtp: int) -> None:
        with self._saving():
            self._display.play(data, self._reception.heard(data, rtp))

    @contextlib.contextmanager
    def _saving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:  # Raised here, it would only end aiortc's receiving task.
            self._reception.mp4 = self._reception.opus = self._reception.wavelet = None
            self.error = GazecastError(f"cannot save the video: {error.strerror}")

    def _on_news(self, message: messages.News) -> None:
        if isinstance(message, messages.Frame):
            self._status.frame = message
        elif isinstance(message, messages.Timing):
            self._timings(message)
        elif isinstance(message, messages.Source):
            self._status.trouble = "The source has stopped. Waiting for it." * message.stalled
            self._stalls += message.stalled
            log.info("the source has stopped" if message.stalled else "the source is back")
        else:
            self._status.stats = message
