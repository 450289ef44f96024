"""The native viewer in this process, with a script that runs as its frames appear."""

import tempfile
import threading
from pathlib import Path

import numpy as np

from gazecast.clock import now_s
from gazecast.geometry import Geometry
from gazecast.wire import messages
from gazecast_client.display.display import Headless
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.viewer import Viewer
from gazecast_trackers.replay import ReplayTracker


class Watcher(Headless):
    """Times count from the first frame. `script` is a list of (time, function)."""

    def __init__(self, script=()):
        self.times_s, self.delays, self.pressures = [], [], []
        self.transports = []
        self._script, self._start_s = list(script), None

    def poll(self):
        while self.times_s and self._script and self._script[0][0] <= now_s() - self._start_s:
            self._script.pop(0)[1]()
        return True

    def show(self, picture, status):
        self._start_s = self._start_s or now_s()
        self.times_s.append(now_s() - self._start_s)
        self.pressures.append(status.stats.pressure)
        self.transports.append(status.transport)

    def watch(self, url, gaze, seconds, **options):
        """Afterwards `delays` has a row of time and ms for each frame that followed gaze."""

        def on_news(message):
            if isinstance(message, messages.Timing):
                self.delays.append((message.shown_s - self._start_s, sum(message.stages_ms)))

        viewer = Viewer(url, GazeFeed(ReplayTracker(gaze), self, Geometry()), self)
        with tempfile.TemporaryDirectory() as folder:
            options |= {"seconds": seconds, "timings": Path(folder, "timings.csv")}
            self.summary = viewer.run(threading.Event(), on_news=on_news, **options)
        assert viewer.error is None
        self.times_s, self.delays = np.array(self.times_s), np.array(self.delays)
        return self
