"""The player on a page of another origin."""

import contextlib
import http.server
import re
import subprocess
import sys
import threading

import av
import numpy as np
import pytest
from playwright.sync_api import Error, expect

from gazecast_server import FrameServer
from tests.support import media
from tests.support.browser import (
    active_transport,
    eventually,
    frames_shown,
    needs_chromium,
    reaches,
    sharpens_at,
    traffic,
)
from tests.support.processes import serving
from tests.support.public_data import PROJECT

pytestmark = needs_chromium

TOKEN = "a&b=c%d#e-sixteen-letters"
QUOTED_TOKEN = "a%26b%3Dc%25d%23e-sixteen-letters"
# The tests' own markup needs the style attribute.
POLICY = "default-src http://127.0.0.1:* ws://127.0.0.1:*; style-src-attr 'unsafe-inline'"
NOTE_EVENTS = """(player) => {
  window.events = { state: [], stats: [], message: [] };
  for (const type in events) player.addEventListener(type, (e) => events[type].push(e.detail));
}"""


@contextlib.contextmanager
def site():
    """Yield an origin, and a function that sets its one page."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.send_header("Content-Security-Policy", f"{POLICY}; {served['policy']}")
            self.end_headers()
            self.wfile.write(served["html"].encode())

        def log_message(self, *_):
            pass

    def show(page, script_from, body, policy="worker-src blob:"):
        script = f'<script type="module" src="{script_from}/gazecast.js"></script>'
        served["html"] = f'<!doctype html>{script}<body style="margin: 0">{body}'
        served["policy"] = policy
        page.goto(origin)

    served = {}
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        origin = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield origin, show
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def embedding(grain, flags):
    """A site, and a server that admits it."""
    with site() as (origin, show):
        options = "--loop", "--strength", 2, "--token", TOKEN, "--allow-origin", origin
        with serving(grain, *options) as (_, url):
            yield show, url


@pytest.fixture
def program(flags):
    with (
        site() as (origin, show),
        FrameServer(320, 240, port=0, origins=[origin], messages=True) as server,
    ):
        server.send(np.full((240, 320), 90, np.uint8))
        yield show, server


@pytest.mark.slow
def test_two_players_follow_the_pointer_until_each_is_given_gaze(page, embedding):
    show, url = embedding
    link = f"{url}/#token={QUOTED_TOKEN}"
    # As large to the eye as a player that fills the screen.
    players = "".join(
        f'<gazecast-player id={name} src="{link}" diagonal-in=48 style="width: 400px">'
        "</gazecast-player>"
        for name in ("one", "two")
    )
    show(page, url, players)
    page.mouse.move(100, 112)
    sharpens_at(page, 0.25, 0.5, "#one")
    page.evaluate("two.gaze(0.75, 0.25)")
    sharpens_at(page, 0.75, 0.25, "#two")
    page.mouse.move(300, 168)
    sharpens_at(page, 0.75, 0.75, "#one")
    sharpens_at(page, 0.75, 0.25, "#two")
    page.evaluate("two.gaze(null)")
    reaches(page, "gaze-lost", "#two")
    page.evaluate("two.followPointer()")
    page.mouse.move(100, 225 + 112)
    sharpens_at(page, 0.25, 0.5, "#two")


def test_the_token_is_still_needed_and_other_sites_are_kept_out(page, embedding, program):
    show, url = embedding
    show(page, url, f'<gazecast-player src="{url}"></gazecast-player>')
    reaches(page, "refused")
    expect(page.locator("#notice")).to_contain_text("token is missing")

    show_elsewhere, server = program
    player = f'<gazecast-player src="{url}/#token={QUOTED_TOKEN}"></gazecast-player>'
    show_elsewhere(page, url, player)
    assert page.evaluate("customElements.get('gazecast-player')") is None
    # A copy of the script is no way in.
    show_elsewhere(page, server.url, player)
    expect(page.locator("#notice")).to_contain_text(f"--allow-origin {page.url.rstrip('/')}")
    page.eval_on_selector("gazecast-player", "(player) => player.src = 'localhost:8765'")
    expect(page.locator("#notice")).to_contain_text("src must be the link")


def test_events_messages_and_removal(page, program):
    def messages():
        received.extend(server.messages())
        return [message for _, message in received]

    show, server = program
    received = []
    show(page, server.url, "<gazecast-player id=player></gazecast-player>")
    page.eval_on_selector("#player", NOTE_EVENTS)
    early = f"player.src = '{server.url}'; player.gaze(0.2, 0.6); player.send({{ key: 'é' }})"
    assert page.evaluate(early)
    eventually(page, messages, [{"key": "é"}])
    eventually(page, lambda: [(round(x.x, 3), round(x.y, 3)) for x in server.looks()], [(0.2, 0.6)])
    server.tell(received[0][0], ["<b>", None, 1.5])
    eventually(page, lambda: page.evaluate("events.message"), [["<b>", None, 1.5]])
    eventually(page, lambda: page.evaluate("events.stats.at(-1)?.transport"), "webrtc")
    assert page.evaluate("events.stats.at(-1).frames_sent") > 0
    assert page.locator("#player").bounding_box()["height"] == 600, "the shape is the stream's"
    page.evaluate("player.style.height = '300px'")
    assert page.evaluate("[player.fromPage(200, 0), player.fromPage(600, 300)]") == [[0, 0], [1, 1]]

    for call, words in (
        ("player.gaze(640, 360)", "fractions of the picture"),
        ("player.gaze({ x: 0.5, y: 0.5 })", "two numbers"),
        ("player.gaze(0.5, 0.5, Date.now())", "in seconds"),
        ("player.send('x'.repeat(4095))", "4096 bytes"),
        ("player.send(() => {})", "JSON"),
        ("player.send('😀'.slice(0, 1))", "half a character"),
        ("for (let count = 0; count < 5000; count++) player.send(0)", "200 messages a second"),
    ):
        with pytest.raises(Error, match=words):
            page.evaluate(f"() => {{ {call} }}")
    eventually(page, lambda: len(messages()) > 190)

    page.evaluate("window.removed = player; player.remove()")
    eventually(page, lambda: server.viewers, 0)
    assert page.evaluate("removed.send(1)") is False
    page.evaluate("document.body.append(removed)")
    reaches(page, "playing")
    states = [event["state"] for event in page.evaluate("events.state")]
    assert states == ["connecting", "playing", "idle", "connecting", "playing"]


def test_samples_with_times_are_passed_on_once_and_silence_is_lost_gaze(page, embedding):
    show, url = embedding
    heard = traffic(page)
    # A page may well keep the player out of view until it plays.
    show(page, url, f'<gazecast-player id=player hidden src="{url}/#token={QUOTED_TOKEN}">')
    eventually(page, lambda: frames_shown(page) > 5)
    feed = """async () => {
      player.gaze(null, null, performance.now() / 1000);
      await new Promise((resolve) => setTimeout(resolve, 50));
      const time_s = performance.now() / 1000 - 0.02;
      player.gaze(0.125, 0.5, time_s);
      return time_s;
    }"""
    time_s = page.evaluate(feed)
    eventually(page, lambda: heard["gaze"][-1]["samples"][-1], [time_s, 0.125, 0.5])
    expect(page.locator("#notice")).to_contain_text("cannot see your eyes")
    assert heard["gaze"][-1]["samples"][-1] == [time_s, 0.125, 0.5]


def test_both_transports_show_the_programs_colours(page, program):
    def colours_fit():
        shot = av.CodecContext.create("png", "r").decode(av.Packet(page.screenshot(clip=box)))[0]
        # Chromium's own conversion takes 10 from a strong blue. A wrong matrix adds 25 to green.
        return np.abs(media.quadrant_colours(shot) - media.quadrant_colours(picture)).max() <= 12

    show, server = program
    picture = media.quadrants(320, 240)
    server.send(picture.to_ndarray(format="rgb24"))
    box = {"x": 0, "y": 0, "width": 800, "height": 600}
    for transport in ("webrtc", "websocket"):
        attributes = f'src="{server.url}" transport={transport} uniform'
        show(page, server.url, f"<gazecast-player {attributes}></gazecast-player>")
        eventually(page, lambda: active_transport(page), transport)
        eventually(page, colours_fit)


def test_frames_are_acknowledged_while_the_page_is_busy(page, embedding):
    show, url = embedding
    heard = traffic(page)
    link = f"{url}/#token={QUOTED_TOKEN}"
    show(page, url, f'<gazecast-player src="{link}" transport=websocket>')
    eventually(page, lambda: frames_shown(page) > 2)
    page.evaluate("const end = performance.now() + 1500; while (performance.now() < end);")
    count = frames_shown(page)
    eventually(page, lambda: frames_shown(page) > count + 5)
    assert np.diff([ack["time_s"] for ack in heard["ack"]]).max() < 1.4


@pytest.mark.parametrize("policy", ["worker-src 'none'", "require-trusted-types-for 'script'"])
def test_it_plays_on_a_site_that_forbids_its_worker(browser, program, policy):
    show, server = program
    with browser.new_context() as context:
        page = context.new_page()
        player = f'<gazecast-player src="{server.url}" transport=websocket>'
        show(page, server.url, player, policy)
        eventually(page, lambda: active_transport(page), "websocket")
        assert not page.workers


def test_the_example_feeds_gaze_from_its_own_page(page):
    command = sys.executable, PROJECT / "examples/own_page.py"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        try:
            page.goto(example.stdout.readline().strip())
            reaches(page, "playing")
            expect(page.locator("#figures")).to_contain_text("ms from gaze to picture")
            page.get_by_text("Where am I looking?").click()
            expect(page.locator("#answer")).to_contain_text("The program says")
            x, y = map(float, re.findall(r"0\.\d+", page.inner_text("#answer")))
        finally:
            example.kill()
    assert np.hypot(x - 0.5, y - 0.5) == pytest.approx(0.3, abs=0.015), "the dot's circle"
