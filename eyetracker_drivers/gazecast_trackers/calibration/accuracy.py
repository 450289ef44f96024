"""Keeps each tracker's last measured accuracy for later viewings. It holds no gaze."""

import logging
import os
import time
from pathlib import Path
from urllib.parse import quote

import click
import msgspec

from gazecast.errors import InputError
from gazecast.output import atomic_output
from gazecast.settings import MAX_ERROR_DEG

VERSION = 1
# After this long, someone else is probably in the chair.
MAX_AGE_S = 4 * 3600

log = logging.getLogger(__name__)


class _Stored(msgspec.Struct):
    version: int
    accuracy_deg: float
    measured_unix_s: float


def save_accuracy(tracker: str, accuracy_deg: float) -> Path:
    """Store the accuracy of the tracker of this name, and return the file that holds it.

    Raises `InputError` if the configuration folder cannot be written.
    """
    path = _path(tracker)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make {path.parent}: {error.strerror}; set GAZECAST_HOME"
        ) from error
    with atomic_output(path) as scratch:
        scratch.write_bytes(msgspec.json.encode(_Stored(VERSION, accuracy_deg, time.time())))
    return path


def load_accuracy(tracker: str) -> float:
    """The stored accuracy in degrees of the tracker of this name, or 0 if none is recent."""
    path = _path(tracker)
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=_Stored)
    except FileNotFoundError:
        return 0.0
    except (OSError, ValueError):
        stored = None
    if stored is None or stored.version != VERSION or not stored.accuracy_deg >= 0:
        log.info("ignoring %s, which this release cannot read; run `gazecast calibrate`", path)
        return 0.0
    age_s = time.time() - stored.measured_unix_s
    if age_s > MAX_AGE_S:
        log.info(
            "the last validation was %.0f h ago and is not used; run `gazecast calibrate`",
            age_s / 3600,
        )
        return 0.0
    error_deg = min(stored.accuracy_deg, MAX_ERROR_DEG)
    log.info("widening the window by %.2f degrees, as measured %.0f min ago", error_deg, age_s / 60)
    return error_deg


def _path(tracker: str) -> Path:
    folder = Path(os.environ.get("GAZECAST_HOME") or click.get_app_dir("gazecast"))
    return folder / f"accuracy-{quote(tracker, safe='')}.json"
