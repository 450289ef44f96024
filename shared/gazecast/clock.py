"""The clock of live runs."""

import time
from collections.abc import Callable

Clock = Callable[[], float]
"""Gives the time in seconds. Whatever keeps time takes one, so that tests can simulate it."""

# Not `time.monotonic`: on Windows before Python 3.13 that ticks only every 15.6 ms.
now_s = time.perf_counter
