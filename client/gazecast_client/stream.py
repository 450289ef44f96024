"""A stream as a program sees it: pictures to draw, and gaze and messages to send."""

import atexit
import dataclasses
import functools
import logging
import math
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gazecast.clock import now_s
from gazecast.codecs.codec import assembled
from gazecast.errors import InputError, LinkError, require_range
from gazecast.geometry import Geometry
from gazecast.settings import MAX_STRENGTH, named_strength
from gazecast.video.arrays import to_rgb
from gazecast.vision.window import EVERYTHING, Window
from gazecast.wire import custom
from gazecast.wire.messages import Control, Custom, News, Welcome
from gazecast_client.decoder import Decoded
from gazecast_client.display.viewport import Viewport
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.given_gaze import GivenGaze
from gazecast_client.player import Hooks, Player
from gazecast_client.saving import Saver
from gazecast_client.summary import Summary
from gazecast_trackers import EyeTracker

# While waiting for a picture, the end of the stream is noticed this soon.
_END_POLL_S = 0.02
# No picture is this many screens wide, but one given in pixels is.
_MAX_SCREENS = 10
_UNREPORTED_BEFORE_WARNING = 30
# A time further than this from now is on some other clock.
_MAX_CLOCK_DISTANCE_S = 10.0

log = logging.getLogger(__name__)


class StreamFrame:
    """One picture of a stream."""

    id: int
    """Which of the source's pictures this is: a file's count from 0, or what `send` returned."""
    time_s: float
    """When it belongs in the video. For a live source, seconds since this stream began.

    A refresh's lies between its picture's and the next picture's.
    """
    window: Window
    """Where the server expected gaze to be. The picture is sharp there, and a degree around."""
    refresh: bool
    """Whether it has the last frame's `id`: the same picture, sharpened where gaze has gone."""

    def __init__(
        self, decoded: Decoded, *, id: int, time_s: float, window: Window, refresh: bool
    ) -> None:
        self.id = id
        self.time_s = time_s
        self.window = window
        self.refresh = refresh
        self._decoded = decoded
        self._shown = False

    def __repr__(self) -> str:
        return f"StreamFrame(id={self.id}, time_s={self.time_s:.3f}, window={self.window})"

    @functools.cached_property
    def pixels(self) -> NDArray[np.uint8]:
        """RGB, shape (height, width, 3), top row first. It is converted when first read."""
        return to_rgb(assembled(self._decoded.picture))


class _Placement:
    viewport: Viewport | None = None
    """The picture's place on the screen, as `Stream.place` set it."""


class Stream:
    """What `connect` returns: a context manager, and an iterator over the frames to draw.

    It receives and decodes on threads of its own. Take frames from one thread; `send_gaze` and
    `send` may be called from any.
    """

    width: int
    """Of each frame's `pixels`. H.264 makes an odd width even, by repeating the last column."""
    height: int
    """Likewise."""
    fps: float
    """The source's usual rate."""

    def __init__(
        self,
        url: str,
        tracker: EyeTracker | None,
        geometry: Geometry,
        *,
        save: Path | None,
        timings: Path | None,
        sound: bool,
        **playing: Any,
    ) -> None:
        """Connect. Programs call `connect`, which describes the arguments."""
        self._given_gaze = GivenGaze()
        self._placement = _Placement()
        self._has_tracker = tracker is not None
        self._told: deque[Any] = deque(maxlen=custom.MAX_WAITING)
        self._sender = custom.CustomSender()
        self._last: StreamFrame | None = None
        self._any_shown = False
        self._taken = 0
        self._closed = False
        self._error_raised = False
        with ExitStack() as stack:
            reader = self._given_gaze if tracker is None else tracker.new_reader()
            stack.enter_context(closing(reader))
            gaze = GazeFeed(reader, self._placement, geometry, always_placed=tracker is None)
            gaze.error_deg = 0.0 if tracker is None else tracker.error_deg

            def picture_px(welcome: Welcome) -> tuple[int, int] | None:
                """A program that has not said how large its screen is gets every pixel."""
                return None if gaze.geometry.size_px else (welcome.width, welcome.height)

            hooks = dataclasses.replace(self._hooks(stack, sound=sound), picture_px=picture_px)
            saver = Saver(save, timings)
            player = Player(url, gaze, saver=saver, hooks=hooks, labels=True, **playing)
            self._player = stack.enter_context(player)
            atexit.register(self.close)  # So that a program that forgets to close loses no file.
            stack.callback(atexit.unregister, self.close)
            self._stack = stack.pop_all()
        self._saver = saver
        self.width = player.welcome.width
        self.height = player.welcome.height
        self.fps = player.welcome.fps

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self._error_raised |= error is not None  # The program's own error is the one to raise.
        self.close()

    def __iter__(self) -> Iterator[StreamFrame]:
        """Yield what `next_frame` gives, until the stream ends."""
        while (frame := self.next_frame()) is not None:
            yield frame

    def close(self) -> None:
        """Say goodbye, end every thread and finish the files. Closing again does nothing.

        Raises `GazecastError` if a file could not be written.
        """
        self._closed = True
        self._stack.close()
        if self._saver.error is not None and not self._error_raised:
            self._error_raised = True
            raise self._saver.error

    @property
    def playing(self) -> bool:
        """Whether more frames may come. That includes time spent looking for a lost server."""
        return not self._closed and self._player.playing

    def next_frame(self, timeout_s: float | None = None) -> StreamFrame | None:
        """The newest frame that has not been taken yet. Older ones are dropped, never queued.

        Returns None if none comes within `timeout_s` (0 only looks), or if the stream has ended,
        which `playing` tells apart. With no timeout it waits for one of the two.

        Raises `GazecastError` if the stream broke off and could not be found again.
        """
        if timeout_s is not None:
            require_range("timeout_s", timeout_s, 0, math.inf)
        deadline_s = math.inf if timeout_s is None else now_s() + timeout_s
        while not self._closed:
            playing = self._player.playing  # Read first: the last picture comes before the end.
            wait_s = min(max(deadline_s - now_s(), 0), _END_POLL_S) if playing else 0
            decoded = self._player.take(wait_s)
            if decoded is not None:
                return self._frame_of(decoded)
            if not playing and self._player.error is not None:
                self._error_raised = True
                raise self._player.error
            if not playing or now_s() >= deadline_s:
                break
        return None

    def shown(self, frame: StreamFrame, time_s: float | None = None) -> None:
        """Say that a frame is on the screen: call it just after the flip.

        The server measures its delay from this, and sizes the window to suit. `time_s` is when it
        appeared, on `time.perf_counter`, if not now. Only a frame's first appearance counts.

        Raises `InputError` for a time on another clock.
        """
        shown_s = _on_our_clock(time_s)
        if not isinstance(frame, StreamFrame):
            raise InputError(f"shown takes the frame itself, not a {type(frame).__name__}")
        if not frame._shown and not self._closed:
            frame._shown = True
            self._any_shown = True
            self._player.shown(frame._decoded, shown_s)

    def send_gaze(self, x: float | None, y: float | None, time_s: float | None = None) -> None:
        """Say where the viewer looks, in fractions of the picture from its top left.

        None or NaN is lost gaze. `time_s` is when the eye was there, on `time.perf_counter`, if
        not now. Keep calling while the eye rests: after 0.3 s of silence the picture turns uniform.

        Raises `InputError` for pixels, a time on another clock, or a stream with a tracker.
        """
        if self._has_tracker:
            raise InputError("this stream takes gaze from its tracker; connect without one")
        self._given_gaze.add(_on_our_clock(time_s), x, y)

    def place(self, left: float, top: float, width: float, height: float) -> None:
        """Say where the picture is drawn, in fractions of the screen, unless it fills the screen.

        A real tracker's gaze is mapped onto that rectangle, and degrees follow from its size.
        `send_gaze` still takes fractions of the picture. Raises `InputError` for pixels.
        """
        try:
            for corner in (left, top):
                require_range("a corner", corner, -_MAX_SCREENS, _MAX_SCREENS)
            for side in (width, height):
                require_range("a side", side, 0.001, _MAX_SCREENS)
        except InputError:
            raise InputError(
                f"each of {left, top, width, height} must be a fraction of the screen; "
                "divide pixels by the screen's width and height"
            ) from None
        self._placement.viewport = Viewport(float(left), float(top), float(width), float(height))

    def set_strength(self, strength: float | str) -> None:
        """Change how fast quality falls away from gaze, for this viewer: 0 to 4, or a name.

        0 or "off" is uniform, as for a control condition. Raises `InputError` for any other value.
        """
        control = control_for(strength)
        if not self._closed:
            self._player.control = control
            self._player.tell_changes()

    def send(self, message: object) -> None:
        """Send any JSON value to the program that serves this stream, without waiting.

        Raises `InputError` for one that is not JSON, over 4096 bytes, or beyond 200 a second, and
        `LinkError` if the stream is closed or no program is there to take it.
        """
        if self._closed:
            raise LinkError("the stream is closed; send inside its `with` block")
        if not self._player.welcome.custom:
            raise LinkError("this server takes no messages; only FrameServer and serve() do")
        self._player.send(self._sender.wrap(message, now_s()))

    def messages(self) -> list[Any]:
        """The JSON values that the serving program has told this viewer since the last call."""
        return [self._told.popleft() for _ in range(len(self._told))]

    def summary(self) -> Summary:
        """The figures so far, up to a quarter of a second old. After closing they are final."""
        return self._player.summary()

    def _hooks(self, stack: ExitStack, *, sound: bool) -> Hooks:
        if not sound:
            return Hooks(on_news=self._on_news)
        from gazecast_client.display.speaker import Speaker  # It loads SDL.

        speaker = stack.enter_context(closing(Speaker(mute=False)))

        def open_speaker(welcome: Welcome) -> None:
            if welcome.sound:
                speaker.open()

        return Hooks(on_news=self._on_news, on_connected=open_speaker, on_sound=speaker.play)

    def _on_news(self, message: News) -> None:
        if isinstance(message, Custom):
            self._told.append(message.data)

    def _frame_of(self, decoded: Decoded) -> StreamFrame:
        self._taken += 1
        if self._taken == _UNREPORTED_BEFORE_WARNING and not self._any_shown:
            log.warning("call stream.shown(frame) after drawing, or the delay cannot be measured")
        label = decoded.label
        if label is None:  # The first release's server sends none.
            told = self._player.status.frame
            self._last = StreamFrame(
                decoded,
                id=self._taken - 1,
                time_s=self._player.reception.newest_s,
                window=EVERYTHING if told is None else Window(*told.window),
                refresh=False,
            )
        else:
            self._last = StreamFrame(
                decoded,
                id=label.id,
                time_s=label.time_s,
                window=label.window,
                refresh=self._last is not None and self._last.id == label.id,
            )
        return self._last


def control_for(strength: float | str) -> Control:
    """The message that sets a strength. Raises `InputError` for one that is out of range.

    At 0 it switches foveation off, so that the summary reports no window and no gain.
    """
    value = named_strength(strength)
    require_range("strength", value, 0, MAX_STRENGTH)
    return Control(strength=value, foveate=value > 0)


def _on_our_clock(time_s: float | None) -> float:
    if time_s is None:
        return now_s()
    require_range("time_s", time_s, -math.inf, math.inf)
    if not abs(time_s - now_s()) <= _MAX_CLOCK_DISTANCE_S:
        raise InputError(f"time_s is far from now ({time_s}); use time.perf_counter()")
    return float(time_s)
