"""An event loop on its own thread, for programs whose main thread belongs to a window."""

import asyncio
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from typing import Any, Self, TypeVar

from gazecast.wire import event_loop

T = TypeVar("T")


class BackgroundLoop:
    """A context manager. Leaving it cancels whatever still runs."""

    def __init__(self, name: str) -> None:
        self.loop = event_loop.EventLoop()
        self._stop = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def submit(self, coroutine: Coroutine[Any, Any, T]) -> Future[T]:
        """Start `coroutine` on the loop, from any other thread."""
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop)

    def _run(self) -> None:
        event_loop.run(self._stop.wait(), self.loop)
