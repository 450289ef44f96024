"""An open tracker, as a program sees it."""

import atexit
import contextlib
import logging
import threading
from pathlib import Path
from types import TracebackType
from typing import Self

from gazecast.clock import now_s
from gazecast.errors import GazecastError, InputError, TrackerError, require_range
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry
from gazecast.settings import MAX_ERROR_DEG
from gazecast_trackers.calibration import procedure
from gazecast_trackers.calibration.accuracy import load_accuracy
from gazecast_trackers.calibration.procedure import Calibration
from gazecast_trackers.devices.device import CalibrationScreen
from gazecast_trackers.fan_out import FanOut
from gazecast_trackers.markers import Marker
from gazecast_trackers.recorder import MarkedRecorder
from gazecast_trackers.recordings.plain import MAX_MARK_CHARS
from gazecast_trackers.supervisor import DeviceTracker
from gazecast_trackers.tracker import Space, Tracker

_COLLECT_INTERVAL_S = 0.05
# A mark further than this from now was timed on some other clock.
_MAX_MARK_DISTANCE_S = 5.0

log = logging.getLogger(__name__)


class EyeTracker:
    """What `open_tracker` returns. Any thread may call `read` and `mark`.

    Positions are fractions from the top left, and times are seconds on `time.perf_counter`.
    The program, each stream and the recording all get every sample.
    """

    name: str
    """The tracker's name without its options, such as "eyelink"."""
    opened_s: float
    """When the tracker was opened, which is time 0 of its recording."""

    def __init__(
        self,
        name: str,
        source: Tracker,
        *,
        given: Geometry,
        record: Path | None = None,
        display: int = 1,
        error_deg: float | None = None,
        wait_for_stream: bool = False,
    ) -> None:
        self.name = name
        self.opened_s = now_s()
        self._source = source
        self._given = given
        self._display = display
        self._given_error_deg = error_deg
        self._measured_error_deg: float | None = None
        self._recorder = None
        if record is not None:
            self._recorder = MarkedRecorder(record, self.opened_s, lambda: self.geometry)
        self._recording_error: GazecastError | None = None

        self._fan_out = FanOut(source, lambda: self.geometry)
        self._own_reader = self._fan_out.add_reader(with_waiting=True)
        self._recorded_reader = None
        if record is not None:
            self._recorded_reader = self._fan_out.add_reader(with_waiting=True)
        if not wait_for_stream:
            self._fan_out.start(self.opened_s)

        self._closing = threading.Event()
        self._collector = threading.Thread(
            target=self._keep_collecting, name="gazecast-tracker-collector", daemon=True
        )
        self._collector.start()
        atexit.register(self.close)  # So that a program that forgets to close loses no data.

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            self.close()
        except GazecastError as closing_error:
            if error is None:
                raise
            log.warning("%s", closing_error)  # The program's own error is the one to raise.

    @property
    def geometry(self) -> Geometry:
        """The screen's size and distance: as given to `open_tracker`, or else as measured."""
        return self._given.over(self._source.geometry)

    @property
    def space(self) -> Space:
        """What x and y are fractions of: the "screen", or for sim and replay the "picture"."""
        return self._source.space

    @property
    def error_deg(self) -> float:
        """By how much streams widen the sharp window: as given, or as last measured, or 0."""
        if self._given_error_deg is not None:
            return self._given_error_deg
        if self._measured_error_deg is None:
            self._measured_error_deg = load_accuracy(self.name)
        return self._measured_error_deg

    @property
    def markers(self) -> tuple[Marker, ...]:
        """What must be on the screen for a head-worn tracker to find it. Most need none."""
        return self._source.markers if isinstance(self._source, DeviceTracker) else ()

    def read(self) -> list[GazeSample]:
        """The samples since the last call, oldest first. It never blocks.

        Lost gaze, as in a blink, is a sample whose `valid` is false. Of samples that are left
        unread, the newest 500,000 are kept.
        """
        return self._own_reader.read(now_s())

    def new_reader(self) -> Tracker:
        """A second place to read the samples that come from now on, such as for a stream.

        It takes nothing from `read` or from other readers. Closing it leaves the tracker open.
        """
        self._require_open()
        return self._fan_out.add_reader()

    def mark(self, text: str, time_s: float | None = None) -> None:
        """Note an event in the recording, and in the vendor's own file if there is one.

        Args:
            text: Up to 1000 characters. "TRIAL 1" and the like start a trial.
            time_s: When it happened, if not now: within the last half second.

        Raises:
            InputError: The text is empty or too long, or the time is on another clock.
            TrackerError: The tracker is closed.
        """
        called_s = now_s()
        self._require_open()
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"a mark is some text, such as 'TRIAL 1', not {text!r}")
        if len(text) > MAX_MARK_CHARS:
            raise InputError(f"a mark holds at most {MAX_MARK_CHARS} characters; shorten it")
        if time_s is None:
            time_s = called_s
        elif not abs(time_s - called_s) <= _MAX_MARK_DISTANCE_S:
            raise InputError(f"a mark's time_s is far from now ({time_s}); use time.perf_counter()")
        # A file name that is not valid Unicode can bring in characters that no file can hold.
        line = " ".join(text.encode(errors="replace").decode().replace("\0", " ").split())
        if self._recorder is not None:
            self._recorder.mark(float(time_s), line)
        if isinstance(self._source, DeviceTracker):
            self._source.mark(line, float(time_s))

    def calibrate(
        self,
        screen: CalibrationScreen | None = None,
        *,
        drift_only: bool = False,
        validate_only: bool = False,
        target_s: float = 1.6,
    ) -> Calibration:
        """Run the vendor's calibration, then measure the tracker's error against nine targets.

        It blocks until the participant has finished. Streams that start later widen their sharp
        window by the error, also in other programs for the next four hours. With sim, replay,
        mouse and none it opens no window and returns at once, so that one program serves for
        rehearsal and for real.

        Args:
            screen: Where to draw. By default a full-screen window opens, and closes again;
                call this on the main thread, and before opening a full-screen window of your own.
            drift_only: Run a one-point drift correction in place of the vendor's calibration.
            validate_only: Skip the vendor's calibration.
            target_s: How long each target stays.

        Raises:
            TrackerError: It was cancelled with Esc, it failed, or the eyes were not seen.
            InputError: There is no display for the window.
        """
        self._require_open()
        require_range("target_s", target_s, 0.2, 30)
        with contextlib.closing(self._fan_out.add_reader()) as reader:
            result = procedure.calibrate(
                self.name,
                self._source,
                reader,
                screen,
                display=self._display,
                drift_only=drift_only,
                validate_only=validate_only,
                target_s=target_s,
            )
        if result.accuracy_deg is not None:
            self._measured_error_deg = min(result.accuracy_deg, MAX_ERROR_DEG)
        return result

    def close(self) -> None:
        """Finish the recording, release the tracker, and fetch the vendor's file if one is due.

        Raises `GazecastError` if the recording could not be written or that file not fetched.
        Closing again does nothing.
        """
        if self._closing.is_set():
            return
        self._closing.set()
        atexit.unregister(self.close)
        with contextlib.closing(self._source):
            self._collector.join()
            self._fan_out.stop()
            self._record()
            if self._recorder is not None:
                self._recorder.close()
            if self._recording_error is not None:
                raise self._recording_error

    def _require_open(self) -> None:
        if self._closing.is_set():
            raise TrackerError(f"{self.name} is closed; use it inside its `with` block")

    def _keep_collecting(self) -> None:
        while not self._closing.wait(_COLLECT_INTERVAL_S):
            self._fan_out.collect()
            self._record()

    def _record(self) -> None:
        if self._recorder is None or self._recorded_reader is None or self._recording_error:
            return
        try:
            self._recorder.add(self._recorded_reader.read(now_s()), now_s())
        except GazecastError as error:
            self._recording_error = error
            log.warning("%s. The recording ends here", error)
