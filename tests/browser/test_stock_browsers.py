"""`demo --browser` on a machine with only loopback, in browsers as they are installed.

Nothing drives them from inside: a real pointer moves, and the screen is read.
"""

import contextlib
import os
import shlex
import shutil
import subprocess

import numpy as np
import psutil
import pytest

from tests.support.browser import CHROMIUM
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.namespaces import namespaces, needs_namespaces, on
from tests.support.processes import started

pytestmark = [needs_desktop, needs_namespaces, pytest.mark.slow]

CORE_RING = (0x7D, 0xE0, 0xAE)
# Namespaces need root, and Chromium does not start as root with its sandbox.
COMMANDS = {"chromium": [CHROMIUM, "--no-sandbox"], "firefox": [shutil.which("firefox-esr")]}


@contextlib.contextmanager
def demo_in(command, desktop, home):
    with namespaces() as (name, _):
        subprocess.run(["ip", "-n", name, "link", "set", "lo", "up"], check=True)
        env = desktop.env | {"BROWSER": shlex.join([*command, "%s"]), "HOME": str(home)}
        env = {key: value for key, value in env.items() if not key.startswith("XDG_")}
        with started("demo", "--browser", env=env, on=on(name)) as demo:
            try:
                yield
            finally:
                for child in psutil.Process(demo.pid).children(recursive=True):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        child.kill()


def side_of_ring(pixels):
    """Where the overlay shows the server's sharp core. Its size depends on the machine's speed."""
    between_the_bars = pixels[200:700]
    _, columns = np.nonzero(np.abs(between_the_bars - CORE_RING).max(axis=2) < 6)
    if len(columns) < 30:
        return None
    return {0: "left", 1: "middle", 2: "right"}[int(columns.mean() * 3 / pixels.shape[1])]


def is_colourful(pixels):
    return np.mean(np.ptp(pixels, axis=2) > 50) > 0.25


@pytest.mark.parametrize("browser", COMMANDS)
def test_the_demo_plays_and_follows_the_pointer(browser, tmp_path):
    if COMMANDS[browser][0] is None and not os.environ.get("CI"):
        pytest.skip(f"needs {browser}")
    with virtual_desktop(tmp_path) as desktop, demo_in(COMMANDS[browser], desktop, tmp_path):
        assert any(desktop.shows(is_colourful) for _ in range(3)), "no picture"
        before = desktop.pixels()
        assert desktop.shows(lambda pixels: np.mean(np.abs(pixels - before) > 20) > 0.05)
        desktop.do("mousemove", 500, 400, "click", 1, "key", "o")
        desktop.do("mousemove", 150, 450)
        assert desktop.shows(lambda pixels: side_of_ring(pixels) == "left")
        desktop.do("mousemove", 850, 450)
        assert desktop.shows(lambda pixels: side_of_ring(pixels) == "right")
