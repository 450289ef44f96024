"""Pictures through real x264 in layers, and back."""

import json

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import Foveator, GazeLoop, GazeSample, InputError, Screen, Settings, VideoFormat
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.codecs.layers.decoder import LayersDecoder
from gazecast.codecs.layers.layout import Rect
from gazecast.codecs.layers.reduce import Reducer
from gazecast.codecs.registry import codec_of, settled
from gazecast.video.arrays import ArrayConverter
from gazecast.video.picture import plane_array
from gazecast_cli.main import run
from tests.support import media
from tests.support.card import blurred, card, error_around, rgb_of
from tests.support.gaze import scripted, write_gaze

SIZE = 1280, 720
CARD = card(*SIZE)
# The card is busy all over, so the small copy is coded coarsely. Its colour may be this far off.
BLOTCH = 8
ON = Settings(layers="on", predictor="hesa", tgc=0)


class Viewing:
    """A coder and its viewer, whose gaze the test sets."""

    def __init__(self, size=SIZE, shown_px=None, live=False):
        self.video, self.time_s = VideoFormat(*size, 30), 0
        self.loop = GazeLoop(Screen(shown_px or size), 30, ON)
        self.foveator = Foveator(self.video, self.loop, live=live)
        self.decoder = LayersDecoder()

    def see(self, gaze, pixels=None, step_s=1 / 30, **options):
        self.time_s += step_s
        self.loop.observe([GazeSample(self.time_s, *gaze)], self.time_s)
        if pixels is not None:
            self.foveator.load(pixels, self.time_s)
        self.coded = self.foveator.encode(self.time_s, **options)
        self.picture = self.decoder.decode(self.coded.data)
        return rgb_of(self.picture)


@pytest.mark.parametrize("gaze", [(-0.1, -0.1), (1.1, 1.1), (0.5, 0.5), (0.13, 0.87)])
@pytest.mark.parametrize(("strength", "blotch", "tint"), [(0.1, 2.5, 1.8), (1, 9, 3)])
def test_the_picture_is_sharp_at_gaze_and_keeps_its_colours_everywhere(
    gaze, strength, blotch, tint
):
    """At a low strength any error of colour is the layers' own. At the default, x264 adds to it."""
    viewing = Viewing()
    viewing.loop.strength = strength
    seen = viewing.see(gaze, CARD if gaze[0] < 0.5 else ArrayConverter(viewing.video).convert(CARD))
    x, y = np.clip(gaze, 0, 1)
    assert error_around(seen, CARD, x, y) < 7
    assert error_around(seen, CARD, (x + 0.5) % 1, (y + 0.5) % 1) > 10
    errors = blurred(seen) - blurred(CARD)
    assert np.abs(errors).max() < blotch
    assert np.abs(errors.mean((0, 1))).max() < tint


@pytest.mark.parametrize(("size", "shown_px"), [(SIZE, None), ((1277, 715), (850, 476))])
def test_a_smooth_sky_shows_no_seam_and_no_shift_wherever_the_sharp_part_is(size, shown_px):
    y, x = np.indices(size[::-1])
    sky = np.rint(128 + 50 * np.sin(x / 25) + 50 * np.sin(y / 25)).astype(np.uint8)
    viewing = Viewing(size, shown_px)
    viewing.loop.strength = 0.01
    for gaze in np.random.default_rng(0).random((6, 2)).tolist():
        errors = viewing.see(gaze, sky)[..., 1].astype(float) - sky
        assert len(viewing.picture.layout.layers) == 2
        # A seam is a row or a column that stands out. A shift of one pixel would be an error of 2.
        inside = errors[4:-4, 4:-4] - errors.mean()
        assert max(np.abs(inside.mean(axis)).max() for axis in (0, 1)) < 1.4
        assert np.abs(inside).max() < 11


def test_a_resting_eye_moves_nothing_and_a_moving_one_recodes_only_what_it_uncovers():
    viewing = Viewing()
    viewing.see((0.5, 0.5), CARD)
    first, areas = len(viewing.coded.data), set()
    for jitter in np.random.default_rng(0).normal(0.5, 0.001, (10, 2)).tolist():
        before = viewing.see(jitter, CARD)
        areas.add(viewing.picture.layout)
    assert len(areas) == 1
    after = viewing.see((0.525, 0.5), CARD)
    assert viewing.picture.layout not in areas
    assert len(viewing.coded.data) < first / 5
    assert error_around(after, before, 0.5, 0.5) < 1  # What was sharp does not shimmer.


def test_a_refresh_brings_detail_to_a_place_that_had_none():
    viewing = Viewing()
    assert error_around(viewing.see((0.2, 0.3), CARD), CARD, 0.8, 0.7) > 12
    # One width of the sharp part on, the new place lands on the old one's pixels in the frame.
    ((_, _, width, _),) = viewing.picture.outlines()
    assert error_around(viewing.see((0.2 + width, 0.3)), CARD, 0.2 + width, 0.3) < 7
    seen = viewing.see((0.8, 0.7))
    assert error_around(seen, CARD, 0.8, 0.7) < 7
    assert not is_keyframe(viewing.coded.data)
    assert np.abs(blurred(seen) - blurred(CARD)).max() < BLOTCH


def test_after_a_long_delay_the_sharp_part_still_holds_a_resting_eye():
    loop = GazeLoop(Screen(SIZE), 30, Settings(layers="on"), delay_s=0.6)
    loop.observe([GazeSample(step / 250, 0.9, 0.1) for step in range(50)], 0.2)
    foveator = Foveator(VideoFormat(*SIZE, 30), loop, preview=True)
    foveator.load(CARD)
    assert foveator.encode(0.2).plan.core.cx < 0.75  # It allows for a look back to the middle.
    assert error_around(foveator.seen(), CARD, 0.9, 0.1) < 12


@pytest.mark.parametrize(("size", "slices"), [((1920, 1080), 1), ((3840, 2160), 2)])
def test_a_large_frame_is_cut_so_that_two_cores_can_work_on_it(size, slices):
    viewing = Viewing(size)
    viewing.see((0.5, 0.5), np.zeros(size[::-1], np.uint8))
    assert viewing.coded.data.count(b"\0\0\1\x65") == slices


@pytest.mark.parametrize(("foveate", "dropped"), [(True, True), (False, False)])
def test_faint_changes_are_dropped_only_beside_a_small_copy(foveate, dropped):
    viewing = Viewing()
    viewing.loop.foveate = foveate
    viewing.see((0.5, 0.5), CARD)
    # x264 writes its settings into its first frame.
    assert (b" decimate=1 " in viewing.coded.data) == dropped
    assert (b" deadzone=21,8 " in viewing.coded.data) == dropped


def test_the_layout_survives_the_highest_pressure():
    viewing = Viewing()
    for gaze in np.random.default_rng(1).random((8, 2)).tolist():
        viewing.loop.observe([GazeSample(viewing.time_s, *gaze)], viewing.time_s)
        viewing.time_s += 0.1
        viewing.foveator.load(CARD)
        viewing.foveator.aim_for([viewing.loop], viewing.time_s, 4)
        ((left, top, width, height),) = viewing.decoder.decode(viewing.foveator.code()).outlines()
        assert left < gaze[0] < left + width
        assert top < gaze[1] < top + height


def test_the_heat_map_lies_on_the_picture():
    viewing = Viewing()
    viewing.see((0.75, 0.4), CARD)
    qps = viewing.coded.qps
    assert qps.shape == (45, 80)
    assert qps[18, 60] == ON.qp
    assert qps[18, 66] > qps[18, 60] < qps[40, 5]


def test_without_gaze_a_moving_picture_stays_cheap_and_a_still_one_becomes_sharp():
    viewing = Viewing()
    viewing.see((0.2, 0.3), CARD)
    for step in range(4):
        viewing.see((), np.roll(CARD, 6 * step, 1), step_s=0.3)
    assert viewing.picture.describe() == "1/2"
    for _ in range(3):
        seen = viewing.see((), CARD, step_s=0.3)
    assert viewing.picture.describe() == "full"
    assert max(error_around(seen, CARD, x, y) for x in (0, 0.5, 1) for y in (0, 1)) < 7
    viewing.see((0.2, 0.3), CARD)  # Gaze alone takes no detail away again.
    assert viewing.picture.describe() == "full"
    viewing.see((0.2, 0.3), np.roll(CARD, 6, 1))
    assert (viewing.picture.describe(), is_keyframe(viewing.coded.data)) == ("1/2, full", True)


def test_a_smaller_window_is_sent_fewer_pixels_and_a_swaying_head_costs_no_keyframe():
    viewing = Viewing()
    keyframes, sizes = 0, []
    screens = [Screen(SIZE, distance_mm=mm) for mm in 2 * [650, 700, 600, 680, 620]]
    for step, screen in enumerate([*screens, Screen((640, 360)), Screen((640, 360))]):
        viewing.loop.screen = screen
        seen = viewing.see((0.5, 0.5), np.roll(CARD, 24 * (step % 2), 1))
        keyframes += is_keyframe(viewing.coded.data)
        sizes.append(viewing.picture.layout.layers[-1].slot.width)
    assert keyframes == 2
    assert sizes[-1] == pytest.approx(sizes[0] / 2, abs=16)
    assert np.abs(blurred(seen) - blurred(np.roll(CARD, 24, 1))).max() < BLOTCH


def test_each_viewer_of_a_broadcast_gets_a_sharp_part():
    size, points = (1920, 1080), [(0.2, 0.3), (), (0.8, 0.7)]
    pixels, loops = card(*size), [GazeLoop(Screen(size), 30, ON) for _ in points]
    for loop, point in zip(loops, points, strict=True):
        loop.observe([GazeSample(0, *point)], 0)
    foveator = Foveator(VideoFormat(*size, 30), loops[0])
    foveator.load(pixels)
    aims = foveator.aim_for(loops, 0)
    seen = rgb_of(LayersDecoder().decode(foveator.code()))
    assert [aim.plan.tracking for aim in aims] == [True, False, True]
    assert error_around(seen, pixels, 0.2, 0.3) < 7 > error_around(seen, pixels, 0.8, 0.7)


@pytest.mark.parametrize(("live", "copies"), [(True, 1), (False, 2)])
def test_viewers_of_a_live_source_share_the_small_copy(monkeypatch, live, copies):
    areas, cut = [], Reducer.cut
    monkeypatch.setattr(Reducer, "cut", lambda *call: areas.append(call[2]) or cut(*call))
    viewings = [Viewing(live=live), Viewing(live=live)]
    picture = ArrayConverter(viewings[0].video).copy(CARD)
    for viewing in viewings:
        viewing.see((0.5, 0.5), picture)
    assert areas.count(Rect(0, 0, *SIZE)) == copies


@given(st.sampled_from([1, 2, 3, 4, 6]), st.integers(-8, 40), st.integers(-8, 20))
def test_reducing_takes_each_squares_mean_and_repeats_the_edges(factor, left, top):
    (picture,) = media.noise_pictures(100, 60, 1)
    area = Rect(2 * left, 2 * top, 18 * factor, 18 * factor)
    luma = Reducer(VideoFormat(100, 60, 30)).cut(picture, area, (18, 18))[0]
    padded = np.pad(plane_array(picture.planes[0]), 200, "edge")[
        200 + area.top :, 200 + area.left :
    ]
    means = padded[: area.height, : area.width].reshape(18, factor, 18, factor).mean((1, 3))
    assert np.abs(luma - means).max() <= (1 if factor == 6 else 0.51)


@pytest.mark.parametrize(
    ("height", "server", "wish", "expected"),
    [
        (2160, {}, "auto", "layers"),
        (1440, {}, "auto", "layers"),
        (1080, {}, "auto", "h264"),
        (1080, {}, "on", "layers"),
        (2160, {}, "able", "h264"),
        (4320, {}, "able", "layers"),
        (1080, {"layers": "on"}, "able", "layers"),
        (2160, {"layers": "on"}, "off", "h264"),
        (2160, {"layers": "off"}, "on", "h264"),
        (2160, {"qp_range": (20, 30)}, "on", "h264"),
        (2160, {"codec": "wavelet"}, "on", "wavelet"),
    ],
)
def test_who_gets_layers(height, server, wish, expected):
    video = VideoFormat(height * 16 // 9, height, 30)
    assert codec_of(settled(Settings(**server), video, {"layers": wish})).name == expected


def test_8k_needs_layers_and_says_so():
    video = VideoFormat(7680, 4320, 30)
    with pytest.raises(InputError, match="--layers on"):
        Foveator(video, GazeLoop(Screen(), 30))
    viewing = Viewing((7680, 4320))
    viewing.foveator.load(av.VideoFrame(7680, 4320, "yuv420p"))
    layout = viewing.decoder.decode(viewing.foveator.encode(0).data).layout
    assert layout[:2] == (7680, 4320)


@pytest.mark.slow
def test_a_layered_file_is_decoded_judged_and_reported(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    converter = ArrayConverter(VideoFormat(*SIZE, 30))
    media.write_video("v.mkv", [converter.convert(np.roll(CARD, 2 * n, 1)) for n in range(4)])
    write_gaze(tmp_path / "g.csv", scripted(lambda t: (0.3, 0.6), 1))
    encode = ["encode", "v.mkv", "--gaze=g.csv", "--delay-ms=0", "--screen-px=1280x720"]
    assert run([*encode, "-o", "plain.mp4"]) == run([*encode, "-o", "l.mp4", "--layers=on"]) == 0
    assert media.decode("plain.mp4")[0].width == 1280 != media.decode("l.mp4")[0].width

    assert run(["decode", "l.mp4", "-o", "seen.mkv"]) == 0
    pictures = media.decode("seen.mkv")
    assert [picture.time for picture in pictures] == pytest.approx(np.arange(4) / 30, abs=1e-3)
    assert error_around(rgb_of(pictures[3]), np.roll(CARD, 6, 1), 0.3, 0.6) < 7
    assert run(["decode", "plain.mp4", "-o", "no.mkv"]) == 2

    figures = []
    for name in ("l.mp4", "seen.mkv"):
        capsys.readouterr()
        assert run(["quality", "v.mkv", name, "--gaze=g.csv", "--json", "--no-saving"]) == 0
        figures.append(json.loads(capsys.readouterr().out))
    packed, decoded = figures
    for name in ("psnr", "gaze_psnr", "weighted_psnr"):
        assert packed[name] == pytest.approx(decoded[name])
    assert packed["gaze_psnr"] > packed["psnr"] + 15
    assert packed["bytes"] == pytest.approx((tmp_path / "l.mp4").stat().st_size, rel=0.03)
    assert run(["report", "l.mp4", "g.csv", "--source", "v.mkv", "-o", "report.html"]) == 0
