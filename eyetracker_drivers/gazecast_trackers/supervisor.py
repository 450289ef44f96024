"""Makes a driver into a tracker that never blocks, and that comes back after any failure."""

import base64
import logging
import math
import queue
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from gazecast.clock import now_s
from gazecast.errors import InputError, TrackerError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry
from gazecast_trackers.devices.device import CalibrationScreen
from gazecast_trackers.devices.worker import Job, Note
from gazecast_trackers.markers import Marker
from gazecast_trackers.timekeeping import Timekeeper
from gazecast_trackers.tracker import Space
from gazecast_trackers.workers import Worker, run_errand

CONNECT_TIMEOUT_S = 20.0
HANG_TIMEOUT_S = 3.0
CALIBRATION_HANG_TIMEOUT_S = 300.0
"""A calibrating driver may wait for a person, but must ask for keys at least this often."""
CANCEL_TIMEOUT_S = 15.0
"""The same, once Esc has been pressed."""
FETCH_TIMEOUT_S = 600.0
RETRY_INTERVAL_S = 1.0
_POLL_S = 0.05
_MAX_BACKLOG = 65_536
_MAX_WAITING_MARKS = 10_000

log = logging.getLogger(__name__)


class DeviceTracker:
    """A `Tracker` whose driver runs in a worker.

    Making one connects, and raises `TrackerError` if that first attempt fails.
    """

    space: Space = "screen"

    def __init__(
        self, name: str, start_worker: Callable[[Job], Worker], job: Job, latency_s: float = 0
    ) -> None:
        self.geometry = Geometry()
        self.markers: tuple[Marker, ...] = ()
        self._name = name
        self._start_worker = start_worker
        self._job = job
        self._latency_s = latency_s
        self._timekeeper = Timekeeper()
        self._samples: deque[GazeSample] = deque(maxlen=_MAX_BACKLOG)
        self._newest_s = -math.inf
        self._remote_files: list[str] = []
        self._said: set[str] = set()
        self._outage_reported = False
        self._closing = threading.Event()

        # While a calibration runs, its notes go here, and the driver may be silent for longer.
        self._calibration: queue.Queue[Note] | None = None
        self._calibration_patience_s = 0.0
        self._abandoned = False

        self._marks_lock = threading.Lock()
        self._waiting_marks: deque[Note] = deque(maxlen=_MAX_WAITING_MARKS)
        self._worker = self._connect()
        self._connected = True
        self._thread = threading.Thread(
            target=self._supervise, name="gazecast-tracker", daemon=True
        )
        self._thread.start()

    def start(self, now_s: float) -> None:
        """A real tracker runs whether or not anything is shown."""

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples since the last call. While the tracker is away, they are lost ones."""
        fresh = [self._samples.popleft() for _ in range(len(self._samples))]
        away = not self._connected or self._calibration is not None
        if away and not fresh and now_s - self._newest_s >= _POLL_S:
            fresh = [GazeSample(now_s - self._latency_s)]
        samples = []
        for time_s, x, y in fresh:
            self._newest_s = max(self._newest_s, time_s)
            samples.append(GazeSample(self._newest_s, x, y))
        return samples

    def mark(self, text: str, time_s: float) -> None:
        """Pass a mark to the driver, now or when it is back. It never blocks."""
        with self._marks_lock:
            if self._connected:
                self._worker.tell(["mark", text, time_s])
            else:
                self._waiting_marks.append(["mark", text, time_s])

    def calibrate(self, screen: CalibrationScreen, *, drift_only: bool = False) -> str | None:
        """Run the vendor's calibration, drawing on this thread, and say how it went.

        Returns None if there is none. Raises `TrackerError` if it fails or is cancelled.
        """
        notes: queue.Queue[Note] = queue.Queue()
        self._calibration_patience_s = CALIBRATION_HANG_TIMEOUT_S
        self._calibration = notes
        try:
            if not self._connected or self._abandoned:
                raise TrackerError(f"{self._name}: the connection was lost")
            self._worker.tell(["correct_drift" if drift_only else "calibrate"])
            try:
                outcome, text = self._attend_calibration(screen, notes)
            except BaseException:
                # Only a new worker is sure to get the vendor's code out of its calibration.
                self._abandoned = True
                raise
        finally:
            self._calibration = None
        if outcome != "done":
            raise TrackerError(f"{self._name}: {text}")
        return None if text is None else str(text)

    def close(self) -> None:
        """End the driver, then fetch its files. Raises `TrackerError` if that fails."""
        self._closing.set()
        self._thread.join()  # Each of its waits has a limit.
        names = self._remote_files
        self._remote_files = []
        if not names:
            return
        job = self._job | {"fetch": names}
        if failure := run_errand(self._start_worker, job, FETCH_TIMEOUT_S):
            raise TrackerError(
                f"{self._name}: {failure}; copy {', '.join(names)} from the tracker's own computer"
            )

    def _attend_calibration(self, screen: CalibrationScreen, notes: queue.Queue[Note]) -> Note:
        """Pass keys one way and drawings the other, and return the note that ends it."""
        while True:
            for key in screen.pressed():
                self._worker.tell(["key", key])
                if key == "escape":
                    self._calibration_patience_s = CANCEL_TIMEOUT_S
            try:
                note = notes.get(timeout=0.01)
            except queue.Empty:
                continue
            match note:
                case ["done" | "failed" | "error", _]:
                    return note
                case ["draw", "camera", [width, height, rgb, title, marks]]:
                    if notes.empty():  # Otherwise it is already out of date.
                        screen.camera(width, height, base64.b64decode(rgb), title, marks)
                case ["draw", "clear" | "target" | "text" as method, arguments]:
                    getattr(screen, method)(*arguments)

    def _connect(self) -> Worker:
        try:
            worker = self._start_worker(self._job)
        except OSError as error:
            raise TrackerError(f"{self._name}: cannot start its driver: {error}") from error
        try:
            failure = self._follow(worker, until_ready=True)
            if failure is not None:
                raise TrackerError(f"{self._name}: {failure}")
        except BaseException:
            worker.stop()
            raise
        return worker

    def _supervise(self) -> None:
        while True:
            failure = self._follow(self._worker)
            with self._marks_lock:
                self._connected = False
            self._abandoned = False
            calibration = self._calibration
            if calibration is not None:
                calibration.put(["error", failure])
            self._worker.stop()
            if calibration is None and not (self._closing.is_set() or self._outage_reported):
                self._outage_reported = True
                log.warning("%s: %s. Gaze is lost until it is back", self._name, failure)
            if not self._reconnect():
                return

    def _reconnect(self) -> bool:
        """Keep trying. False if the tracker was closed first."""
        while not self._closing.wait(RETRY_INTERVAL_S):
            try:
                worker = self._connect()
            except TrackerError:
                continue
            with self._marks_lock:
                self._worker = worker
                self._connected = True
                while self._waiting_marks:
                    worker.tell(self._waiting_marks.popleft())
            return True
        return False

    def _follow(self, worker: Worker, *, until_ready: bool = False) -> str | None:
        """Handle the worker's notes until it fails, and return why. None if it became ready."""
        heard_s = now_s()
        while not self._closing.is_set():
            if self._abandoned:
                return "its calibration was interrupted"
            try:
                note = worker.outbox.get(timeout=_POLL_S)
            except queue.Empty:
                timeout_s = CONNECT_TIMEOUT_S if until_ready else self._patience_s()
                if now_s() - heard_s > timeout_s:
                    return f"its driver has not answered for {timeout_s:g} s"
                continue
            heard_s = now_s()
            match note:
                case ["samples", samples, read_s]:
                    # The worker's own reading of the clock is true even if this process stalled.
                    self._take(samples, min(read_s, heard_s))
                case ["geometry", size_mm, distance_mm]:
                    self._set_geometry(size_mm, distance_mm)
                case ["log", level, text]:
                    self._say_once(level, text)
                case ["ready", markers, remote_file] if until_ready:
                    self._take_facts(markers, remote_file)
                    return None
                case ["error", text]:
                    return str(text)
                case ["draw" | "done" | "failed", *_]:
                    calibration = self._calibration
                    if calibration is not None:
                        calibration.put(note)
        return "it was closed"

    def _patience_s(self) -> float:
        return HANG_TIMEOUT_S if self._calibration is None else self._calibration_patience_s

    def _take_facts(self, markers: list[list[Any]], remote_file: str | None) -> None:
        self.markers = tuple(
            Marker(left, top, width, height, tuple(rows))
            for left, top, width, height, rows in markers
        )
        if remote_file is not None:
            self._remote_files.append(remote_file)

    def _take(self, rows: list[tuple[float, float, float]], arrived_s: float) -> None:
        if self._outage_reported:
            self._outage_reported = False
            log.info("%s is back", self._name)
        batch = [GazeSample(*row) for row in rows]
        for time_s, x, y in self._timekeeper.put_in_order(batch, arrived_s):
            self._samples.append(GazeSample(time_s - self._latency_s, x, y))
        if self._timekeeper.senseless:
            self._say_once(logging.WARNING, "its timestamps make no sense; using arrival times")

    def _set_geometry(self, size_mm: list[float] | None, distance_mm: float | None) -> None:
        size = None if size_mm is None else (size_mm[0], size_mm[1])
        # To the centimetre, so that a still head sends no updates.
        distance = None if distance_mm is None else round(distance_mm, -1)
        try:
            self.geometry = Geometry(size_mm=size, distance_mm=distance)
        except InputError as error:
            # Without the value, which changes and so would be said again and again.
            rule = str(error).partition(", not")[0]
            self._say_once(logging.WARNING, f"ignoring its geometry: {rule}")

    def _say_once(self, level: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            log.log(level, "%s: %s", self._name, text)
