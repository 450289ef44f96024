"""What the command line chose. It is kept in the environment, so that worker processes see it."""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

PROJECT = Path(__file__).parents[1]
BUILD = PROJECT / "build" / "benchmarks"
"""Holds generated material, and the plots of runs that are not published."""
_PREFIX = "GAZECAST_BENCH_"


def choose(**values):
    """Set options by name. None leaves one as it is."""
    for name, value in values.items():
        if value is not None:
            os.environ[_PREFIX + name.upper()] = str(value)


def data_folder():
    """The user's clips and gaze, or None for generated material."""
    name = os.environ.get(_PREFIX + "DATA")
    return Path(name) if name else None


def publishing():
    """Whether results replace those in the docs."""
    return os.environ.get(_PREFIX + "PUBLISH") == "True"


def frames(usual):
    """How many frames of each clip to code."""
    return int(os.environ.get(_PREFIX + "FRAMES", usual))


def workers():
    """A pool of processes, for work whose timing does not matter."""
    return ProcessPoolExecutor(int(os.environ.get(_PREFIX + "JOBS", 2)))
