"""A real window on a virtual desktop. A tracker's point must land where the pointer would."""

import json
import math

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import CHROMIUM, QUIET, eventually, needs_chromium, reaches
from tests.support.desktop import needs_desktop, virtual_desktop

pytestmark = [needs_chromium, needs_desktop, pytest.mark.slow]

PROBE = """() => {
  // The desktop is 1000x800, so with this diagonal a pixel is a millimetre.
  player.setAttribute("diagonal-in", Math.hypot(1000, 800) / 25.4);
  onpointermove = (event) => (window.pointed = player.fromPage(event.clientX, event.clientY));
}"""


@pytest.mark.parametrize(("density", "zoom"), [(1, 1.5), (2, 0.75)])
def test_screen_positions_and_millimetres_hold_under_zoom_and_density(
    url, flags, tmp_path, density, zoom
):
    (tmp_path / "Default").mkdir()
    preferences = {"partition": {"default_zoom_level": {"x": math.log(zoom, 1.2)}}}
    (tmp_path / "Default/Preferences").write_text(json.dumps(preferences))
    window = [
        "--test-type",  # No bar that warns of the other flags.
        f"--force-device-scale-factor={density}",
        f"--window-size={880 // density},{720 // density}",
        f"--window-position={60 // density},{40 // density}",
    ]
    with virtual_desktop(tmp_path) as desktop, sync_playwright() as playwright:
        options = {"executable_path": CHROMIUM, "headless": False, "no_viewport": True}
        context = playwright.chromium.launch_persistent_context(
            tmp_path, args=QUIET + flags + window, env=desktop.env, **options
        )
        page = context.pages[0]
        page.goto(url)
        reaches(page, "gaze-lost")
        assert page.evaluate("devicePixelRatio") == pytest.approx(density * zoom)
        page.evaluate(PROBE)

        def miss():
            page.evaluate("window.pointed = [NaN, NaN]")
            for x, y in ((200, 400), (700, 550)):
                desktop.do("mousemove", x, y)
                page.wait_for_timeout(200)
            pointed, tracked = page.evaluate("[pointed, player.fromScreen(0.7, 550 / 800)]")
            return np.subtract(pointed, tracked).tolist()

        def check():
            eventually(page, miss, pytest.approx([0, 0], abs=0.005))
            size = page.evaluate("player.picture")
            assert size["size_mm"] == pytest.approx(size["size_px"], rel=0.005)
            return size["size_px"][0]

        check()
        page.keyboard.press("f")
        page.wait_for_selector(":fullscreen", state="attached")
        check()  # Under Playwright, the page's own full screen stays inside the window.
        desktop.do("key", "Escape")
        desktop.do("key", "F11")
        height_px = pytest.approx(800, abs=3)
        eventually(page, lambda: page.evaluate("innerHeight * devicePixelRatio"), height_px)
        assert check() == pytest.approx(1000, abs=2)
        context.close()
