"""One worker, as the listener sees it."""

import asyncio
import contextlib
import dataclasses
import json
import logging
import pickle
import secrets
import subprocess
import sys
import threading

from gazecast.clock import now_s
from gazecast.errors import GazecastError
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast_server.hosting import Hosting
from gazecast_server.load import CpuTime
from gazecast_server.memory import environment_for
from gazecast_server.sources.live import LiveSource
from gazecast_server.workers.job import Job
from gazecast_server.workers.mirror import Mirror, SourceOutline

END_TIMEOUT_S = 5.0
"""How long a worker that has been killed is waited for."""
_PIPE_BYTES = 1 << 20

log = logging.getLogger(__name__)


class WorkerProcess:
    """A worker, started at once. Make it on the event loop, and always `close` it.

    Raises `OSError` if the system refuses another process.
    """

    def __init__(self, source: Source | LiveSource, settings: Settings, hosting: Hosting) -> None:
        self.secret = secrets.token_hex(16)
        self.port: int | None = None
        """Where it listens on loopback, once it is ready."""
        self.error: GazecastError | None = None
        self.heard_s = now_s()
        self.settled = asyncio.Event()
        """Set once it is ready or has ended."""
        self.ended = asyncio.Event()
        self.viewers = 0
        self.cpu_time = CpuTime()
        """Used since it became ready."""
        self._loop = asyncio.get_running_loop()
        self._closing = threading.Event()
        self._mirror = Mirror(source) if isinstance(source, LiveSource) else None
        job = Job(
            source=SourceOutline.of(source) if isinstance(source, LiveSource) else source,
            settings=settings,
            hosting=dataclasses.replace(hosting, token=None),
            secret=self.secret,
            library_log_level=logging.getLogger("aiortc").getEffectiveLevel(),
        )
        self._pickled_job = pickle.dumps(job)
        self._process = _launch(environment_for(source.format))
        self._threads = [
            threading.Thread(target=work, name="gazecast-worker", daemon=True)
            for work in (self._write, self._read)
        ]
        for thread in self._threads:
            thread.start()

    def add_viewer(self) -> None:
        """Count a viewer who is relayed to this worker."""
        self.viewers += 1
        self._update_mirror()

    def remove_viewer(self) -> None:
        """Count a viewer less."""
        self.viewers -= 1
        self._update_mirror()

    async def close(self) -> None:
        """End the worker. It holds nothing that outlives it, so it is simply killed."""
        self._closing.set()
        self._update_mirror()
        self._process.kill()
        await asyncio.to_thread(self._await_end)

    def _await_end(self) -> None:
        try:
            self._process.wait(END_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            log.warning(
                "the worker with process %d has not ended though it was killed; "
                "it may be waiting for a disk or a device",
                self._process.pid,
            )
            return
        for thread in self._threads:
            thread.join(END_TIMEOUT_S)

    def _update_mirror(self) -> None:
        if self._mirror is not None:
            self._mirror.set_watched(watched=self.viewers > 0 and not self._closing.is_set())

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            if sys.platform == "linux":
                import fcntl

                # A picture then crosses in a few steps instead of dozens.
                with contextlib.suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
            pipe.write(self._pickled_job)
            pipe.flush()
            if self._mirror is not None:
                self._mirror.run(pipe, self._closing.is_set)
            self._closing.wait()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as notes:
            for line in notes:
                self.heard_s = now_s()
                with contextlib.suppress(ValueError):
                    match json.loads(line):
                        case ["ready", int(port)]:
                            self.port = port
                            self._loop.call_soon_threadsafe(self.settled.set)
                        case ["beat", float(total_s), float(loop_s)]:
                            self.cpu_time = CpuTime(total_s, loop_s)
                        case ["error", str(text)]:
                            self.error = GazecastError(text)
                        case ["log", str(name), int(level), str(text)]:
                            logging.getLogger(name).log(level, "%s", text)
        # A worker that was slow to die may have outlived the loop.
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self.ended.set)
            self._loop.call_soon_threadsafe(self.settled.set)


def _launch(environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    """Start a worker where Ctrl-C does not reach it: it could not yet ignore that as it loads."""
    # -P keeps a file in the working folder from standing in for a module.
    command = [sys.executable, "-P", "-m", "gazecast_server.workers.worker"]
    windows_flags = 0
    if sys.platform == "win32":
        windows_flags = subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=windows_flags,
    )
