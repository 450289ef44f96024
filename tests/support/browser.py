"""The system's Chromium, driven by Playwright, and kept from contacting anyone."""

import contextlib
import json
import os
import shutil
import time
from collections import defaultdict
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import namespaces

PLAYER = "gazecast-player"
PATIENCE_S = 20
expect.set_options(timeout=1000 * PATIENCE_S)

CHROMIUM = os.environ.get("GAZECAST_CHROMIUM") or shutil.which("chromium")
needs_chromium = pytest.mark.skipif(
    not (os.environ.get("CI") or CHROMIUM), reason="needs chromium, or GAZECAST_CHROMIUM"
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE 192.0.2.1",
]
# Only for a browser outside a namespace, which would otherwise announce itself on the real
# network by multicast DNS.
ON_LOOPBACK = [
    "--allow-loopback-in-peer-connection",
    "--disable-features=WebRtcHideLocalIpsWithMdns",
]

_DETAIL = """(player, [columns, rows]) => {
  if (!player.activeTransport) return Array(columns * rows).fill(0);
  const root = player.shadowRoot;
  const shown = root.querySelector(".painted") ?? root.querySelector("video");
  const { width, height } = player.stream;
  const context = new OffscreenCanvas(width, height).getContext("2d");
  context.drawImage(shown, 0, 0, width, height);
  const { data } = context.getImageData(0, 0, width, height);
  const sums = Array(columns * rows).fill(0);
  for (let y = 0; y < height; y++) {
    for (let x = 1; x < width; x++) {
      const at = 4 * (y * width + x) + 1;
      const cell = Math.floor((y * rows) / height) * columns + Math.floor((x * columns) / width);
      sums[cell] += (Math.abs(data[at] - data[at - 4]) * columns * rows) / (width * height);
    }
  }
  return sums;
}"""


_COUNT_FRAMES = """(player) => {
  if (player.framesCounted === undefined) {
    player.framesCounted = 0;
    player.addEventListener("frame", () => player.framesCounted++);
  }
  return player.framesCounted;
}"""


@contextlib.contextmanager
def chromium(flags=ON_LOOPBACK, **options):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET + flags, **options)


@contextlib.contextmanager
def own_network():
    """Put this thread on a host whose cable leads nowhere, where browsers need no flags.

    Yields the flags that they do need, which is none unless there are no namespaces.
    """
    if namespaces.needs_namespaces.args[0]:
        yield ON_LOOPBACK
        return
    with namespaces.two_hosts() as (_, here), namespaces.inside(here[-1]):
        yield []


@contextlib.contextmanager
def tab(browser, **options):
    """Fails if the page throws, breaks its security policy or loads from elsewhere."""

    def note_console(line):
        if "Content Security Policy" in line.text:
            faults.append(line.text)

    def note_request(request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", namespaces.SERVER, None):
            faults.append(request.url)

    faults = []
    with browser.new_context(**options) as context:
        page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", faults.append)
        page.on("console", note_console)
        page.on("request", note_request)
        yield page
    assert not faults


def traffic(page):
    """Every text message on a websocket from now on, by type. "order" has the type of each."""

    def note(data):
        if isinstance(data, str):
            message = json.loads(data)
            by_type[message["type"]].append(message)
            by_type["order"].append(message["type"])

    def listen(socket):
        socket.on("framesent", note)
        socket.on("framereceived", note)

    by_type = defaultdict(list)
    page.on("websocket", listen)
    return by_type


def reaches(page, state, player=PLAYER):
    page.wait_for_selector(f"{player} #notice[data-state={state}]", state="attached")


def active_transport(page, player=PLAYER):
    return page.eval_on_selector(player, "(player) => player.activeTransport")


def frames_shown(page, player=PLAYER):
    """Since this was first asked."""
    return page.eval_on_selector(player, _COUNT_FRAMES)


def detail(page, player=PLAYER):
    """The fine contrast in each of 20 by 10 cells of the picture on show."""
    return np.reshape(page.eval_on_selector(player, _DETAIL, [20, 10]), (10, 20))


def sharp_point(page, player=PLAYER):
    """The centre of the part that has kept its fine grain, in fractions of the picture."""
    cells = detail(page, player)
    rows, columns = np.nonzero(cells >= 0.7 * cells.max())
    if len(rows) > cells.size / 4:
        return None
    return (columns.mean() + 0.5) / 20, (rows.mean() + 0.5) / 10


def eventually(page, read, expected=True):
    """Pixels, messages and the page's text each arrive in their own time, in any order."""
    deadline = time.monotonic() + PATIENCE_S
    while (value := read()) != expected:
        assert time.monotonic() < deadline, f"{value} is not {expected}"
        page.wait_for_timeout(100)


def sharpens_at(page, x, y, player=PLAYER):
    eventually(page, lambda: sharp_point(page, player), pytest.approx((x, y), abs=0.06))
