"""A `Foveator` and `encode` under a limit on the bitrate, with real x264."""

import av
import numpy as np
import pytest

from gazecast import Foveator, GazecastError, GazeLoop, GazeSample, Screen, Settings, VideoFormat
from gazecast.video.picture import plane_array
from gazecast_cli.main import run
from tests.support import media
from tests.support.gaze import scripted, write_gaze

FPS = 20
VIDEO = VideoFormat(256, 144, FPS)
CALM = list(media.noise_pictures(256, 144, 7, spread=8))
BUSY = list(media.noise_pictures(256, 144, 7, spread=110))


def code(pictures, max_kbps, time_of=lambda number: None):
    """Yield each frame and whether it is a repeat. The caller's clock stands nearly still."""
    loop = GazeLoop(Screen(), FPS, Settings())
    foveator = Foveator(VIDEO, loop, max_kbps=max_kbps)
    for number, picture in enumerate(pictures):
        loop.observe([GazeSample(number / FPS, 0.5, 0.5)], number / 1e4)
        foveator.load(picture, time_of(number))
        yield foveator.encode(number / 1e4), foveator.behind


def looped(pictures, seconds):
    return [pictures[number % len(pictures)] for number in range(seconds * FPS)]


def kbps_over_each_ten_seconds(frames):
    sizes = [len(frame.data) for frame, _ in frames]
    return np.convolve(sizes, np.ones(10 * FPS), "valid") * 8 / 10_000


@pytest.mark.parametrize("max_kbps", [150, 400, 1500])
def test_every_ten_seconds_are_within_five_per_cent_of_the_limit(max_kbps):
    frames = list(code(looped(BUSY, 12), max_kbps))
    assert kbps_over_each_ten_seconds(frames) == pytest.approx(max_kbps, rel=0.05)


def test_a_calm_stretch_is_not_saved_up_and_the_fovea_is_kept():
    frames = list(code(looped(CALM, 4) + looped(BUSY, 11), 1000))
    assert kbps_over_each_ten_seconds(frames).max() < 1050
    assert {frame.qps.min() for frame, _ in frames} == {23}
    assert not any(repeat for _, repeat in frames[6 * FPS :])


def test_a_generous_limit_changes_nothing():
    limited, free = ([f.data for f, _ in code(looped(CALM, 1), most)] for most in (1e5, None))
    assert limited == free


def test_a_picture_that_is_left_out_becomes_a_tiny_frame_that_shows_the_one_before():
    frames = list(code(looped(BUSY, 3), 50))
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    seen = [plane_array(decoder.decode(av.Packet(f.data))[0].planes[0]) / 1 for f, _ in frames]
    repeats = [number for number, (_, repeat) in enumerate(frames) if repeat]
    assert len(repeats) > 10
    assert np.median([len(frames[number][0].data) for number in repeats]) < 40
    assert np.median([abs(seen[number] - seen[number - 1]).mean() for number in repeats]) < 0.5
    assert {frames[number][0].plan.gaze_s for number in repeats} == {None}


def test_the_limit_follows_the_pictures_times_even_when_they_restart():
    frames = list(code(looped(BUSY, 10), 400, lambda number: number % 50 * 2 / FPS))
    assert kbps_over_each_ten_seconds(frames) / 2 == pytest.approx(400, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "max_kbps", "words"),
    [
        (Settings(), 10, "max-kbps"),
        (Settings(), float("nan"), "max-kbps"),
        (Settings(codec="wavelet"), 500, "cannot keep to a bitrate"),
    ],
)
def test_an_impossible_limit_is_refused(settings, max_kbps, words):
    with pytest.raises(GazecastError, match=words):
        Foveator(VIDEO, GazeLoop(Screen(), FPS, settings), max_kbps=max_kbps)


def encoded(folder, pictures, fps, max_kbps):
    video = media.write_video(folder / "a.mkv", pictures, fps=fps)
    gaze = write_gaze(folder / "g.csv", scripted(lambda time_s: (0.5, 0.5), 11, 50))
    flags = [
        "--gaze",
        str(gaze),
        "--no-refresh",
        "--max-kbps",
        str(max_kbps),
        "-o",
        str(folder / "b.mp4"),
    ]
    assert run(["encode", str(video), *flags]) == 0
    with av.open(str(folder / "b.mp4")) as file:
        return [packet.size for packet in file.demux(video=0) if packet.size]


def test_encode_keeps_to_the_limit_with_a_frame_for_each_picture(tmp_path, capsys):
    sizes = encoded(tmp_path, looped(BUSY, 10), FPS, 150)
    assert len(sizes) == 10 * FPS
    assert sum(sizes) * 8 / 10_000 == pytest.approx(150, rel=0.05)
    assert "Left out" in capsys.readouterr().out


def test_a_slide_that_must_wait_appears_once_it_can_be_paid_for(tmp_path, capsys):
    pictures = list(media.noise_pictures(640, 360, 3, spread=110))
    for plane in pictures[0].planes:
        plane_array(plane)[:] = 128
    free = encoded(tmp_path, pictures, 1, 1e6)
    seconds_for_the_second_slide = 1.7
    sizes = encoded(tmp_path, pictures, 1, free[1] * 8 / seconds_for_the_second_slide / 1000)
    assert sizes[:2] == free[:2]
    assert sizes[2] < sizes[3] / 10
    assert len(sizes) == len(free) + 1


def test_a_video_too_short_to_pay_for_its_first_frame_is_warned_of(tmp_path, capsys):
    encoded(tmp_path, BUSY[:1], FPS, 50)
    assert "above its limit" in capsys.readouterr().err
