"""The supervisor's handle on a worker: a child process, or a thread."""

import contextlib
import json
import logging
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from gazecast.clock import now_s
from gazecast_trackers.devices import launch
from gazecast_trackers.devices.worker import Job, Note, work

_STOP_TIMEOUT_S = 2.0

log = logging.getLogger(__name__)


class Worker(Protocol):
    """Every worker ends by putting an "error" in its outbox, even when told to stop."""

    outbox: queue.Queue[Note]

    def tell(self, note: Note) -> None:
        """Send the worker a note. It never blocks, even if the worker is stuck."""

    def stop(self) -> None:
        """End the worker, within a few seconds whatever it is doing."""


def run_errand(start_worker: Callable[[Job], Worker], job: Job, timeout_s: float) -> str | None:
    """Run a job that ends by itself. Returns None if it succeeded, or else why not."""
    try:
        worker = start_worker(job)
    except OSError as error:
        return str(error.strerror)
    deadline_s = now_s() + timeout_s
    try:
        while now_s() < deadline_s:
            # In short waits, since Windows delivers no Ctrl-C during one.
            with contextlib.suppress(queue.Empty):
                match worker.outbox.get(timeout=0.1):
                    case ["done", _]:
                        return None
                    case ["error", text]:
                        return str(text)
                    case ["log", level, text] if "fetch" in job:
                        log.log(level, "%s", text)
        return f"its driver has not answered for {timeout_s:g} s"
    finally:
        worker.stop()


class ProcessWorker:
    """A `Worker` in a child process, which runs under the command `python` and in `folder`."""

    def __init__(
        self, job: Job, python: Sequence[str] = (sys.executable,), folder: Path | None = None
    ) -> None:
        self.outbox: queue.Queue[Note] = queue.Queue()
        command = [*python, str(Path(launch.__file__))]
        if job["driver"].startswith(f"{launch.__package__}."):
            command.append("--bare")
        verbose = logging.getLogger().isEnabledFor(logging.INFO)
        self._process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if verbose else subprocess.DEVNULL,  # Vendors' libraries chatter.
            encoding="ascii",
            errors="replace",
        )
        self._unsent: queue.SimpleQueue[Job | Note | None] = queue.SimpleQueue()
        self._unsent.put(job)
        self._threads = [
            threading.Thread(target=self._read, name="gazecast-tracker-reader", daemon=True),
            threading.Thread(target=self._write, name="gazecast-tracker-writer", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def tell(self, note: Note) -> None:
        """Queue a note for the pipe, which fills up if the child is stuck."""
        self._unsent.put(note)

    def stop(self) -> None:
        """Close the pipe, which asks the child to end, and kill it if it does not."""
        self._unsent.put(None)
        if self._exit_status() is None:
            self._process.kill()
            if self._exit_status() is None:
                log.warning("a tracker's driver (process %d) will not end", self._process.pid)
        for thread in self._threads:
            thread.join(_STOP_TIMEOUT_S)

    def _exit_status(self) -> int | None:
        try:
            return self._process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            return None

    def _write(self) -> None:
        assert self._process.stdin is not None
        # The reader reports a dead child.
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            for value in iter(self._unsent.get, None):
                print(json.dumps(value), file=pipe, flush=True)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            for line in pipe:
                # An interpreter's start-up scripts may print before the worker takes over.
                with contextlib.suppress(ValueError):
                    note = json.loads(line)
                    if isinstance(note, list):
                        self.outbox.put(note)
        status = self._exit_status()
        if status is None:
            self.outbox.put(["error", "its driver has stopped answering"])
        else:
            self.outbox.put(["error", f"its driver ended with status {status}"])


class ThreadWorker:
    """A `Worker` in this process."""

    def __init__(self, job: Job) -> None:
        self.outbox: queue.Queue[Note] = queue.Queue()
        self._inbox: queue.Queue[Note] = queue.Queue()
        self._thread = threading.Thread(
            target=self._run, args=(job,), name="gazecast-tracker-driver", daemon=True
        )
        self._thread.start()

    def tell(self, note: Note) -> None:
        """Put a note in the thread's inbox."""
        self._inbox.put(note)

    def stop(self) -> None:
        """Ask the thread to end. One that is stuck is left behind."""
        self._inbox.put(["stop"])
        self._thread.join(_STOP_TIMEOUT_S)

    def _run(self, job: Job) -> None:
        work(job, self._inbox, self.outbox.put)
        self.outbox.put(["error", "its driver ended"])
