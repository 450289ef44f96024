"""A fractal that you steer from the browser, computed finely only where you look.

Run it and open the address that it prints. The pointer stands in for your eye. Click to go there,
and scroll or press + and - to zoom. With --everywhere, every pixel is computed, for comparison.
"""

import contextlib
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

WIDTH = 1280
HEIGHT = 720
FPS = 30
TILE = 8
START = (-0.7756838 + 0.1364674j, 0.002)  # A view: the point at its centre, and its width.
EVERYTHING = (0.5, 0.5, 1.0, 1.0)  # A window: its centre and radii, in fractions of the picture.


@numba.njit(fastmath=True)
def shade(point, phase):
    """The colour of one point in the plane of the Mandelbrot set."""
    z = 0j
    for count in range(300):
        z = z * z + point
        if z.real**2 + z.imag**2 > 256:
            turn = phase + 0.7 * math.sqrt(count + 4 - math.log2(math.log(z.real**2 + z.imag**2)))
            red = 128 + 120 * math.cos(turn)
            return red, 120 + 100 * math.cos(turn + 0.6), 130 + 100 * math.cos(turn + 1.3)
    return 8.0, 8.0, 24.0


@numba.njit(nogil=True)  # So that the server's threads run meanwhile.
def render(pixels, centre, span, phase, windows):
    """Compute every pixel inside a window, and ever fewer further from it."""
    for top in range(0, HEIGHT, TILE):
        for left in range(0, WIDTH, TILE):
            x = (left + TILE / 2) / WIDTH
            y = (top + TILE / 2) / HEIGHT
            beyond = 1.0  # How far outside the nearest window, in widths of the picture.
            for cx, cy, rx, ry in windows:
                beyond = min(beyond, (math.hypot((x - cx) / rx, (y - cy) / ry) - 1) * rx)
            step = 1
            for edge in (0.01, 0.06, 0.2):
                if beyond > edge:
                    step *= 2
            for row in range(top, top + TILE, step):
                for column in range(left, left + TILE, step):
                    offset = complex(column + (step - WIDTH) / 2, row + (step - HEIGHT) / 2)
                    colour = shade(centre + offset * span / WIDTH, phase)
                    for down in range(row, row + step):
                        for across in range(column, column + step):
                            pixels[down, across] = colour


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
    centre, span = START
    render(pixels, centre, span, 0.0, np.empty((0, 4)))  # numba compiles it now.
    with FrameServer(WIDTH, HEIGHT, fps=FPS, port=0, origins=[origin]) as server:
        print(f"{origin}/#{quote(server.url, safe='')}", flush=True)
        while True:
            began_s = time.perf_counter()
            messages = server.messages()
            for _, message in messages:
                centre, span = steer(centre, span, message)
            if messages:
                for viewer in server.viewer_numbers:
                    server.tell(viewer, {"magnification": 4 / span})

            windows = [look.window for look in server.looks()]
            if len(windows) < server.viewers or "--everywhere" in sys.argv:
                windows = [EVERYTHING]  # Someone may be looking anywhere.
            render(pixels, centre, span, began_s / 2, np.array(windows).reshape(-1, 4))
            server.send(pixels)
            time.sleep(max(began_s + 1 / FPS - time.perf_counter(), 0))


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
