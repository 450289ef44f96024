import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazecastError, Screen
from gazecast_client.dialling import websocket_url
from gazecast_client.display.viewport import Viewport, letterbox

sizes = st.tuples(st.integers(16, 4000), st.integers(16, 4000))


@given(sizes, sizes)
def test_a_letterboxed_picture_is_centred_inside_and_touches_two_sides(picture, surface):
    left, top, width, height = letterbox(picture, surface)
    assert 0 <= surface[0] - width - 2 * left <= 1
    assert 0 <= surface[1] - height - 2 * top <= 1
    assert min(left, top) == 0


@pytest.mark.parametrize("ratio", [1, 2])
def test_gaze_maps_through_position_bars_and_pixel_ratio(ratio):
    # A 2:1 picture in a square window at (200, 100) spans x 200 to 1000 and y 300 to 700.
    viewport = Viewport.of(
        (640, 320),
        surface=(800 * ratio, 800 * ratio),
        window=(800, 800),
        position=(200, 100),
        desktop=(2000, 1000),
    )
    assert viewport.to_picture(0.1, 0.3) == pytest.approx((0, 0))
    assert viewport.to_picture(0.5, 0.7) == pytest.approx((1, 1))
    assert viewport.to_picture(0.3, 0.2) == pytest.approx((0.5, -0.25))
    assert viewport.picture(Screen(size_mm=(500, 250))).size_mm == pytest.approx((200, 100))


@pytest.mark.parametrize("url", ["http://a:1", "http://a:1/", "a:1", "ws://a:1/ws"])
def test_addresses_as_people_write_them(url):
    assert websocket_url(url) == "ws://a:1/ws"


@pytest.mark.parametrize("url", ["", "http://", "ftp://a", "a:port", "http://a:99999", "http://["])
def test_what_is_no_address_is_refused(url):
    with pytest.raises(GazecastError, match="HOST:PORT"):
        websocket_url(url)
