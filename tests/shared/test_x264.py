import av
import numpy as np
import pytest

from gazecast import GazecastError, Settings, VideoFormat
from gazecast.codecs.h264 import roi_frame, x264
from gazecast.codecs.h264.stream import coded_qp_maps, is_keyframe, level_for
from gazecast.codecs.h264.x264 import X264Encoder, verify_qp_control
from gazecast.settings import PRESETS
from gazecast.video.filters import chain
from gazecast.video.picture import plane_array
from tests.support.media import noise_pictures


def encode(pictures, maps, settings=None, profile="high", keyframes=()):
    pictures = list(pictures)
    video = VideoFormat(pictures[0].width, pictures[0].height, 30)
    encoder = X264Encoder(video, settings or Settings(), profile)
    for index, (picture, qps) in enumerate(zip(pictures, maps, strict=True)):
        encoder.load(picture)
        encoder.set_qps(qps)
        yield encoder.encode(keyframe=index in keyframes)


def random_maps(width, height, count):
    shape = count, -(-height // 16), -(-width // 16)
    return np.random.default_rng(1).integers(23, 44, shape).astype(np.uint8)


def decode(frames):
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    return [picture for data in frames for picture in decoder.decode(av.Packet(data))]


@pytest.mark.parametrize("size", [(320, 192), (330, 186), (333, 187), (18, 18), (1920, 1080)])
def test_the_bitstream_follows_the_map_within_one(size):
    maps = random_maps(*size, 4)
    coded = list(coded_qp_maps(encode(noise_pictures(*size, 4, spread=110), maps)))
    assert np.abs(np.array(coded) - maps).max() <= 1


@pytest.mark.parametrize(
    ("settings", "profile", "profile_idc"),
    [
        (Settings(threads=2), "high", 100),
        (Settings(qp=40), "main", 77),
        (Settings(qp=10, preset="medium"), "baseline", 66),
    ],
)
def test_other_settings_follow_the_map_in_the_profile_asked_for(settings, profile, profile_idc):
    maps = random_maps(320, 180, 3)
    frames = list(encode(noise_pictures(320, 180, 3, spread=110), maps, settings, profile))
    assert np.abs(np.array(list(coded_qp_maps(frames))) - maps).max() <= 1
    assert (frames[0][5], frames[0][7]) == (profile_idc, 31)  # In the sequence parameter set.


def test_no_frame_is_held_back_and_keyframes_come_only_on_request():
    frames = list(encode(noise_pictures(64, 48, 6), random_maps(64, 48, 6), keyframes={3}))
    assert [is_keyframe(data) for data in frames] == [True, False, False, True, False, False]
    assert [picture.pict_type for picture in decode(frames)] == [1, 2, 2, 1, 2, 2]
    assert len(decode(frames[3:])) == 3


def test_borrowed_pixels_give_the_same_bits_as_copied_ones(monkeypatch):
    def bits():
        pictures = list(noise_pictures(330, 186, 3))
        upside_down = chain(pictures[1], [("vflip", None)])
        upside_down.vpush(pictures[1])
        pictures[1] = upside_down.vpull()
        assert pictures[1].planes[0].line_size < 0
        return list(encode(pictures, random_maps(330, 186, 3)))

    assert roi_frame.RoiFrame(64, 48)._pointers is not None
    borrowed = bits()
    monkeypatch.setattr(roi_frame, "_KNOWN_PYAV", ())
    assert bits() == borrowed


def test_an_odd_picture_keeps_every_pixel_and_repeats_its_edge():
    (picture,) = noise_pictures(33, 17, 1)
    (decoded,) = decode(encode([picture], [np.full((2, 3), 1, np.uint8)]))
    expected = np.pad(plane_array(picture.planes[0]), (0, 1), "edge").astype(int)
    assert np.abs(plane_array(decoded.planes[0]) - expected).max() <= 2


def test_slow_changes_of_brightness_are_followed_more_closely_than_without_matrices(monkeypatch):
    def drift():
        """The mean error of brightness, at a coarse QP, as each block fades at its own pace."""
        paces = np.random.default_rng(0).uniform(-0.5, 0.5, (6, 8)).repeat(16, 0).repeat(16, 1)
        pictures = list(noise_pictures(128, 96, 30, spread=1))
        for index, picture in enumerate(pictures):
            plane_array(picture.planes[0])[:] = np.rint(60 + 120 * abs(paces) + index * paces)
        seen = decode(encode(pictures, np.full((30, 6, 8), 36, np.uint8)))
        errors = [
            plane_array(one.planes[0]).astype(int) - plane_array(other.planes[0])
            for one, other in zip(pictures, seen, strict=True)
        ]
        return np.abs(errors).mean()

    ours = drift()
    monkeypatch.setattr(x264, "_MATRICES", "cqm=flat")
    assert ours < 0.85 * drift()


def test_a_picture_of_another_size_is_refused():
    with pytest.raises(GazecastError, match="64x48"):
        X264Encoder(VideoFormat(64, 48, 30), Settings()).load(av.VideoFrame(32, 32))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("qp", [1, 51])
def test_the_start_up_check_passes_for_every_preset(preset, qp):
    assert verify_qp_control(Settings(qp=qp, preset=preset)) is None


def test_ignored_offsets_fail_the_start_up_check(monkeypatch):
    monkeypatch.setattr(x264, "_X264_PARAMS", x264._X264_PARAMS + ":aq-mode=0")
    with pytest.raises(GazecastError, match="ignores the QP"):
        verify_qp_control.__wrapped__(Settings())


@pytest.mark.parametrize(
    ("video", "level"),
    [((1280, 720, 30), 31), ((1280, 720, 60), 32), ((1920, 1080, 50), 42), ((3840, 2160, 30), 51)],
)
def test_levels(video, level):
    assert level_for(VideoFormat(*video)) == level
