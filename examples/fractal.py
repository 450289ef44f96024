"""A fractal that you steer from the browser, computed finely only where you look.

Run it and open the address that it prints. The pointer stands in for your eye. Click to go there,
and scroll or press + and - to zoom. With --everywhere, every pixel is computed, for comparison.
"""

import math
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote

import numba
import numpy as np

from gazecast_server import FrameServer

WIDTH, HEIGHT, FPS = 1280, 720, 30
TILE = 8
EVERYTHING = (0.5, 0.5, 1.0, 1.0)  # A window: its centre and radii, in fractions of the picture.


@numba.njit(fastmath=True, nogil=True)
def shade(c, phase):
    """The colour of one point of the Mandelbrot set's plane."""
    z = 0j
    for count in range(300):
        z = z * z + c
        if z.real**2 + z.imag**2 > 256:
            turn = phase + 0.6 * math.sqrt(count + 4 - math.log2(math.log(abs(z))))
            return 128 + 110 * math.cos(turn), 128 + 110 * math.cos(turn + 0.7), 160.0
    return 8.0, 8.0, 24.0


@numba.njit(nogil=True)
def render(pixels, centre, span, phase, windows):
    """Compute every pixel inside a window, and ever fewer further from it."""
    for top in range(0, HEIGHT, TILE):
        for left in range(0, WIDTH, TILE):
            x, y = (left + TILE / 2) / WIDTH, (top + TILE / 2) / HEIGHT
            beyond = 1.0  # How far outside the nearest window, in widths of the picture.
            for cx, cy, rx, ry in windows:
                beyond = min(beyond, (math.hypot((x - cx) / rx, (y - cy) / ry) - 1) * rx)
            step = 1 if beyond < 0.01 else 2 if beyond < 0.1 else 4 if beyond < 0.3 else TILE
            for row in range(top, top + TILE, step):
                for column in range(left, left + TILE, step):
                    offset = complex(column + (step - WIDTH) / 2, row + (step - HEIGHT) / 2)
                    colour = shade(centre + offset * span / WIDTH, phase)
                    for channel in range(3):
                        pixels[row : row + step, column : column + step, channel] = colour[channel]


def steer(centre, span, message):
    """The view after one of the page's messages. They come from outside, so any may be nonsense."""
    match message:
        case {"go": [int() | float() as x, int() | float() as y]} if 0 <= x <= 1 and 0 <= y <= 1:
            return centre + complex(x - 0.5, (y - 0.5) * HEIGHT / WIDTH) * span, span
        case {"zoom": "in"}:
            return centre, max(span / 1.25, 1e-11)
        case {"zoom": "out"}:
            return centre, min(span * 1.25, 4.0)
    return centre, span


def main():
    # The page is this program's own, so it comes from a web server of its own.
    files = partial(SimpleHTTPRequestHandler, directory=Path(__file__).parent / "fractal_page")
    site = ThreadingHTTPServer(("127.0.0.1", 0), files)
    threading.Thread(target=site.serve_forever, daemon=True).start()
    origin = f"http://127.0.0.1:{site.server_port}"

    pixels = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
    centre, span = -0.7453 + 0.1127j, 0.02
    render(pixels, centre, span, 0.0, np.empty((0, 4)))  # numba compiles it now.
    with FrameServer(WIDTH, HEIGHT, fps=FPS, port=0, origins=[origin]) as server:
        print(f"{origin}/#{quote(server.url, safe='')}", flush=True)
        while True:
            began_s = time.perf_counter()
            for viewer, message in server.messages():
                centre, span = steer(centre, span, message)
                server.tell(viewer, {"magnification": 4 / span})
            windows = [look.window for look in server.looks()]
            if len(windows) < server.viewers or "--everywhere" in sys.argv:
                windows = [EVERYTHING]  # Someone may be looking anywhere.
            render(pixels, centre, span, began_s / 2, np.array(windows).reshape(-1, 4))
            server.send(pixels)
            time.sleep(max(began_s + 1 / FPS - time.perf_counter(), 0))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("stopped")
