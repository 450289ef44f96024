"""Gives every sample of one source to each of several readers, on any threads."""

import array
import math
import threading
from collections.abc import Callable

from gazecast.clock import now_s
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry
from gazecast_trackers.tracker import Space, Tracker

MAX_UNREAD = 500_000
"""A reader keeps at least this many unread samples: four minutes at 2000 Hz."""

_FIELDS = len(GazeSample._fields)


class FanOut:
    """Whoever reads moves the source's new samples to every reader, so none waits for another."""

    def __init__(self, source: Tracker, geometry: Callable[[], Geometry]) -> None:
        self.space = source.space
        self.geometry = geometry
        self._source = source
        self._lock = threading.Lock()
        # Plain numbers, as a long backlog of objects would make the garbage collector pause.
        self._unread: dict[Reader, array.array[float]] = {}
        self._newest_s = -math.inf
        self._stopped = False

    def add_reader(self, *, with_waiting: bool = False) -> "Reader":
        """A reader of the samples to come, and if `with_waiting` of those that the source holds."""
        reader = Reader(self)
        with self._lock:
            if not with_waiting:
                self._collect()
            self._unread[reader] = array.array("d")
        return reader

    def remove_reader(self, reader: "Reader") -> None:
        """Stop keeping samples for `reader`."""
        with self._lock:
            self._unread.pop(reader, None)

    def start(self, start_s: float) -> None:
        """Start a simulated or replayed source at `start_s`."""
        with self._lock:
            self._collect()
            self._source.start(start_s)

    def collect(self) -> None:
        """Empty the source, whose own backlog is short."""
        with self._lock:
            self._collect()

    def take(self, reader: "Reader") -> list[GazeSample]:
        """The samples that `reader` has not had yet, oldest first."""
        with self._lock:
            self._collect()
            values = self._unread.get(reader)
            if not values:
                return []
            self._unread[reader] = array.array("d")
        return list(map(GazeSample, values[0::_FIELDS], values[1::_FIELDS], values[2::_FIELDS]))

    def stop(self) -> None:
        """Take the source's last samples, and never touch it again."""
        with self._lock:
            self._collect()
            self._stopped = True

    def _collect(self) -> None:
        if self._stopped:
            return
        values = array.array("d")
        for time_s, x, y in self._source.read(now_s()):
            # A replay that starts again does so from a moment ago, when its frame appeared.
            self._newest_s = max(self._newest_s, time_s)
            values.extend((self._newest_s, x, y))
        for unread in self._unread.values():
            unread.extend(values)
            if len(unread) > 1.25 * MAX_UNREAD * _FIELDS:
                del unread[: -MAX_UNREAD * _FIELDS]


class Reader:
    """One consumer's view of a shared tracker. It is a `Tracker` whose `close` ends only itself."""

    def __init__(self, fan_out: FanOut) -> None:
        self._fan_out = fan_out

    @property
    def space(self) -> Space:
        """What x and y are fractions of."""
        return self._fan_out.space

    @property
    def geometry(self) -> Geometry:
        """What the user and the tracker know about the screen."""
        return self._fan_out.geometry()

    def start(self, now_s: float) -> None:
        """A stream's first frame has appeared, so a replay starts again."""
        self._fan_out.start(now_s)

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples since this reader's last call, oldest first."""
        return self._fan_out.take(self)

    def close(self) -> None:
        """Stop receiving samples. The tracker stays open."""
        self._fan_out.remove_reader(self)
