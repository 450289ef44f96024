"""The renderer of the second tutorial, watched by a program and steered from its page."""

import subprocess
import sys
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from gazecast_client import connect
from tests.support.browser import detail, eventually, needs_chromium, reaches
from tests.support.public_data import PROJECT

pytestmark = [needs_chromium, pytest.mark.slow]


@pytest.fixture(scope="module")
def link(flags):
    command = sys.executable, PROJECT / "examples/fractal.py"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        try:
            yield example.stdout.readline().strip()
        finally:
            example.kill()


def test_it_is_computed_finely_only_where_the_viewer_looks(link):
    def contrast_within_tiles(frame):
        """Of the star on the left. A tile that was computed once is flat."""
        tiles = frame.pixels[432:512, 16:96, 0].reshape(10, 8, 10, 8)
        return tiles.std(axis=(1, 3)).mean()

    def look_until(x, y, condition):
        for _ in range(3000):
            stream.send_gaze(x, y)
            frame = stream.next_frame(timeout_s=0.01)
            if frame is not None:
                stream.shown(frame)
                if frame.id > 0 and condition(contrast_within_tiles(frame)):
                    return True
        return False

    # At so low a strength the codec spares everything, so any coarseness is the renderer's.
    with connect(unquote(link.partition("#")[2]), strength=0.01) as stream:
        assert look_until(0.05, 0.65, lambda contrast: contrast > 20)
        assert look_until(0.95, 0.2, lambda contrast: contrast < 5)
        assert look_until(0.05, 0.65, lambda contrast: contrast > 20)


def test_its_page_steers_it_with_clicks_keys_and_the_wheel(link, page):
    page.goto(link)
    page.mouse.move(400, 300)
    reaches(page, "playing")
    page.keyboard.press("+")
    expect(page.locator("#zoom")).to_contain_text("2,500")
    page.mouse.wheel(0, 100)
    expect(page.locator("#zoom")).to_contain_text("2,000")

    eventually(page, lambda: detail(page).max() > 5)
    page.mouse.click(200, 150)  # A bare place. Zooming into the centre would show more spiral.
    for _ in range(20):
        page.keyboard.press("+")
    eventually(page, lambda: detail(page).max() < 1)
