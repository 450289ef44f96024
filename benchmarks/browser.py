"""From a picture's creation to its presentation in Chromium, by a counter read from its pixels."""

import asyncio
import contextlib
import threading
import time
from fractions import Fraction

import av
import numpy as np
from aiortc import (
    MediaStreamTrack,
    RTCConfiguration,
    RTCPeerConnection,
    RTCRtpSender,
    RTCSessionDescription,
)

from benchmarks.report import table
from gazecast.wire.background import BackgroundLoop
from gazecast.wire.ice import Route
from gazecast.wire.rtc.addresses import confined_to
from gazecast.wire.sdp import keep_candidates, media_address
from gazecast_server import FrameServer
from gazecast_server.sources.scene import Scene
from tests.support.browser import chromium, reaches

WIDTH, HEIGHT, FPS = 1280, 720, 30
BITS, CELL_PX = 12, 64
SETTLING_S, SECONDS, ROUNDS = 4, 8, 3

READ_COUNTERS = f"""(seconds) => new Promise((resolve) => {{
  const root = document.querySelector("gazecast-player")?.shadowRoot ?? document;
  const video = root.querySelector("video"), seen = [];
  const strip = new OffscreenCanvas({BITS}, 1).getContext("2d", {{ willReadFrequently: true }});
  function read(image, shown_ms) {{
    strip.drawImage(image, 0, 0, {BITS * CELL_PX}, {CELL_PX}, 0, 0, {BITS}, 1);
    const {{ data }} = strip.getImageData(0, 0, {BITS}, 1);
    let number = 0;
    for (let bit = 0; bit < {BITS}; bit++) number |= (data[4 * bit + 1] > 128) << bit;
    seen.push([number, (performance.timeOrigin + shown_ms) / 1000]);
  }}
  video.requestVideoFrameCallback(function next(_, frame) {{
    read(video, frame.presentationTime);
    video.requestVideoFrameCallback(next);
  }});
  root.host?.addEventListener("frame", ({{ detail }}) => {{
    const canvas = root.querySelector(".painted");
    if (canvas) read(canvas, 1000 * detail.time_s);
  }});
  setTimeout(() => resolve(seen), 1000 * seconds);
}})"""
OFFER = """async () => {
  window.peer = new RTCPeerConnection({ iceServers: [] });
  peer.addTransceiver("video", { direction: "recvonly" });
  const video = document.querySelector("video");
  peer.ontrack = ({ track }) => (video.srcObject = new MediaStream([track]));
  await peer.setLocalDescription();
  return peer.localDescription.sdp;
}"""


@contextlib.contextmanager
def producing(pictures, send):
    """Yield the time at which each number was made."""
    made_s, stop = [], threading.Event()

    def run():
        start_s = time.time()
        while not stop.wait(start_s + len(made_s) / FPS - time.time()):
            number, turn = len(made_s), len(pictures) - 1
            pixels = pictures[abs(number % (2 * turn) - turn)]
            cells = 255 * (number >> np.arange(BITS) & 1)
            pixels[:CELL_PX, : BITS * CELL_PX] = cells.repeat(CELL_PX)[:, None]
            made_s.append(time.time())
            send(pixels)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield made_s
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def with_gazecast(page, transport):
    with FrameServer(WIDTH, HEIGHT, fps=FPS, port=0) as server:
        page.goto(f"{server.url}/?transport={transport}")
        page.mouse.move(WIDTH / 2, HEIGHT / 2)
        reaches(page, "playing")
        yield server.send


class NewestFrame(MediaStreamTrack):
    """Like gazecast's source, it lets no queue grow."""

    kind = "video"

    def __init__(self):
        super().__init__()
        self.fresh = asyncio.Event()

    def put(self, picture):
        picture.pts, picture.time_base = round(time.monotonic() * 90_000), Fraction(1, 90_000)
        self.picture = picture
        self.fresh.set()

    async def recv(self):
        await self.fresh.wait()
        self.fresh.clear()
        return self.picture


@contextlib.contextmanager
def with_stock_aiortc(page, codec):
    async def answer(offer):
        peer = RTCPeerConnection(RTCConfiguration(iceServers=[]))
        codecs = RTCRtpSender.getCapabilities("video").codecs
        stock = [c for c in codecs if c.parameters.get("profile-level-id", "42").startswith("42")]
        transceiver = peer.addTransceiver(track, "sendonly")
        transceiver.setCodecPreferences([c for c in stock if c.name in (codec, "rtx")])
        offer = keep_candidates(offer, lambda address: address.is_loopback)
        await peer.setRemoteDescription(RTCSessionDescription(offer, "offer"))
        with confined_to(Route(media_address("127.0.0.1"))):
            await peer.setLocalDescription(await peer.createAnswer())
        return peer

    def send(pixels):
        picture = av.VideoFrame.from_numpy_buffer(pixels, "rgb24")
        background.loop.call_soon_threadsafe(track.put, picture)

    track = NewestFrame()
    page.route(
        "**", lambda route: route.fulfill(body="<video autoplay muted>", content_type="text/html")
    )
    page.goto("http://127.0.0.1/")
    with BackgroundLoop("stock") as background:
        peer = background.submit(answer(page.evaluate(OFFER))).result()
        try:
            sdp = peer.localDescription.sdp
            page.evaluate("(sdp) => peer.setRemoteDescription({ type: 'answer', sdp })", sdp)
            yield send
        finally:
            background.submit(peer.close()).result()


SENDERS = {
    "gazecast": lambda page: with_gazecast(page, "webrtc"),
    "gazecast, over the websocket": lambda page: with_gazecast(page, "websocket"),
    "Stock aiortc, H.264": lambda page: with_stock_aiortc(page, "H264"),
    "Stock aiortc, VP8": lambda page: with_stock_aiortc(page, "VP8"),
}


def delays_ms(browser, sender, pictures):
    size = {"width": WIDTH, "height": HEIGHT}
    with browser.new_context(viewport=size, permissions=["camera"]) as context:
        page = context.new_page()
        with sender(page) as send, producing(pictures, send) as made_s:
            page.wait_for_timeout(1000 * SETTLING_S)
            seen = page.evaluate(READ_COUNTERS, SECONDS)
    # A refresh shows a number again. Its first appearance counts.
    return [1000 * (shown_s - made_s[number]) for number, shown_s in dict(reversed(seen)).items()]


def tables():
    frames = Scene(WIDTH, HEIGHT, FPS).frames()
    pictures = [next(frames).picture.to_ndarray(format="rgb24").copy() for _ in range(90)]
    results = {name: [] for name in SENDERS}
    with chromium() as browser:
        for _ in range(ROUNDS):
            for name, sender in SENDERS.items():
                results[name] += delays_ms(browser, sender, pictures)
    rows = [
        (
            name,
            f"{len(ms) / SECONDS / ROUNDS:.1f}",
            *(f"{value:.1f}" for value in np.percentile(ms, (50, 95))),
            f"{np.median(results['gazecast']) / np.median(ms):.2f}",
        )
        for name, ms in results.items()
    ]
    yield "browser", table(("Sender", "Shown fps", "Median ms", "p95", "gazecast's share"), rows)
