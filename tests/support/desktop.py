"""A virtual X display with a window manager, driven by real pointer and key events."""

import contextlib
import itertools
import os
import shutil
import subprocess
import time
from pathlib import Path

import av
import pytest

from tests.support.processes import environment

needs_desktop = pytest.mark.skipif(
    not (os.environ.get("CI") or all(map(shutil.which, ("Xvfb", "xdotool", "openbox")))),
    reason="needs Xvfb, xdotool and openbox",
)


@contextlib.contextmanager
def background(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Desktop:
    def __init__(self, display, framebuffer):
        self._display, self._framebuffer = display, framebuffer

    @property
    def env(self):
        return environment(DISPLAY=self._display)

    def do(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True).stdout.strip()

    def pixels(self):
        (picture,) = av.CodecContext.create("xwd", "r").decode(
            av.Packet(self._framebuffer.read_bytes())
        )
        return picture.to_ndarray(format="rgb24").astype(int)

    def shows(self, condition):
        deadline = time.monotonic() + 20
        while not condition(self.pixels()):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.05)
        return True


def unused_display():
    """Xvfb's own choice sees only its network namespace, and takes over another display's socket.

    Counting from the process's number keeps apart the test runners that start at the same moment.
    """
    numbers = itertools.count(100 + os.getpid() % 50_000)
    return next(f":{n}" for n in numbers if not Path(f"/tmp/.X11-unix/X{n}").exists())


@contextlib.contextmanager
def virtual_desktop(tmp_path):
    xvfb = "Xvfb", unused_display(), "-displayfd", "1", "-noreset"
    xvfb += "-screen", "0", "1000x800x24", "-fbdir", tmp_path
    # A pointer would be painted into the frame buffer, over the pixels that tests read.
    xvfb += "-nocursor", "-nolisten", "tcp"
    with background(*xvfb, stdout=subprocess.PIPE, text=True) as server:
        desktop = Desktop(f":{server.stdout.readline().strip()}", tmp_path / "Xvfb_screen0")
        with background("openbox", env=desktop.env):
            while not desktop.do("get_num_desktops"):
                time.sleep(0.05)
            yield desktop
