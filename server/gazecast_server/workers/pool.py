"""Keeps the workers alive, and relays each viewer to the least busy."""

import asyncio
import contextlib
import functools
import logging
import math
from collections.abc import Callable

import msgspec

from gazecast import errors
from gazecast.clock import now_s
from gazecast.errors import GazecastError, Unavailable
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast.wire import messages
from gazecast.wire.tasks import first_of
from gazecast_server.channel import Gone, ViewerSocket
from gazecast_server.hosting import Hosting
from gazecast_server.load import CpuTime
from gazecast_server.sources.live import LiveSource
from gazecast_server.workers.process import WorkerProcess
from gazecast_server.workers.records import Kind, Records

QUIET_S = 1.5
"""A worker that has been silent for this long gets no newcomer."""
STALLED_S = 4.0
"""A worker that has been silent for this long is replaced."""
START_TIMEOUT_S = 120.0
"""How long a worker may take to start. The first start compiles code, which is slow."""
_TURN_S = 1.0
_RETRY_S = 1.0
_WITHOUT_WORKERS = "try --workers 0"

log = logging.getLogger(__name__)


class Pool:
    """A server's workers. `on_failure` is called whenever one has to be replaced."""

    def __init__(
        self,
        source: Source | LiveSource,
        settings: Settings,
        hosting: Hosting,
        on_failure: Callable[[], None],
    ) -> None:
        self._spawn = functools.partial(WorkerProcess, source, settings, hosting)
        # A broadcast is one encode, and so one process.
        self._size = 1 if hosting.broadcast else min(hosting.workers, hosting.max_viewers)
        self._on_failure = on_failure
        self._workers: list[WorkerProcess] = []
        self._keepers: list[asyncio.Task[None]] = []
        self._replaced_cpu_time = CpuTime()

    @property
    def ready(self) -> bool:
        """Whether any worker can take a viewer."""
        return bool(self._fit())

    @property
    def cpu_time(self) -> CpuTime:
        """The processor time that all workers have used, past ones included."""
        total = self._replaced_cpu_time
        for worker in self._workers:
            total = total.plus(worker.cpu_time)
        return total

    async def start(self) -> None:
        """Start the workers. Raises `GazecastError` unless all are ready in time."""
        try:
            async with asyncio.timeout(START_TIMEOUT_S):
                await self._start_workers()
        except TimeoutError:
            raise GazecastError(
                f"a worker was not ready after {START_TIMEOUT_S:g} s; {_WITHOUT_WORKERS}"
            ) from None
        except OSError as error:
            raise GazecastError(
                f"cannot start a worker: {error.strerror}; {_WITHOUT_WORKERS}"
            ) from error
        self._keepers = [asyncio.create_task(self._keep(slot)) for slot in range(self._size)]

    async def close(self) -> None:
        """End every worker. Call it even if `start` failed."""
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)
        await asyncio.gather(*(worker.close() for worker in self._workers))

    async def serve(self, viewer: ViewerSocket, stop: asyncio.Event) -> None:
        """Relay one viewer to the least busy worker, until its stream ends or `stop` is set.

        Raises what ended the worker's session, or `Unavailable` if the worker itself fails.
        """
        worker = min(self._fit(), key=lambda each: each.viewers, default=None)
        if worker is None:
            raise Unavailable("the server is starting; try again in a moment")
        worker.add_viewer()
        try:
            reader, writer = await asyncio.open_connection("127.0.0.1", worker.port)
            with contextlib.closing(Records(reader, writer)) as records:
                await records.write(
                    Kind.OPEN, f"{worker.secret} {viewer.local} {viewer.peer}".encode()
                )
                await first_of(
                    _relay_to_viewer(records, viewer),
                    _relay_to_worker(viewer, records),
                    _relay_stop(stop, records),
                )
        except (Gone, OSError) as error:
            # Its viewers come back at once, perhaps before its death is noticed.
            worker.heard_s = -math.inf
            raise Unavailable("the worker that sent this stream has failed") from error
        finally:
            worker.remove_viewer()

    async def _start_workers(self) -> None:
        # One by one, so that `close` finds those that started before one that cannot.
        for _ in range(self._size):
            self._workers.append(self._spawn())
        for worker in self._workers:
            await worker.settled.wait()
            if worker.port is None:
                raise worker.error or GazecastError(f"a worker could not start; {_WITHOUT_WORKERS}")

    def _fit(self) -> list[WorkerProcess]:
        return [
            worker
            for worker in self._workers
            if worker.port and not worker.ended.is_set() and now_s() - worker.heard_s < QUIET_S
        ]

    async def _keep(self, slot: int) -> None:
        """Replace the worker in this slot whenever it fails."""
        while True:
            worker = self._workers[slot]
            cause = await _await_failure(worker)
            log.warning("replacing worker %d: %s", slot + 1, cause, extra={"event": "worker"})
            self._on_failure()
            await worker.close()
            if worker.port is None:  # It never started, and its successor may fail as quickly.
                await asyncio.sleep(_RETRY_S)
            self._workers[slot] = await self._spawn_when_possible()
            self._replaced_cpu_time = self._replaced_cpu_time.plus(worker.cpu_time)

    async def _spawn_when_possible(self) -> WorkerProcess:
        while True:
            try:
                return self._spawn()
            except OSError:  # Out of memory or of processes, for now.
                await asyncio.sleep(_RETRY_S)


async def _await_failure(worker: WorkerProcess) -> str:
    """Wait until the worker ends or stalls, and say which."""
    # Silence is counted in turns, so that a machine that was suspended kills nobody.
    silent_s = 0.0
    while silent_s < (STALLED_S if worker.port else START_TIMEOUT_S):
        heard_s = worker.heard_s
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_TURN_S):
                await worker.ended.wait()
            return str(worker.error or "it has died")
        if worker.heard_s == heard_s:
            silent_s += _TURN_S
        else:
            silent_s = 0.0
    return "it has stalled"


async def _relay_to_worker(viewer: ViewerSocket, records: Records) -> None:
    while True:
        await records.write(Kind.TEXT, await viewer.receive())


async def _relay_stop(stop: asyncio.Event, records: Records) -> None:
    await stop.wait()
    await records.write(Kind.STOP)
    await asyncio.Future()  # It is the worker that ends the relay, after its last words.


async def _relay_to_viewer(records: Records, viewer: ViewerSocket) -> None:
    while True:
        kind, data = await records.read()
        if kind == Kind.TEXT:
            await viewer.send(data)
        elif kind == Kind.STATS:
            await viewer.send_stats(msgspec.json.decode(data, type=messages.Stats))
        elif kind == Kind.BINARY:
            await viewer.send_binary(data)
        elif kind == Kind.PING:
            pong = await viewer.ping()
            pong.add_done_callback(lambda _: records.post(Kind.PONG))
        elif data:
            name, _, text = data.decode().partition(" ")
            raise getattr(errors, name, GazecastError)(text)
        else:
            return
