"""What a program that serves learns of its viewers: where they look, and what they say.

It listens in on each websocket in the listening process, so it works the same with workers.
"""

import asyncio
import contextlib
import statistics
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from websockets.exceptions import ConnectionClosed

from gazecast.clock import now_s
from gazecast.errors import ProtocolError
from gazecast.feedback.loop import GazeLoop
from gazecast.geometry import Screen
from gazecast.settings import Settings
from gazecast.vision.sensitivity import MARGIN_DEG
from gazecast.vision.window import Window
from gazecast.wire import custom, messages
from gazecast_server.direct_socket import DirectSocket

_RECENT_RENDERS = 15


class Look(NamedTuple):
    """Where one viewer looks. Positions are fractions of the picture from its top left."""

    viewer: int
    """The viewer's number, as `messages` gives it and `tell` takes it."""
    x: float
    """The newest gaze, across."""
    y: float
    """The newest gaze, down."""
    window: Window
    """What to render finely: where gaze will be when the picture appears, and a degree around."""


class _Guest:
    """One viewer. `hear` and `speak` run on the event loop, and the rest on any thread."""

    def __init__(self, number: int, socket: DirectSocket, gaze: GazeLoop) -> None:
        self.number = number
        self.playing = asyncio.Event()
        self.said: deque[Any] = deque(maxlen=custom.MAX_WAITING)
        self._socket = socket
        self._gaze = gaze
        self._newest: tuple[float, float] | None = None
        self._sender = custom.CustomSender()
        self._untold: deque[messages.Custom] = deque(maxlen=custom.MAX_WAITING)
        self._has_untold = asyncio.Event()
        self._loop = asyncio.get_running_loop()

    def hear(self, data: bytes, *, keep_custom: bool) -> None:
        try:
            message = messages.decode_from_client(data)
        except ProtocolError:
            return  # The session reads it too, and ends the connection.
        match message:
            case messages.Gaze():
                samples = message.gaze()
                self._gaze.observe(samples, now_s())
                for sample in samples:
                    if sample.valid:
                        self._newest = sample.x, sample.y
            case messages.Picture():
                self._gaze.screen = message.screen()
                self._gaze.error_deg = message.error_deg
            case messages.Control(foveate=bool(foveate)):
                self._gaze.foveate = foveate
            case messages.Play():
                self.playing.set()
            case messages.Custom() if keep_custom and custom.fits(message):
                self.said.append(message.data)

    async def speak(self) -> None:
        await self.playing.wait()  # During the handshake a client expects nothing else.
        with contextlib.suppress(ConnectionClosed):
            while True:
                await self._has_untold.wait()
                self._has_untold.clear()
                while self._untold:
                    await self._socket.send(messages.encode(self._untold.popleft()).encode())

    def tell(self, content: object) -> None:
        self._untold.append(self._sender.wrap(content, now_s()))
        with contextlib.suppress(RuntimeError):  # The server has just stopped.
            self._loop.call_soon_threadsafe(self._has_untold.set)

    def look(self, render_s: float) -> Look | None:
        stream_ms = self._socket.stats.delay_ms
        stream_s = self._gaze.delay.estimate_s if stream_ms is None else stream_ms / 1000
        delay_s = render_s + stream_s
        self._gaze.fixed_delay_s = delay_s
        plan = self._gaze.plan(now_s())
        if self._newest is None or plan.opened == 1 or not plan.foveated:
            return None
        if plan.gaze_s is not None:  # This lets the predictor learn how often it is right.
            self._gaze.shown(plan, plan.gaze_s + delay_s)
        window = plan.window.widened(*plan.screen.fractions(MARGIN_DEG))
        return Look(self.number, *self._newest, window)


class Audience:
    """The server calls `welcoming` on its event loop. The program may call the rest anywhere."""

    def __init__(self, settings: Settings, fps: float, *, keep_messages: bool) -> None:
        self._settings = settings
        self._fps = fps
        self._keep_messages = keep_messages
        self._lock = threading.Lock()
        self._guests: dict[int, _Guest] = {}
        self._last_words: deque[tuple[int, Any]] = deque(maxlen=custom.MAX_WAITING)
        """What viewers who have left said, and the program has not yet taken."""
        self._looked_s: float | None = None
        self._renders_s: deque[float] = deque(maxlen=_RECENT_RENDERS)

    @contextlib.contextmanager
    def welcoming(self, number: int, socket: DirectSocket) -> Iterator[None]:
        """Follow an admitted viewer for as long as the block lasts."""
        guest = _Guest(number, socket, GazeLoop(Screen(), self._fps, self._settings))
        socket.on_received = lambda data: guest.hear(data, keep_custom=self._keep_messages)
        speaking = asyncio.create_task(guest.speak())
        with self._lock:
            self._guests[number] = guest
        try:
            yield
        finally:
            speaking.cancel()
            with self._lock:
                del self._guests[number]
                self._last_words.extend((number, content) for content in guest.said)

    def numbers(self) -> list[int]:
        """Of the viewers who are watching."""
        with self._lock:
            return [guest.number for guest in self._watching()]

    def looks(self) -> list[Look]:
        """One for each viewer whose gaze is known."""
        with self._lock:
            self._looked_s = now_s()
            render_s = statistics.median(self._renders_s or [0.0])
            looks = [guest.look(render_s) for guest in self._watching()]
        return [look for look in looks if look is not None]

    def rendered(self) -> None:
        """Note that a picture is ready. The time since `looks` adds to the delay of its windows."""
        with self._lock:
            if self._looked_s is not None:
                self._renders_s.append(now_s() - self._looked_s)
                self._looked_s = None

    def messages(self) -> list[tuple[int, Any]]:
        """What viewers have said since the last call. From the first call on, it is kept."""
        self._keep_messages = True
        with self._lock:
            taken = list(self._last_words)
            self._last_words.clear()
            for guest in self._guests.values():
                taken += [(guest.number, guest.said.popleft()) for _ in range(len(guest.said))]
        return taken

    def tell(self, viewer: int, content: object) -> bool:
        """Queue a message, and return whether that viewer is still there."""
        with self._lock:
            guest = self._guests.get(viewer)
            if guest is not None:
                guest.tell(content)
        return guest is not None

    def _watching(self) -> list[_Guest]:
        return [guest for guest in self._guests.values() if guest.playing.is_set()]
