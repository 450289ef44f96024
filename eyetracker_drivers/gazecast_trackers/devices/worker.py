"""Runs one driver, and trades notes with the supervisor. A note is a list that JSON can carry.

From the worker:

    ["ready", markers, remote_file]        connected
    ["samples", [[t, x, y], ...], read_s]
    ["geometry", size_mm, distance_mm]     twice a second, which is also the sign of life
    ["log", level, text]
    ["draw", method, arguments]            during a calibration
    ["alive"]                              the sign of life during a calibration
    ["done", result] or ["failed", text]   a calibration, a check or a fetch has ended
    ["error", text]                        the worker is ending

To the worker: ["calibrate"], ["correct_drift"], ["key", name], ["mark", text, time_s], ["stop"].
"""

import base64
import contextlib
import importlib
import json
import logging
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, TextIO

from gazecast_trackers.devices.device import Device, DeviceError, now_s

Job = dict[str, Any]
"""The "driver" as `module:Class`, its "options" and "screen_px". With "check_only" the worker only
checks the driver's software, and with "fetch" it only fetches those remote files."""
Note = list[Any]
Send = Callable[[Note], None]

SILENCE_S = 2.0
_REPORT_INTERVAL_S = 0.5
_EXIT_GRACE_S = 3.0


class _Stopped(BaseException):
    """Unwinds a calibration, past any `except Exception` of a driver's."""


class _RemoteScreen:
    """A `CalibrationScreen` whose window is in the supervisor's process."""

    def __init__(self, inbox: "queue.Queue[Note]", send: Send) -> None:
        self.marks: list[Note] = []
        """Those that came while the driver was busy calibrating."""
        self._inbox = inbox
        self._send = send
        self._reported_s = now_s()

    def clear(self) -> None:
        self._send(["draw", "clear", []])

    def target(self, x: float, y: float) -> None:
        self._send(["draw", "target", [x, y]])

    def text(self, message: str) -> None:
        self._send(["draw", "text", [message]])

    def camera(
        self, width: int, height: int, rgb: bytes, title: str, marks: Sequence[Sequence[Any]]
    ) -> None:
        self._send(
            ["draw", "camera", [width, height, base64.b64encode(rgb).decode(), title, marks]]
        )

    def pressed(self) -> list[str]:
        if now_s() - self._reported_s > _REPORT_INTERVAL_S:
            self._send(["alive"])
            self._reported_s = now_s()
        notes = [self._inbox.get() for _ in range(self._inbox.qsize())]
        self.marks += [note for note in notes if note[0] == "mark"]
        if ["stop"] in notes:
            self._inbox.put(["stop"])  # A vendor's callback may swallow the exception.
            raise _Stopped
        return [note[1] for note in notes if note[0] == "key"]


def work(job: Job, inbox: "queue.Queue[Note]", send: Send) -> None:
    """Do a job: usually, connect and pass samples on until told to stop.

    Any failure ends in one "error" note.
    """
    try:
        module, _, name = job["driver"].partition(":")
        driver: type[Device] = getattr(importlib.import_module(module), name)
        driver.check()
        if job.get("check_only"):
            send(["done", None])
            return
        options = _named_options(driver, job["options"])
        if "fetch" in job:
            driver.fetch(options, job["fetch"])
            send(["done", None])
            return
        screen_px = None if job["screen_px"] is None else tuple(job["screen_px"])
        device = driver(options, screen_px)
        try:
            _stream(device, inbox, send)
        finally:
            with contextlib.suppress(Exception):  # The device may be gone.
                device.close()
    except _Stopped:
        pass
    except DeviceError as error:
        send(["error", str(error)])
    except Exception as error:
        send(["error", f"its driver failed with {error!r}"])


def _named_options(driver: type[Device], given: dict[str, str]) -> dict[str, str]:
    """The options, with a bare value under the name of the driver's first."""
    unknown = sorted(set(given) - {"", *driver.options})
    if unknown:
        known = ", ".join((*driver.options, "latency_ms"))
        raise DeviceError(f"there is no option {unknown[0]!r}; choose from {known}")
    return {key or driver.options[0]: value for key, value in given.items()}


def _stream(device: Device, inbox: "queue.Queue[Note]", send: Send) -> None:
    send(["geometry", device.size_mm, device.distance_mm])
    send(["ready", device.markers, device.remote_file])
    heard_s = now_s()
    reported_s = now_s()
    while True:
        while not inbox.empty():
            command, *arguments = inbox.get()
            if command == "stop":
                return
            if command == "mark":
                device.mark(*arguments)
            elif command in ("calibrate", "correct_drift"):
                _calibrate(device, command, _RemoteScreen(inbox, send), send)
                heard_s = now_s()
        samples = device.read()
        if samples:
            heard_s = now_s()
            send(["samples", [(float(t), float(x), float(y)) for t, x, y in samples], heard_s])
        elif device.silence_hint is not None and now_s() - heard_s > SILENCE_S:
            raise DeviceError(f"it sends no samples; {device.silence_hint}")
        if now_s() - reported_s > _REPORT_INTERVAL_S:
            send(["geometry", device.size_mm, device.distance_mm])
            reported_s = now_s()


def _calibrate(device: Device, method: str, screen: _RemoteScreen, send: Send) -> None:
    """A failure leaves the connection as it is, so that the user can try again at once."""
    try:
        outcome = ["done", getattr(device, method)(screen)]
    except DeviceError as error:
        outcome = ["failed", str(error)]
    send(outcome)
    for _, text, time_s in screen.marks:
        device.mark(text, time_s)


def main() -> None:
    """Work as a child process, with one JSON note per line on standard input and output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then stops us.
    from_parent, to_parent = _take_over_pipes()
    lock = threading.Lock()
    inbox: queue.Queue[Note] = queue.Queue()

    def send(note: Note) -> None:
        with lock, contextlib.suppress(OSError):
            to_parent.write(json.dumps(note) + "\n")
            to_parent.flush()

    def listen() -> None:
        with contextlib.suppress(ValueError):  # A parent that dies can leave half a line.
            for line in from_parent:
                inbox.put(json.loads(line))
        inbox.put(["stop"])
        time.sleep(_EXIT_GRACE_S)
        os._exit(1)  # The parent has gone, and the driver is stuck.

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(["log", record.levelno, record.getMessage()])

    logging.basicConfig(level=logging.INFO, handlers=[Forward()])
    job = json.loads(from_parent.readline())
    threading.Thread(target=listen, daemon=True).start()
    work(job, inbox, send)
    os._exit(0)  # Vendors' threads can hang a normal exit.


def _take_over_pipes() -> tuple[TextIO, TextIO]:
    """Move both pipes to descriptors that no library knows of.

    Vendors' libraries print. And on Windows, numpy's libraries examine standard input as they
    load, which hangs for as long as another thread is waiting on that pipe.
    """
    from_parent = os.fdopen(os.dup(0), "r", encoding="ascii")
    to_parent = os.fdopen(os.dup(1), "w", encoding="ascii")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return from_parent, to_parent
