import numpy as np
import pytest

from gazecast.video.picture import plane_array
from tests.support import media
from tests.support.browser import chromium, own_network, tab
from tests.support.processes import serving


@pytest.fixture(scope="session")
def grain(tmp_path_factory):
    """Faint noise, which only a fine quantiser keeps. Flicker stops old noise from staying."""
    pictures = list(media.noise_pictures(640, 360, 30, spread=14))
    for index, picture in enumerate(pictures):
        bands = np.random.default_rng(index).integers(0, 30, (23, 1), np.uint8)
        bands[index % 2 :: 2] += 60
        plane_array(picture.planes[0])[:] += bands.repeat(16, 0)[:360] - 45
    path = tmp_path_factory.mktemp("video") / "grain.mkv"
    return media.write_video(path, pictures, fps=15)


@pytest.fixture(scope="module")
def flags():
    with own_network() as flags:
        yield flags


@pytest.fixture(scope="module")
def url(grain, flags):
    with serving(grain, "--loop", "--strength", 2) as (_, url):
        yield url


@pytest.fixture(scope="module")
def browser(flags):
    with chromium(flags) as browser:
        yield browser


@pytest.fixture
def page(browser):
    # The picture is 800x450, and starts 100 pixels down.
    with tab(browser, viewport={"width": 800, "height": 650}) as page:
        yield page
