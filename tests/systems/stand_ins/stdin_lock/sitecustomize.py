"""Gives a Python process Windows' habit with a pipe on standard input (numpy's issue 24290).

As they load, the libraries inside numpy and scipy ask what standard input is. Windows makes that
question wait behind any read of the same pipe. Here the process ends where it would hang there.
"""

import os
import stat
import sys
import threading
from importlib.machinery import ExtensionFileLoader
from pathlib import Path

_create_module = ExtensionFileLoader.create_module


def create_module(loader, spec):
    if threading.active_count() > 1:
        if stat.S_ISFIFO(os.fstat(0).st_mode):
            print(f"Windows would hang while loading {spec.name}", file=sys.stderr, flush=True)
            os._exit(3)
        with Path(os.environ["LATE_LIBRARIES"]).open("a") as late:
            print(spec.name, file=late)
    return _create_module(loader, spec)


ExtensionFileLoader.create_module = create_module
