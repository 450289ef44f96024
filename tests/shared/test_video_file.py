import itertools
from fractions import Fraction

import av
import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.video.file import VideoFile
from gazecast.video.picture import plane_array
from tests.support import media
from tests.support.media import BLUE, GREEN, RED, WHITE


def timeline(video, count=None):
    frames = list(itertools.islice(video.frames(), count))
    return [media.number_of(f.picture) for f in frames], [f.time_s for f in frames]


def first_picture(video):
    return next(video.frames()).picture


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "libx264"),
        ("a.avi", "libx264"),
        ("a.ts", "libx264"),
        ("a.h264", "libx264"),
        ("a.mkv", "ffv1"),
        ("a.webm", "libvpx-vp9"),
        ("a.avi", "mpeg4"),
    ],
)
def test_each_container_plays_at_its_true_timing(tmp_path, caplog, name, codec):
    path = media.write_video(tmp_path / name, media.numbered(30), fps=24, codec=codec)
    video = VideoFile(path)
    numbers, times = timeline(video)
    assert video.format.fps == 24
    assert numbers == list(range(30))
    assert times == pytest.approx([index / 24 for index in range(30)], abs=0.001)
    assert not caplog.records


def test_a_variable_rate_is_kept(tmp_path):
    path = media.write_video(tmp_path / "a.mkv", media.numbered(4), fps=10, ticks=[5, 6, 20, 21])
    assert timeline(VideoFile(path))[1] == pytest.approx([0, 0.1, 1.5, 1.6])


@pytest.mark.parametrize(("fps", "expected"), [(10, [0, 3]), (60, sorted([*range(6)] * 2))])
def test_fps_drops_or_repeats_frames_without_changing_speed(tmp_path, fps, expected):
    path = media.write_video(tmp_path / "a.mkv", media.numbered(6))
    numbers, times = timeline(VideoFile(path, fps=fps))
    assert numbers == expected
    assert times == pytest.approx([index / fps for index in range(len(expected))])


def test_loop_runs_on_without_a_gap(tmp_path):
    path = media.write_video(tmp_path / "a.mkv", media.numbered(3), fps=10)
    numbers, times = timeline(VideoFile(path, loop=True), 8)
    assert numbers == [0, 1, 2, 0, 1, 2, 0, 1]
    assert times == pytest.approx([index / 10 for index in range(8)])


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt"),
    [
        ("a.mkv", "ffv1", "yuv444p10le"),
        ("a.mkv", "ffv1", "yuv422p"),
        ("a.mkv", "ffv1", "bgr0"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.mov", "png", "rgba"),
    ],
)
def test_other_pixel_formats_and_odd_sizes_keep_their_colours(tmp_path, name, codec, pix_fmt):
    full = {"dst_color_range": "JPEG"} if "yuvj" in pix_fmt else {}
    source = media.quadrants(101, 75).reformat(format=pix_fmt, **full)
    video = VideoFile(media.write_video(tmp_path / name, [source], codec=codec, pix_fmt=pix_fmt))
    picture = first_picture(video)
    assert (picture.width, picture.height, picture.format.name) == (101, 75, "yuv420p")
    assert video.format.coded_size == (102, 76)
    assert picture.colorspace == video.format.colour.matrix
    assert plane_array(picture.planes[0])[60, 80] == pytest.approx(218, abs=3)  # Limited range.
    np.testing.assert_allclose(media.quadrant_colours(picture), [RED, GREEN, BLUE, WHITE], atol=6)


@pytest.mark.parametrize(
    ("degrees", "mirrored", "size", "expected"),
    [
        (90, False, (48, 96), [GREEN, WHITE, RED, BLUE]),
        (180, False, (96, 48), [WHITE, BLUE, GREEN, RED]),
        (270, False, (48, 96), [BLUE, RED, WHITE, GREEN]),
        (0, True, (96, 48), [GREEN, RED, WHITE, BLUE]),
    ],
)
def test_rotated_video_comes_out_upright(tmp_path, degrees, mirrored, size, expected):
    path = media.write_video(
        tmp_path / "a.mp4",
        [media.quadrants(96, 48)],
        codec="libx264",
        setup=lambda stream: stream.set_display_rotation(degrees, hflip=mirrored),
    )
    picture = first_picture(VideoFile(path))
    assert (picture.width, picture.height) == size
    np.testing.assert_allclose(media.quadrant_colours(picture), expected, atol=12)


def test_wide_pixels_become_square(tmp_path):
    def setup(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    path = media.write_video(tmp_path / "a.mp4", media.numbered(1), codec="libx264", setup=setup)
    assert VideoFile(path).format.coded_size == (128, 48)


@pytest.mark.parametrize(
    ("size", "expected"), [((32, None), (32, 24)), ((None, 96), (128, 96)), ((50, 51), (50, 51))]
)
def test_size(tmp_path, size, expected):
    video = VideoFile(media.write_video(tmp_path / "a.mkv", media.numbered(1)), size=size)
    picture = first_picture(video)
    assert (picture.width, picture.height) == expected


def test_interlaced_video_loses_its_combs_and_no_frame(tmp_path):
    def fields():
        for index, picture in enumerate(media.numbered(6)):
            plane_array(picture.planes[0])[::2] = 30 + 30 * index
            plane_array(picture.planes[0])[1::2] = 45 + 30 * index
            yield picture

    options = {"x264-params": "interlaced=1", "crf": "5"}
    path = media.write_video(tmp_path / "a.mkv", fields(), codec="libx264", options=options)
    rows = [plane_array(f.picture.planes[0])[8:-8] for f in VideoFile(path).frames()]
    assert len(rows) == 6
    assert all(np.ptp(picture) < 8 for picture in rows[1:-1])


def test_hdr_is_mapped_to_standard_range(tmp_path):
    def setup(stream):
        context = stream.codec_context
        context.colorspace, context.color_primaries, context.color_trc = 9, 9, 16

    grey = av.VideoFrame.from_ndarray(np.full((48, 64, 3), 148, np.uint8))  # 203 nits in PQ.
    path = media.write_video(tmp_path / "a.mkv", [grey], pix_fmt="yuv420p10le", setup=setup)
    video = VideoFile(path)
    assert video.format.colour == (1, 1, 1)
    assert plane_array(first_picture(video).planes[0]).mean() == pytest.approx(235, abs=5)


def test_a_size_change_in_mid_stream_keeps_the_first_size(tmp_path):
    parts = [
        media.write_video(
            tmp_path / "part.h264", media.numbered(3, *size), codec="libx264"
        ).read_bytes()
        for size in ((64, 48), (128, 96))
    ]
    (tmp_path / "a.h264").write_bytes(b"".join(parts))
    assert [f.picture.width for f in VideoFile(tmp_path / "a.h264").frames()] == [64] * 6


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
def test_a_cut_off_file_plays_with_one_warning(tmp_path, caplog, name):
    path = media.write_video(tmp_path / name, media.noise_pictures(64, 48, 90))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 30 < len(list(VideoFile(path).frames())) < 60
    assert ["damaged" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.mp4", b""), ("a.avi", bytes(range(256)) * 40), ("a.txt", b"time_s,x,y\n0,0,0\n" * 900)],
    ids=["empty", "junk", "text"],
)
def test_what_is_not_video_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GazecastError, match=name):
        VideoFile(tmp_path / name)
