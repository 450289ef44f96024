"""Which drivers there are, whether each can run, and how a `--tracker` value starts one."""

import functools
import importlib.metadata
import importlib.util
import math
import os
import shutil
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from gazecast.errors import InputError, TrackerError
from gazecast_trackers.devices.worker import Job
from gazecast_trackers.supervisor import CONNECT_TIMEOUT_S, DeviceTracker
from gazecast_trackers.workers import ProcessWorker, ThreadWorker, Worker, run_errand

ENTRY_POINTS = "gazecast.trackers"
SOFTWARE_TRACKERS = ("mouse", "sim", "replay", "none")
TOBII_PYTHON = "GAZECAST_TOBII_PYTHON"

_BUILT_IN = {
    "eyelink": "gazecast_trackers.devices.eyelink:EyeLink",
    "tobii": "gazecast_trackers.devices.tobii:Tobii",
    "lsl": "gazecast_trackers.devices.lsl:Lsl",
    "gazepoint": "gazecast_trackers.devices.gazepoint:Gazepoint",
    "pupil": "gazecast_trackers.devices.pupil:Pupil",
    "neon": "gazecast_trackers.devices.neon:Neon",
}
_DESKTOP_POINTER = "gazecast_trackers.desktop.pointer:DesktopPointer"
_MAX_LATENCY_MS = 1000

StartWorker = Callable[[Job], Worker]


def drivers() -> dict[str, str]:
    """Each driver's name and its `module:Class`. Others' cannot replace ours."""
    found = dict(_BUILT_IN)
    for entry in importlib.metadata.entry_points(group=ENTRY_POINTS):
        if entry.name not in SOFTWARE_TRACKERS:
            found.setdefault(entry.name, f"{entry.module}:{entry.attr}")
    return found


def open_device(
    name: str,
    argument: str,
    screen_px: tuple[int, int] | None,
    more_options: Mapping[str, str] | None = None,
) -> DeviceTracker:
    """Connect through the driver `name`. Raises `InputError` or `TrackerError` if it cannot.

    `argument` is what follows the colon in `--tracker`: `VALUE,key=value,...`.
    """
    options = _parse_options(argument) | dict(more_options or {})
    try:
        latency_ms = float(options.pop("latency_ms", 0))
    except ValueError:
        latency_ms = math.nan
    if not 0 <= latency_ms <= _MAX_LATENCY_MS:
        raise InputError(f"latency_ms= must be a number from 0 to {_MAX_LATENCY_MS}")
    job = {"driver": drivers()[name], "options": options, "screen_px": screen_px}
    return DeviceTracker(name, _starter(name, options.get("python")), job, latency_ms / 1000)


def open_desktop_pointer(display: int) -> DeviceTracker:
    """Follow the pointer across a whole monitor, whichever program's window it is over."""
    job = {"driver": _DESKTOP_POINTER, "options": {"display": str(display)}, "screen_px": None}
    return DeviceTracker("mouse", ProcessWorker, job)


def what_is_missing(name: str) -> str | None:
    """What to install for a driver, or None if all is there. No tracker is contacted."""
    try:
        return _check(_starter(name, None), name)
    except TrackerError as error:
        return str(error).removeprefix(f"{name}: ")


def _parse_options(argument: str) -> dict[str, str]:
    """A bare value is under the empty name."""
    options = {}
    for item in argument.split(","):
        key, equals, value = item.partition("=")
        if equals:
            options[key.strip().lower()] = value
        elif item:
            options[""] = item
    return options


def _check(start: StartWorker, name: str) -> str | None:
    return run_errand(start, {"driver": drivers()[name], "check_only": True}, CONNECT_TIMEOUT_S)


def _starter(name: str, python: str | None) -> StartWorker:
    if name == "neon" and python:  # Its OpenCV can be kept apart from the user's.
        return _under(os.path.expanduser(python))  # noqa: PTH111 (a command, not only a path)
    if name != "tobii":
        return _under(sys.executable, folder=Path.cwd())
    # Tobii's wheels are for Python 3.10, which gazecast does not run on.
    named = python or os.environ.get(TOBII_PYTHON)
    if named:
        start = _under(os.path.expanduser(named))  # noqa: PTH111 (a command, not only a path)
        if missing := _check(start, name):
            raise TrackerError(f"tobii: under {named}: {missing}")
        return start
    if importlib.util.find_spec("tobii_research") and not _check(ProcessWorker, name):
        return ThreadWorker
    command = ["py", "-3.10"] if sys.platform == "win32" else ["python3.10"]
    if shutil.which(command[0]) and not _check(_under(*command), name):
        return _under(*command)
    raise TrackerError(
        "tobii: no Python with tobii-research was found; in Python 3.10, pip install "
        f"tobii-research, then name that Python with tobii:python=PATH or {TOBII_PYTHON}"
    )


def _under(*python: str, folder: Path | None = None) -> StartWorker:
    """Every worker starts in `folder`, so that a file's name keeps its meaning in each."""
    return functools.partial(ProcessWorker, python=python, folder=folder)
