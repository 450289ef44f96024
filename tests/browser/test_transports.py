"""Chromium with no flag and no permission, on another host, over a cable that can bar UDP."""

from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    active_transport,
    chromium,
    eventually,
    needs_chromium,
    reaches,
    sharpens_at,
    tab,
    traffic,
)
from tests.support.cable import cable
from tests.support.forwarder import published
from tests.support.namespaces import SERVER, inside, needs_namespaces, needs_tun, on
from tests.support.processes import serving

pytestmark = [needs_chromium, needs_namespaces, needs_tun]

TOKEN = "sixteen-letters-or-more"
UNUSED_PORT = 1
NOTE_STATES = """window.states = [];
addEventListener("state", (event) => states.push(event.detail.state), { capture: true });"""


@pytest.fixture(scope="module")
def network(grain):
    """`direct` is the server's own link. `forwarded` is on localhost, through a TCP forwarder."""
    options = "--loop", "--strength", 2, "--host", SERVER, "--token", TOKEN
    with (
        cable() as link,
        serving(grain, *options, on=on(link.server)) as (_, url),
        inside(link.client),
        published(urlsplit(url).port),
        chromium(flags=[]) as browser,
    ):
        direct = f"{url}/#token={TOKEN}"
        yield SimpleNamespace(
            browser=browser,
            direct=direct,
            forwarded=direct.replace(SERVER, "127.0.0.1"),
            bar_udp=lambda: link.set(udp_only=UNUSED_PORT),
            pass_udp=lambda: link.set(udp_only=None),
        )


@pytest.fixture
def page(network):
    network.pass_udp()
    with tab(network.browser, viewport={"width": 640, "height": 360}) as page:
        page.add_init_script(NOTE_STATES)
        yield page


def look_at(page, x, y):
    page.mouse.move(640 * x, 360 * y)
    sharpens_at(page, x, y)


def plays_over(page, transport):
    eventually(page, lambda: active_transport(page), transport)


def test_through_a_tcp_forwarder_alone_it_plays_and_says_how(page, network):
    network.bar_udp()
    heard = traffic(page)
    page.goto(network.forwarded)
    look_at(page, 0.25, 0.25)
    look_at(page, 0.75, 0.5)
    page.keyboard.press("o")
    expect(page.locator("#transport")).to_have_text("Over the websocket")
    eventually(page, lambda: any(stats.get("delay_ms") for stats in heard["stats"]))
    assert [ack["count"] for ack in heard["ack"]] == list(range(1, len(heard["ack"]) + 1))
    assert len(heard["hello"]) == 1


@pytest.mark.slow
def test_it_changes_transport_both_ways_in_mid_stream_and_never_goes_back_in_time(page, network):
    heard = traffic(page)
    page.goto(network.forwarded)
    plays_over(page, "webrtc")
    look_at(page, 0.25, 0.25)
    network.bar_udp()
    plays_over(page, "websocket")
    look_at(page, 0.75, 0.75)
    network.pass_udp()
    plays_over(page, "webrtc")
    look_at(page, 0.25, 0.75)
    assert len(heard["hello"]) == 1
    assert set(page.evaluate("states")) <= {"connecting", "playing", "gaze-lost"}
    first = heard["shown"][0]["rtp"]
    order = [(message["rtp"] - first) % 2**32 for message in heard["shown"]]
    assert order == sorted(set(order))


@pytest.mark.slow
def test_over_plain_http_webrtc_plays_and_without_udp_the_cure_is_named(page, network):
    page.goto(network.direct)
    assert not page.evaluate("'VideoDecoder' in window")
    look_at(page, 0.25, 0.25)
    network.bar_udp()
    reaches(page, "blocked")
    page.reload()
    reaches(page, "blocked")
    expect(page.locator("#notice")).to_contain_text("Serve the page over HTTPS")
    page.evaluate("player.setAttribute('transport', 'websocket')")
    reaches(page, "refused")
    expect(page.locator("#notice")).to_contain_text("Serve the page over HTTPS")


def test_gaze_and_reports_arrive_on_the_data_channel_while_the_websocket_holds_them(page, network):
    page.add_init_script(
        """delete window.Worker;
        const { send } = WebSocket.prototype;
        WebSocket.prototype.send = function (text) {
          if (!["gaze", "shown"].includes(JSON.parse(text).type)) send.call(this, text);
        };"""
    )
    heard = traffic(page)
    page.goto(network.direct)
    look_at(page, 0.75, 0.25)
    eventually(page, lambda: any(stats.get("delay_ms") for stats in heard["stats"]))
    assert not heard["gaze"]
    assert all(ms >= 0 for ms in heard["stats"][-1]["stages_ms"].values())


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(
            """const { addTransceiver } = RTCPeerConnection.prototype;
            const { codecs } = RTCRtpReceiver.getCapabilities("video");
            RTCPeerConnection.prototype.addTransceiver = function (...words) {
              const vp8 = codecs.filter((codec) => codec.mimeType === "video/VP8");
              addTransceiver.apply(this, words).setCodecPreferences(vp8);
            };""",
            id="no H.264 in its offer",
        ),
        pytest.param(
            """const Peer = RTCPeerConnection;
            RTCPeerConnection = function (options) {
              const peer = new Peer({ ...options, encodedInsertableStreams: true });
              peer.addEventListener("track", ({ receiver }) =>
                receiver.createEncodedStreams().readable.pipeTo(new WritableStream()));
              return peer;
            };""",
            id="frames that arrive but are never decoded",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_browser_whose_webrtc_is_of_no_use_plays_from_the_websocket(page, network, fault):
    page.add_init_script(fault)
    heard = traffic(page)
    page.goto(network.forwarded)
    plays_over(page, "websocket")
    look_at(page, 0.25, 0.5)
    assert (len(heard["hello"]), len(heard["fallback"])) == (1, 1)


def test_a_decoder_that_fails_starts_again_from_a_keyframe_unless_it_always_fails(page, network):
    page.add_init_script(
        """delete window.Worker;
        window.spoil = 0;
        const Chunk = EncodedVideoChunk;
        EncodedVideoChunk = function (fields) {
          const garbage = Uint8Array.of(0, 0, 0, 1, 0x65, 0xff, 0xff, 0xff);
          return new Chunk(spoil-- > 0 ? { ...fields, data: garbage } : fields);
        };"""
    )
    heard = traffic(page)
    page.goto(network.forwarded.replace("/#", "/?transport=websocket#"))
    look_at(page, 0.25, 0.5)
    page.evaluate("spoil = 1")
    eventually(page, lambda: bool(heard["keyframe"]))
    look_at(page, 0.75, 0.5)
    assert not heard["offer"]
    page.evaluate("spoil = Infinity")
    reaches(page, "refused")
    expect(page.locator("#notice")).to_contain_text("cannot play the stream")
