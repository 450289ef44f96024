"""Each driver's `--tracker` value, with stand-in hardware behind it."""

import contextlib
import json
import sys
import threading
import time
from pathlib import Path

import pytest

from gazecast.clock import now_s
from gazecast_trackers import supervisor
from gazecast_trackers.drivers import open_device
from tests.support import tracker_servers
from tests.support.fakes.fake_eye import CAMERA_COLOUR, LATENCY_S, RATE_HZ

__all__ = ["CAMERA_COLOUR", "LATENCY_S", "RATE_HZ"]

FAKES = Path(__file__).parent / "fakes"
RIGS = ("eyelink", "tobii", "tobii-in-process", "lsl", "gazepoint", "pupil")
LSL_ON_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
"""
_FAKED = {
    "eyelink": "eyelink:dummy",
    "tobii": f"tobii:stand-in,python={sys.executable}",
    "tobii-in-process": "tobii:stand-in",
}


class Rig:
    def __init__(self, folder):
        self._path = folder / "eye.json"
        self._state = {}
        self.choice = ""
        self.set(at=None, eyes=["left", "right"], plugged=True, fault=None)
        self.set(distance_mm=600, step_s=0)

    def set(self, **changes):
        self._state |= changes
        scratch = self._path.with_suffix(".new")
        scratch.write_text(json.dumps(self._state))
        scratch.replace(self._path)

    def calls(self):
        path = self._path.with_suffix(".calls")
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def open(self, more=""):
        name, _, argument = self.choice.partition(":")
        return contextlib.closing(open_device(name, argument + more, None))


@contextlib.contextmanager
def running(kind, folder, monkeypatch):
    rig = Rig(folder)
    monkeypatch.setattr(supervisor, "RETRY_INTERVAL_S", 0.2)
    monkeypatch.setenv("FAKE_EYE", str(folder / "eye.json"))
    if kind in _FAKED:
        monkeypatch.setenv("PYTHONPATH", str(FAKES))
        monkeypatch.syspath_prepend(FAKES)
        rig.choice = _FAKED[kind]
        yield rig
        sys.modules.pop("tobii_research", None)
        return

    server, stop = getattr(tracker_servers, kind)(), threading.Event()

    def serve():
        with contextlib.closing(server):
            while not stop.wait(0.002):
                next(server)

    rig.choice = next(server)
    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield rig
    finally:
        stop.set()
        thread.join()


def only(*kinds):
    """Run a test that takes `rig` with these drivers alone."""
    return pytest.mark.parametrize("rig", kinds, indirect=True)


class Operator:
    """A calibration screen that notes what is drawn, and presses a key after each drawing."""

    def __init__(self, *keys, at_once=()):
        self.drawn = []
        self._keys = list(keys)
        self._due = list(at_once)

    def _draw(self, *drawing):
        self.drawn.append(drawing)
        self._due += [self._keys.pop(0)] if self._keys else []

    target = text = camera = _draw

    def clear(self):
        pass

    def pressed(self):
        due = self._due
        self._due = []
        return due


def eventually(condition):
    """Wait until `condition()` is true."""
    deadline_s = now_s() + 30
    while not condition():
        assert now_s() < deadline_s, "it never happened"
        time.sleep(0.01)


def gather(tracker, count, condition=lambda sample: sample.valid):
    """Read until `count` samples in a row meet the condition. Gives each with when it was read."""
    found, deadline_s = [], now_s() + 30
    while len(found) < count:
        assert now_s() < deadline_s, f"only {len(found)} such samples"
        time.sleep(0.003)
        samples, read_s = tracker.read(now_s()), now_s()
        for sample in samples:
            if condition(sample):
                found.append((sample, read_s))
            else:
                found.clear()
    return found
