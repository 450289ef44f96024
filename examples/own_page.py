"""Streams to a page on another site, which embeds the player and feeds it gaze.

Open the address that it prints, and stop it with Ctrl-C. The page is own_page.html.
"""

import contextlib
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

from gazecast import Settings
from gazecast_server import FrameServer

WIDTH = 960
HEIGHT = 540
FPS = 30


class Site(BaseHTTPRequestHandler):
    """Stands for your own web server. It has one page."""

    page = b""

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(self.page)


def answer_questions(server):
    """Tell each viewer who asks where the program sees them looking."""
    looks = {look.viewer: look for look in server.looks()}
    for viewer, message in server.messages():
        if message == {"question": "where"} and viewer in looks:
            look = looks[viewer]
            server.tell(viewer, {"x": round(look.x, 2), "y": round(look.y, 2)})


site = ThreadingHTTPServer(("127.0.0.1", 0), Site)
origin = f"http://127.0.0.1:{site.server_port}"
token = secrets.token_urlsafe()
random = np.random.default_rng()
colours = np.linspace((30, 70, 150), (190, 130, 60), WIDTH).astype(np.uint8)

with (
    FrameServer(
        WIDTH,
        HEIGHT,
        fps=FPS,
        port=0,
        settings=Settings(strength=2),
        origins=[origin],  # No other site may embed this stream.
        token=token,
        messages=True,
    ) as server,
    contextlib.suppress(KeyboardInterrupt),
):
    page = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    address = server.url.partition("/#")[0]
    Site.page = page.replace("https://stream.example", address).replace("TOKEN", token).encode()
    threading.Thread(target=site.serve_forever, daemon=True).start()
    print(origin, flush=True)
    while True:
        answer_questions(server)
        # Fine grain survives only where the viewer looks.
        server.send(colours + random.integers(0, 48, (HEIGHT, WIDTH, 1), np.uint8))
        time.sleep(1 / FPS)
