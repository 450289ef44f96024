"""The EDF file that an EyeLink's Host PC records: naming it there, and bringing it here."""

import itertools
import logging
import os
import re
import secrets
import string
import tempfile
from pathlib import Path
from typing import Any

from gazecast_trackers.devices.device import DeviceError

COMMANDS = (
    "file_event_filter = LEFT,RIGHT,FIXATION,SACCADE,BLINK,MESSAGE,BUTTON,INPUT",
    "file_sample_data = LEFT,RIGHT,GAZE,HREF,AREA,GAZERES,STATUS,BUTTON,INPUT",
)
"""What the file holds."""

_HOST_NAME_CHARS = 8
_KEPT_CHARS = 3

log = logging.getLogger(__name__)


def local_path(option: str) -> Path:
    """Where `edf=` says to put the file."""
    return Path(option).expanduser().absolute()


def check_new(path: Path) -> None:
    """Raise `DeviceError` now if the file could not be stored at the end of the session."""
    if path.exists():
        raise DeviceError(f"{path} exists, and an EDF file is never replaced; choose a new name")
    try:
        tempfile.TemporaryDirectory(prefix=".gazecast-", dir=path.parent).cleanup()
    except OSError as error:
        raise DeviceError(f"cannot write {path}: {error.strerror}; check its folder") from error


def new_host_name(path: Path) -> str:
    """A name of eight characters that starts like `path`'s.

    The rest is random, because the Host PC replaces a file of the same name without asking.
    """
    name = re.sub(r"[^A-Z0-9]", "", path.stem.upper())[:_KEPT_CHARS]
    while len(name) < _HOST_NAME_CHARS:
        name += secrets.choice(string.ascii_uppercase + string.digits)
    return f"{name}.EDF"


def receive(link: Any, host_name: str, path: Path) -> None:
    """Copy a file from the Host PC, whole or not at all. If `path` is taken, it gets a number."""
    before = Path.cwd()
    try:
        with tempfile.TemporaryDirectory(prefix=".gazecast-", dir=path.parent) as scratch:
            # The library gets a plain name, as Windows' narrow paths cannot spell every folder.
            os.chdir(scratch)
            try:
                size = link.receiveDataFile(host_name, host_name)
            finally:
                os.chdir(before)
            if size <= 0:
                raise DeviceError("the transfer of the EDF file was cancelled")
            target = _unused(path)
            Path(scratch, host_name).rename(target)
    except (RuntimeError, OSError) as error:
        raise DeviceError(f"the EDF file could not be fetched ({error})") from error
    if target != path:
        log.warning("%s is taken, so the Host PC's %s is in %s", path, host_name, target.name)


def _unused(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())
