"""The smallest driver: gaze that goes round in a circle. See docs/howto/trackers/README.md."""

import math
import time

from gazecast_trackers import Device


class Circle(Device):
    options = ("radius",)

    def __init__(self, options, screen_px):
        self._radius = float(options.get("radius", 0.3))

    def read(self):
        time.sleep(0.004)
        now_s = time.perf_counter()
        return [(now_s, 0.5 + self._radius * math.cos(now_s), 0.5 + self._radius * math.sin(now_s))]
