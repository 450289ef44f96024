"""Runs a `Playout` on a thread of its own, and hands its frames to the event loop."""

import asyncio
import sys
import threading
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import closing

from gazecast.foveator import Foveator
from gazecast_server.memory import release_memory
from gazecast_server.playout import FrameByViewer, Playout, Wait
from gazecast_server.sources.feed import OnSound

# On Windows a timed wait for an event can be this late, though a sleep is not.
_WAIT_ERROR_S = 0.016 if sys.platform == "win32" else 0.0

_Item = FrameByViewer | Exception | None
"""None is the end."""


class PlayoutThread:
    """Its methods belong to the event loop."""

    def __init__(self, playout: Playout) -> None:
        self.playout = playout
        self._stopping = False
        self._sent = threading.Event()
        self._wake = threading.Event()

    def request_keyframe(self) -> None:
        """Ask for a keyframe now, even if no new picture is due."""
        self.playout.request_keyframe()
        self._wake.set()

    def reconsider(self) -> None:
        """Say that gaze or a control has changed."""
        if self.playout.outdated():  # Waking the thread costs more than asking first.
            self._wake.set()

    async def frames(
        self, make_foveator: Callable[[], Foveator], on_sound: OnSound | None
    ) -> AsyncGenerator[FrameByViewer]:
        """Yield each frame as it is coded. Asking for the next says that it has been sent.

        Raises what the source or the coder raised. Closing the generator ends the thread.
        """
        loop = asyncio.get_running_loop()
        items: asyncio.Queue[_Item] = asyncio.Queue()

        def deliver(item: _Item) -> None:
            loop.call_soon_threadsafe(items.put_nowait, item)

        def play() -> None:
            with closing(self.playout.feed) as feed, closing(make_foveator()) as foveator:
                feed.start(self._wake.set, on_sound)
                self._follow(foveator, deliver)

        def work() -> None:
            try:
                play()
            except Exception as error:
                deliver(error)
            else:
                deliver(None)
            release_memory()

        thread = threading.Thread(target=work, name="gazecast-playout", daemon=True)
        thread.start()
        try:
            while (item := await items.get()) is not None:
                if isinstance(item, Exception):
                    raise item
                yield item
                self._sent.set()
        finally:
            self._stopping = True
            self._sent.set()
            self._wake.set()
            await asyncio.to_thread(thread.join)

    def _follow(self, foveator: Foveator, deliver: Callable[[_Item], None]) -> None:
        for step in self.playout.steps(foveator):
            if isinstance(step, Wait):
                self._wait(step.seconds)
            else:
                self._sent.clear()
                deliver(step)
                # Stopping sets the flag and then the event, so this order cannot miss both.
                if not self._stopping:
                    self._sent.wait()
            # Cleared before the next step is decided, so that no news is missed.
            self._wake.clear()
            if self._stopping:
                return

    def _wait(self, seconds: float) -> None:
        if seconds > _WAIT_ERROR_S:
            self._wake.wait(seconds - _WAIT_ERROR_S)
        else:
            time.sleep(min(seconds, 0.001))
