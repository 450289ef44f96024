"""The sizes of the layers, and the strip that describes them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import InputError, Screen, VideoFormat
from gazecast.codecs.layers import layout as layout_module
from gazecast.codecs.layers.arrangement import Scales, following_gaze, whole_picture, without_gaze
from gazecast.codecs.layers.layout import Layer, Layout, Rect, read_strip, write_strip
from gazecast.video.limits import MAX_FRAME_SIZE

UHD = VideoFormat(3840, 2160, 30)
LAYOUT = Layout(
    1000,
    600,
    (
        Layer(Rect(8, 24, 500, 300), Rect(0, 0, 1000, 600)),
        Layer(Rect(8, 344, 96, 64), Rect(-16, 48, 96, 64)),
    ),
)


def arranged(video, screen):
    return following_gaze(video, Scales.of(video, screen), 1)


def share(arrangement, video=UHD):
    return arrangement.width * arrangement.height / (video.width * video.height)


def test_a_4k_desktop_screen_takes_a_fifth_of_the_pixels():
    arrangement = arranged(UHD, Screen((3840, 2160)))
    assert (arrangement.whole.scale, arrangement.sharp[0].scale) == (3, 1)
    assert share(arrangement) == pytest.approx(0.2, abs=0.02)


def test_sizes_follow_the_geometry():
    near, far = (arranged(UHD, Screen((3840, 2160), distance_mm=mm)) for mm in (400, 1300))
    assert near.sharp[0].slot.width == pytest.approx(12 * 50.6, abs=16)  # 50.6 pixels a degree.
    assert near.whole.scale == 2
    # At 164 pixels a degree, the eye no longer resolves the source's own pixels.
    assert (far.sharp[0].scale, far.whole.scale) == (1.75, 6)


@given(
    st.integers(16, 8192),
    st.integers(16, 4320),
    st.integers(100, 8000),
    st.floats(40, 3000),
    st.floats(200, 3000),
    st.integers(1, 6),
)
def test_any_arrangement_is_decodable_and_no_finer_than_the_screen(
    width, height, shown_px, shown_mm, distance_mm, viewers
):
    video = VideoFormat(width, height, 30)
    shape = height / width
    screen = Screen(
        (shown_px, min(max(round(shown_px * shape), 1), 100_000)),
        (shown_mm, min(max(shown_mm * shape, 1), 100_000)),
        distance_mm,
    )
    scales = Scales.of(video, screen)
    needed = min(width / screen.size_px[0], height / screen.size_px[1], 16)
    for arrangement in (
        following_gaze(video, scales, viewers),
        without_gaze(video, scales),
        whole_picture(video, scales.finest),
    ):
        assert MAX_FRAME_SIZE.holds(arrangement.width, arrangement.height)
        used = np.zeros((arrangement.height // 8, arrangement.width // 8), int)
        used[:2] = 1  # The strip.
        for (left, top, across, down), scale in (arrangement.whole, *arrangement.sharp):
            assert scale > needed - 1 / 8
            assert left + across + 8 <= arrangement.width
            assert top + down + 8 <= arrangement.height
            used[
                top // 8 - 1 : (top + down + 15) // 8, left // 8 - 1 : (left + across + 15) // 8
            ] += 1
        assert used.max() == 1


def strip_of(layout):
    luma = np.full((432, 528), 128, np.uint8)
    write_strip(layout, luma)
    return luma


def test_version_1_of_the_strip_is_as_documented():
    bits = strip_of(LAYOUT)[2:16:4, 2:512:4] > 128
    assert np.packbits(bits).tobytes()[:42].hex(" ", 2) == (
        "474c 0102 03e8 0258 0008 0018 01f4 012c 0000 0000 03e8 0258 "
        "0008 0158 0060 0040 fff0 0030 0060 0040 0f07"
    )
    assert LAYOUT.layers[1].shift == (80, 48)


@given(st.integers(0, 8 * 42 - 1))
def test_a_strip_survives_noise_but_not_a_flipped_bit(bit):
    luma = strip_of(LAYOUT)
    noise = np.random.default_rng(bit).integers(-45, 45, luma.shape)
    assert read_strip((luma + noise).astype(np.uint8)) == LAYOUT
    row, column = (4 * value + 2 for value in divmod(bit, 128))
    luma[row, column] = 256 - int(luma[row, column])
    assert read_strip(luma) is None


def test_a_later_version_and_a_layer_outside_its_frame_are_refused(monkeypatch):
    outside = LAYOUT.layers[1]._replace(slot=Rect(500, 344, 96, 64))
    with pytest.raises(InputError, match="do not fit"):
        read_strip(strip_of(LAYOUT._replace(layers=(LAYOUT.layers[0], outside))))
    with monkeypatch.context() as patch:
        patch.setattr(layout_module, "VERSION", 2)
        later = strip_of(LAYOUT)
    with pytest.raises(InputError, match=r"version 2 .* upgrade"):
        read_strip(later)
