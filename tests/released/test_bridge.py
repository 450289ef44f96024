"""Version 1 of the bridge from both ends, a driver of a user's own, and the page's set-up."""

import asyncio
import contextlib
import json
import re
import sys
import time

import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.released import version1
from tests.released.material import FILES
from tests.released.shapes import lacking
from tests.released.version1 import messages
from tests.support.browser import chromium, eventually, needs_chromium, tab
from tests.support.processes import environment, serving, started

PAGE = "http://127.0.0.1:1"
"""The bridge only compares this with a page's origin."""
# All that the release told authors of drivers about, and no more.
DRIVER = """
import math
import time

from gazecast_trackers import Device, DeviceError


class Still(Device):
    options = ("x", "y")
    silence_hint = None

    def __init__(self, options, screen_px):
        if screen_px != (800, 600):
            raise DeviceError(f"the screen is {screen_px!r}")
        self._point = float(options["x"]), float(options["y"])
        self.size_mm, self.distance_mm = (400.0, 300.0), 550.0

    @classmethod
    def check(cls):
        pass

    def read(self):
        time.sleep(0.02)
        now_s = time.perf_counter()
        return [(now_s - 0.01, math.nan, math.nan), (now_s, *self._point)]

    def close(self):
        pass
"""
FROM_BRIDGE = version1.load(FILES / "wire/bridge.txt")
FROM_PAGE = messages(version1.load(FILES / "wire/page-to-bridge.txt"))


def install_driver(folder):
    (folder / "lab_driver.py").write_text(DRIVER)
    metadata = folder / "lab_driver-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-driver\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[gazecast.trackers]\nstill = lab_driver:Still\n")


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
async def test_the_released_page_reads_a_users_driver_through_todays_bridge(tmp_path):
    install_driver(tmp_path)
    command = "bridge", PAGE, "--tracker", "still:0.125,y=0.875", "--screen-px", "800x600"
    with started(*command, "--error-deg", 0.5, env=environment(PYTHONPATH=str(tmp_path))) as bridge:
        link = bridge.stdout.readline()
        assert link, bridge.stderr.read()
        port, token = re.fullmatch(rf"{PAGE}/#bridge=(\d+)\.([\w-]+)\n", link).groups()
        address = f"ws://127.0.0.1:{port}/"

        latest, points = {"tracker": {"size_mm": None}}, set()
        async with asyncio.timeout(30), connect(address, origin=PAGE, proxy=None) as socket:
            await socket.send(json.dumps(FROM_PAGE[0] | {"token": token}))
            for message in FROM_PAGE[1:]:
                await socket.send(json.dumps(message))
            # The screen's size may follow the first description of the tracker.
            while not ("clock" in latest and latest["tracker"]["size_mm"] and len(points) > 1):
                message = json.loads(await socket.recv())
                latest[message["type"]] = message
                points |= {(x, y) for _, x, y in message.get("samples", ())}

        async with connect(address, origin=PAGE, proxy=None) as stranger:
            await stranger.send(json.dumps(FROM_PAGE[0]))
            await stranger.wait_closed()
        with pytest.raises(InvalidStatus):
            await connect(address, origin="https://a.example", proxy=None)
        bridge.terminate()
        assert bridge.wait() == 0

    assert stranger.close_code == 1008
    assert points == {(0.125, 0.875), (None, None)}
    for kind in ("clock", "tracker", "gaze"):
        assert lacking(messages(FROM_BRIDGE, kind)[0], latest[kind], kind) == []
    facts = {"space": "screen", "size_mm": [400, 300], "distance_mm": 550, "error_deg": 0.5}
    assert {key: latest["tracker"][key] for key in facts} == facts
    assert latest["clock"]["page_s"] in [message.get("page_s") for message in FROM_PAGE]
    assert abs(latest["clock"]["bridge_s"] - latest["gaze"]["samples"][0][0]) < 30


@needs_chromium
def test_todays_page_reads_its_stored_set_up_and_the_released_bridge(scene):
    async def released_bridge(socket, _):
        """The recorded messages, on a clock that runs now."""
        tracker, gaze = messages(FROM_BRIDGE, "tracker")[0], messages(FROM_BRIDGE, "gaze")[0]
        with contextlib.suppress(ConnectionClosed):
            to_bridge.append(json.loads(await socket.recv()))
            await socket.send(json.dumps(tracker))
            async for text in socket:
                to_bridge.append(message := json.loads(text))
                if message["type"] == "clock":
                    await socket.send(json.dumps(message | {"bridge_s": time.perf_counter()}))
                    samples = [[time.perf_counter(), *gaze["samples"][0][1:]]]
                    await socket.send(json.dumps(gaze | {"samples": samples}))

    def listen(socket):
        if socket.url.endswith("/ws"):
            socket.on("framesent", lambda text: to_server.append(json.loads(text)))

    def latest(kind, field):
        return next((each.get(field) for each in reversed(to_server) if each["type"] == kind), None)

    to_bridge, to_server = [], []
    stored = (FILES / "local-storage.json").read_text()
    with (
        serving(scene, "--loop") as (_, url),
        version1.websocket_server(released_bridge) as port,
        chromium() as browser,
        tab(browser, viewport={"width": 900, "height": 600}) as page,
    ):
        page.add_init_script(f"Object.assign(localStorage, {stored})")
        page.on("websocket", listen)
        page.goto(url)
        eventually(page, lambda: latest("picture", "distance_mm"), 830)
        # The picture fills a screen with a diagonal of 31.5 inches.
        assert latest("picture", "size_mm") == pytest.approx([666, 444], rel=0.01)

        page.goto(f"{url}/index.html#bridge={port}.token")
        eventually(page, lambda: latest("picture", "error_deg"), 0.75)
        eventually(page, lambda: (latest("gaze", "samples") or [[]])[0][1:], [0.2495, 0.3755])
        eventually(page, lambda: {"type": "start"} in to_bridge)
        assert latest("picture", "size_mm") == [600, 400]
    assert to_bridge[0].items() >= {"type": "hello", "version": 1, "token": "token"}.items()
    # That bridge hangs up on a message of a type that it does not know.
    assert {message["type"] for message in to_bridge} == {"hello", "clock", "start"}
