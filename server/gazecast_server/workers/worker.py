"""A worker process. Its job and any live pictures come on standard input, and it lives as long as
that is open. Notes to the listener go to standard output, as lines of JSON.
"""

import asyncio
import contextlib
import json
import logging
import os
import pickle
import signal
import threading
import time
from collections import deque
from typing import IO

import msgspec

from gazecast.errors import GazecastError
from gazecast.wire import event_loop, messages
from gazecast.wire.sdp import media_address
from gazecast.wire.tasks import first_of
from gazecast_server.access import token_fits
from gazecast_server.channel import Gone
from gazecast_server.host import Host
from gazecast_server.sources.live import LiveSource
from gazecast_server.workers.job import Job
from gazecast_server.workers.mirror import SourceOutline, follow
from gazecast_server.workers.records import Kind, Records

_BEAT_S = 0.5
_OPEN_TIMEOUT_S = 5.0
_MAX_OPEN_BYTES = 256
_MAX_WAITING_MESSAGES = 64
_STDIN = 0
_STDOUT = 1
_STDERR = 2


class RelayedSocket:
    """A viewer's websocket, as a worker reaches it through the listener. See `ViewerSocket`."""

    def __init__(self, records: Records, local: str, peer: str) -> None:
        self.local = media_address(local)
        self.peer = media_address(peer)
        self.stop = asyncio.Event()
        self._records = records
        self._texts: asyncio.Queue[bytes] = asyncio.Queue(_MAX_WAITING_MESSAGES)
        self._pings: deque[asyncio.Future[None]] = deque()

    async def listen(self) -> None:
        """Take the listener's records. Raises `Gone` when there are no more."""
        while True:
            kind, data = await self._records.read()
            if kind == Kind.TEXT:
                await self._texts.put(data)
            elif kind == Kind.STOP:
                self.stop.set()
            elif kind == Kind.PONG:
                answered = self._pings.popleft()
                if not answered.done():
                    answered.set_result(None)

    async def receive(self) -> bytes:
        """The viewer's next message."""
        return await self._texts.get()

    async def send(self, data: bytes) -> None:
        """Send the viewer a text message, given in UTF-8."""
        await self._records.write(Kind.TEXT, data)

    async def send_stats(self, stats: messages.Stats) -> None:
        """Send statistics, which the listener also adds to its metrics."""
        await self._records.write(Kind.STATS, msgspec.json.encode(stats))

    async def send_binary(self, data: bytes) -> None:
        """Send the viewer a binary message."""
        await self._records.write(Kind.BINARY, data)

    async def ping(self) -> "asyncio.Future[None]":
        """Ping the viewer, and return a future that is done if and when the answer comes."""
        answered: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._pings.append(answered)
        await self._records.write(Kind.PING)
        return answered


class _Notes(logging.Handler):
    """Takes over standard output, for notes and log records to the listener."""

    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.fdopen(os.dup(_STDOUT), "w", encoding="ascii")
        os.dup2(_STDERR, _STDOUT)  # Whatever a library prints must not pass for a note.
        self._writing = threading.Lock()

    def send(self, *words: object) -> None:
        with self._writing, contextlib.suppress(OSError):
            print(json.dumps(words), file=self._pipe, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", record.name, record.levelno, self.format(record))


async def _serve(host: Host, secret: str, records: Records) -> None:
    with contextlib.closing(records), contextlib.suppress(Gone, TimeoutError):
        async with asyncio.timeout(_OPEN_TIMEOUT_S):
            _, opening = await records.read(_MAX_OPEN_BYTES)
        given, *addresses = opening.decode(errors="replace").split(" ")
        if not token_fits(given, secret):  # Any user of this machine can reach the port.
            return
        local, peer = addresses
        viewer = RelayedSocket(records, local, peer)
        outcome = ""
        try:
            await first_of(host.serve(viewer, viewer.stop), viewer.listen())
        except GazecastError as error:
            outcome = f"{type(error).__name__} {error}"
        await records.write(Kind.DONE, outcome.encode(errors="replace"))
        # Closing with records unread would reset the connection, and lose that last one.
        async with asyncio.timeout(_OPEN_TIMEOUT_S):
            while True:
                await records.read()


async def _run(host: Host, secret: str, notes: _Notes) -> None:
    await host.start()
    server = await asyncio.start_server(
        lambda reader, writer: _serve(host, secret, Records(reader, writer)), "127.0.0.1", 0
    )
    notes.send("ready", server.sockets[0].getsockname()[1])
    ready_s = time.process_time()
    loop_ready_s = time.thread_time()
    while True:
        await asyncio.sleep(_BEAT_S)
        notes.send("beat", time.process_time() - ready_s, time.thread_time() - loop_ready_s)


def _take_standard_input() -> IO[bytes]:
    """Move the listener's pipe to a descriptor of its own, and leave nothing in its place.

    As they load, the libraries inside numpy and scipy ask what standard input is. On Windows that
    question waits behind a read of the same pipe, which here never ends (numpy's issue 24290).
    """
    pipe = os.fdopen(os.dup(_STDIN), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, _STDIN)
    os.close(nothing)
    return pipe


def main() -> None:
    """Do the job that comes on standard input, until the listener closes that or dies."""
    # A supervisor may signal the whole group, but it is the listener that decides when to stop.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    pipe = _take_standard_input()
    notes = _Notes()
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[notes])
    try:
        job: Job = pickle.load(pipe)
        source = job.source.open(pipe) if isinstance(job.source, SourceOutline) else job.source
    except EOFError:
        return
    for name in ("aiortc", "aioice"):
        logging.getLogger(name).setLevel(job.library_log_level)
    logging.getLogger("asyncio").setLevel(logging.ERROR)

    def follow_then_exit() -> None:
        follow(pipe, source if isinstance(source, LiveSource) else None)
        os._exit(0)

    threading.Thread(target=follow_then_exit, daemon=True).start()
    try:
        event_loop.run(_run(Host(source, job.settings, job.hosting), job.secret, notes))
    except GazecastError as error:
        notes.send("error", str(error))
        os._exit(1)


if __name__ == "__main__":
    main()
