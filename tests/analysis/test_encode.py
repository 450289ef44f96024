import av
import numpy as np
import pytest

from gazecast import Settings
from gazecast.video.file import VideoFile
from gazecast_analysis.encode import encode, uniform_size
from gazecast_trackers import read_recording
from tests.support import media
from tests.support.gaze import SCREEN, scripted
from tests.support.public_data import DATA, needs_public_data, score

JUMP = scripted(lambda t: (0.2, 0.3) if t < 1 else (0.8, 0.7) if t < 2 else None, 4)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.mp4"


def test_low_qps_follow_the_gaze_after_the_delay_and_ease_when_it_is_lost(noise_video, out):
    encode(
        VideoFile(noise_video), JUMP, SCREEN, Settings(predictor="hesa", tgc=50), out, delay_s=0.19
    )
    maps = [qps for _, qps in media.coded_qps(out)]
    assert len(maps) == 120
    assert media.sharpest_point(maps[35]) == pytest.approx((0.2, 0.3), abs=0.05)
    assert media.sharpest_point(maps[36]) == pytest.approx((0.8, 0.7), abs=0.05)
    assert maps[70].max() > maps[80].max() > 23
    assert (maps[0] == 23).all()
    assert (maps[-1] == 23).all()


def test_strength_zero_is_the_uniform_encode(noise_video, out):
    video = VideoFile(noise_video)
    result = encode(video, JUMP, SCREEN, Settings(strength=0), out, delay_s=0, max_frames=9)
    assert all((qps == 23).all() for _, qps in media.coded_qps(out))
    size = uniform_size(video, Settings(), [picture.time for picture in media.decode(out)])
    assert result.kbps == pytest.approx(size * 8 / result.seconds / 1000)


def test_each_source_frame_keeps_its_time(tmp_path, out):
    source = media.write_video(tmp_path / "a.mkv", media.numbered(4), fps=10, ticks=[0, 1, 15, 16])
    encode(VideoFile(source), JUMP, SCREEN, Settings(refresh=False), out, delay_s=0.05)
    pictures = media.decode(out)
    assert [media.number_of(picture) for picture in pictures] == [0, 1, 2, 3]
    assert [picture.time for picture in pictures] == pytest.approx([0, 0.1, 1.5, 1.6])


def test_the_file_is_an_ordinary_mp4(tmp_path, out):
    source = media.write_video(tmp_path / "a.mkv", [media.quadrants(101, 75)] * 7, pix_fmt="bgr0")
    encode(VideoFile(source), JUMP, SCREEN, Settings(), out, delay_s=0, keyframe_every_s=0.1)
    data = out.read_bytes()
    assert data.index(b"moov") < data.index(b"avcC") < data.index(b"mdat")
    with av.open(str(out)) as container:
        assert container.streams.video[0].codec_tag == "avc1"
    pictures = media.decode(out)
    assert [picture.key_frame for picture in pictures] == [True, False, False] * 2 + [True]
    expected = [media.RED, media.GREEN, media.BLUE, media.WHITE]
    np.testing.assert_allclose(media.quadrant_colours(pictures[0]), expected, atol=10)


@needs_public_data
@pytest.mark.slow
def test_a_real_clip_saves_bits_at_equal_quality_under_both_judges(out):
    video, gaze = (
        DATA / "clips/KristenAndSara" / name for name in ("video.avi", "viewer03.csv.gz")
    )
    recording = read_recording(gaze)
    screen = recording.geometry.screen()
    encode(VideoFile(video), recording, screen, Settings(), out, delay_s=0.05, max_frames=180)
    result = score("score_video.py", video, out, gaze)
    assert result["gaze_saving"] > 62
    assert result["weighted_saving"] > 10
