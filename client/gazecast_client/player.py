"""Plays a stream on threads of its own. The caller takes pictures, and says when each appeared."""

import contextlib
import dataclasses
import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import Self

import msgspec

from gazecast.clock import now_s
from gazecast.codecs.codec import Wish
from gazecast.errors import GazecastError, LinkError
from gazecast.wire import messages
from gazecast.wire.background import BackgroundLoop
from gazecast.wire.labels import Label
from gazecast_client.connection import Connection
from gazecast_client.decoder import Decoded, DecoderThread
from gazecast_client.display.display import Status
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.reception import Reception
from gazecast_client.saving import Saver
from gazecast_client.summary import Summary, Tally

_BYE_TIMEOUT_S = 3.0
_ASK_EVERY_S = 0.05

log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Hooks:
    """What a player's owner wants to hear of. The last three are called on the network's thread."""

    giving_up: Callable[[], bool] = lambda: False
    """Asked while connecting. True ends that with a `LinkError`."""
    on_connected: Callable[[messages.Welcome], object] = lambda welcome: None
    """The server has answered, and the stream is about to start."""
    picture_px: Callable[[messages.Welcome], tuple[int, int] | None] = lambda welcome: None
    """How many pixels the picture is drawn with, if the geometry does not say it right."""
    on_frame: Callable[[float, int], object] = lambda time_s, size: None
    on_sound: Callable[[bytes, float], object] = lambda packet, time_s: None
    on_news: Callable[[messages.News], object] = lambda message: None


class Player:
    """A context manager. Entering connects, and leaving ends every thread and finishes the files.

    Once it is playing, nothing raises: `error` says what cut the stream short, if anything did.
    """

    welcome: messages.Welcome
    reception: Reception

    def __init__(
        self,
        url: str,
        gaze: GazeFeed,
        *,
        control: messages.Control | None = None,
        saver: Saver | None = None,
        hooks: Hooks | None = None,
        labels: bool = False,
        wishes: Mapping[str, Wish] | None = None,
        timeout_s: float | None = None,
        reconnect_s: float = 0.0,
        transport: str = "auto",
    ) -> None:
        """Play the stream at `url`, sending it `gaze`. Raises `InputError` for a bad address.

        With `labels`, each picture comes with its id and window. Entering may take `timeout_s`.
        `transport` is "auto", "webrtc" or "websocket".
        """
        self.status = Status()
        """The latest of what an overlay shows."""
        self.control = control or messages.Control()
        """What the user has switched on and off. A change is sent by the next `take`."""
        self._gaze = gaze
        self._saver = saver or Saver()
        self._hooks = hooks or Hooks()
        self._connection = Connection(
            url,
            self,
            lambda: gaze.read(now_s()),
            reconnect_s=reconnect_s,
            labels=labels,
            wishes=wishes,
            transport=transport,
        )
        self._timeout_s = timeout_s
        self._tally = Tally()
        self._told: dict[type, messages.FromClient] = {}
        self._gaze_started = False
        self._gaze_error: GazecastError | None = None
        self._playing: Future[None] = Future()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._saver)
            stack.callback(self._close_gaze)
            self._network = stack.enter_context(BackgroundLoop("gazecast-network"))
            stack.callback(lambda: self._network.submit(self._connection.close()).result())
            self.welcome = self._open()
            self.reception = Reception(period_s=1 / self.welcome.fps)
            self._saver.open(self.welcome)
            self._decoder = DecoderThread(*self.welcome.stream(), self._request_keyframe)
            stack.enter_context(self._decoder)
            self._hooks.on_connected(self.welcome)
            self.tell_changes()
            self._playing = self._network.submit(self._connection.run())
            stack.callback(self._leave)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if error is None or self.reception.frames_received:  # What has arrived is always saved.
            self._stack.close()
        else:
            self._stack.__exit__(type(error), error, error.__traceback__)

    @property
    def playing(self) -> bool:
        """Whether more pictures may come. That includes the time spent reconnecting."""
        return not (self._playing.done() or self._own_error)

    @property
    def error(self) -> GazecastError | None:
        """What has cut the stream short, or has kept a file from being written."""
        return self._own_error or (self._connection.error if self._playing.done() else None)

    def take(self, timeout_s: float) -> Decoded | None:
        """The newest picture that has not been taken yet, or None if none comes in time."""
        self.tell_changes()
        decoded = self._decoder.take(timeout_s)
        self.status.kbps = self.reception.recent_kbps
        self.status.gaze = self._gaze.newest
        return decoded

    def shown(self, decoded: Decoded, shown_s: float) -> None:
        """Say when a picture appeared. The server measures its delay from that."""
        if not self._gaze_started:
            self._gaze_started = True
            self._on_network(self._start_gaze, shown_s)
        self.reception.shown(shown_s)
        self.send(messages.Shown(decoded.rtp, shown_s, decoded.received_s, decoded.decoded_s))

    def send(self, message: messages.FromClient) -> None:
        """Send the server a message, without waiting."""
        self._on_network(self._connection.send, message)

    def tell_changes(self) -> None:
        """Tell the server of any change to the controls, or to the picture's size."""
        self.status.picture = self._gaze.picture
        size_px = self._hooks.picture_px(self.welcome)
        if size_px is not None:
            self.status.picture = dataclasses.replace(self.status.picture, size_px=size_px)
        picture = messages.Picture.of(self.status.picture, self._gaze.error_deg)
        control = msgspec.structs.replace(self.control, timings=self._saver.timings is not None)
        for message in (picture, control):
            if self._told.get(type(message)) != message:
                self._told[type(message)] = message
                self._on_network(self._connection.keep_telling, message)

    def summary(self) -> Summary:
        """The figures so far. They are final once the player has been left."""
        ended = "error" if self.error else self._connection.ended
        return self._tally.summary(ended, self.welcome, self.reception)

    def on_frame(self, data: bytes, rtp: int, label: Label | None) -> None:
        """See `Listener`."""
        self._tally.frame_came_by(self._connection.transport)
        self.status.transport = self._connection.transport
        self._decoder.put(data, rtp, label)
        time_s = self.reception.received(data, rtp)
        self._saver.add_frame(data, time_s)
        self._hooks.on_frame(time_s, len(data))

    def on_sound(self, packet: bytes, rtp: int) -> None:
        """See `Listener`."""
        time_s = self.reception.heard(rtp)
        self._saver.add_sound(packet, time_s)
        self._hooks.on_sound(packet, time_s)

    def on_news(self, message: messages.News) -> None:
        """See `Listener`."""
        match message:
            case messages.Frame():
                self.status.frame = message
            case messages.Timing():
                self._saver.add_timing(message)
            case messages.Stats():
                self.status.stats = message
                self._tally.stats = message
            case messages.Source(stalled=True):
                self.status.trouble = "The source has stopped. Waiting for it."
                self._tally.source_stalls += 1
                log.info("the source has stopped")
            case messages.Source():
                self.status.trouble = ""
                log.info("the source is back")
        self._hooks.on_news(message)

    def on_lost(self) -> None:
        """See `Listener`."""
        self.status.trouble = "Reconnecting"

    def on_found(self) -> None:
        """See `Listener`."""
        self._tally.reconnected()
        self.status.trouble = ""
        self.status.stats = messages.Stats()
        self.reception.restart()
        self._decoder.take(0)
        self._gaze_started = False

    @property
    def _own_error(self) -> GazecastError | None:
        return self._gaze_error or self._decoder.error or self._saver.error

    def _open(self) -> messages.Welcome:
        opening = self._network.submit(self._connection.open(self._timeout_s))
        while not wait([opening], _ASK_EVERY_S).done:
            if self._hooks.giving_up() and opening.cancel():
                self._on_network(self._connection.abort)
                raise LinkError("stopped before the stream began")
        return opening.result()

    def _ended_in_full(self) -> bool:
        """Whether the server has ended the stream, and the last frame it told of has come."""
        if self._connection.ended not in ("finished", "shutdown"):
            return False
        return self.status.frame is None or self.reception.has_reached(self.status.frame.rtp)

    def _leave(self) -> None:
        if not self._ended_in_full():
            self.reception.cut_short()
        self._on_network(self._connection.leave)
        wait([self._playing], _BYE_TIMEOUT_S)
        if not self._playing.cancel():
            self._playing.result()  # A fault of gazecast's own must not pass in silence.

    def _request_keyframe(self) -> None:
        self._on_network(self._connection.request_keyframe)

    def _on_network(self, function: Callable[..., None], *arguments: object) -> None:
        self._network.loop.call_soon_threadsafe(function, *arguments)

    def _start_gaze(self, shown_s: float) -> None:
        try:
            self._gaze.start(shown_s)
        except GazecastError as error:
            self._gaze_error = error

    def _close_gaze(self) -> None:
        try:
            self._gaze.__exit__()
        except GazecastError as error:
            self._gaze_error = self._gaze_error or error
