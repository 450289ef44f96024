import tracemalloc
import zipfile

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings, VideoFormat
from gazecast.attention.volumes import Volumes
from gazecast.errors import InputError
from gazecast.filters import bands
from gazecast.video.file import VideoFile
from gazecast.video.picture import plane_array
from gazecast_analysis import build_volumes
from gazecast_analysis.filtering import Filtered
from tests.support.gaze import scripted
from tests.support.media import noise_pictures, sharpest_point, write_video

VIDEO = VideoFormat(320, 180, 30)
LEFT, RIGHT, CORNER = (0.15, 0.5), (0.85, 0.5), (0.9, 0.1)


def volumes_of(folder, *viewers, seconds=4):
    build_volumes((scripted(each, seconds) for each in viewers), VIDEO, folder / "v.gcv")
    return Volumes(folder / "v.gcv")


def course(volumes, point, seconds=4):
    row, column = int(point[1] * 36), int(point[0] * 64)
    return np.array([volumes.at(index / 30)[row, column] for index in range(30 * seconds - 1)])


def test_two_clusters_are_kept_and_a_lone_viewer_is_not(tmp_path):
    viewers = *[lambda _: LEFT] * 5, *[lambda _: (0.5, 0.9)] * 2, lambda _: CORNER
    volumes = volumes_of(tmp_path, *viewers)
    assert course(volumes, LEFT).min() == course(volumes, (0.5, 0.9)).min() == 1
    assert course(volumes, CORNER).max() < 0.01


@pytest.mark.parametrize(("lasts_s", "counts"), [(0.4, False), (0.6, True)])
def test_a_cluster_must_last_half_a_second(tmp_path, lasts_s, counts):
    glancing = [lambda time: RIGHT if 2 <= time < 2 + lasts_s else LEFT] * 3
    peak = course(volumes_of(tmp_path, *[lambda _: LEFT] * 5, *glancing), RIGHT).max()
    assert peak > 0.9 if counts else peak == 0


def test_a_region_comes_and_goes_gradually_also_between_the_files_parts(tmp_path):
    volumes = volumes_of(tmp_path, *[lambda time: LEFT if time < 64 / 30 else RIGHT] * 4)
    rising = course(volumes, RIGHT)
    assert (rising[0], rising[-1]) == (0, 1)
    assert -1e-6 <= np.diff(rising).min() <= np.diff(rising).max() < 0.1


def test_where_nobody_looks_and_after_the_end_all_is_of_interest(tmp_path):
    volumes = volumes_of(tmp_path, *[lambda time: LEFT if time < 1 else None] * 4)
    assert [volumes.at(time_s).min() for time_s in (0.2, 3, 99)] == [0, 1, 1]
    with pytest.raises(InputError, match="no previewer"):
        volumes_of(tmp_path, lambda _: None)


def test_memory_does_not_grow_with_the_length(tmp_path):
    def peak(seconds):
        viewers = [scripted(lambda _: LEFT, seconds, 30) for _ in range(4)]
        tracemalloc.start()
        build_volumes(viewers, VIDEO, tmp_path / "v.gcv")
        volumes = Volumes(tmp_path / "v.gcv")
        assert all(volumes.at(time_s).max() == 1 for time_s in range(seconds))
        bytes_ = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bytes_

    assert peak(80) < 1.1 * peak(8)


def test_volumes_take_over_when_gaze_is_lost_and_give_way_when_it_returns(tmp_path):
    volumes_of(tmp_path, lambda _: (0.3, 0.5))
    settings = Settings(volumes=tmp_path / "v.gcv")
    loop = GazeLoop(Screen(), 30, settings)
    foveator, points = Foveator(VIDEO, loop, settings), []
    for index, picture in enumerate(noise_pictures(320, 180, 90)):
        loop.observe([GazeSample(index / 30, *(() if 30 <= index < 60 else RIGHT))], index / 30)
        foveator.load(picture)
        points.append(sharpest_point(foveator.encode(index / 30).qps)[0])
    assert np.take(points, [29, 59, 89]) == pytest.approx([0.85, 0.3, 0.85], abs=0.06)


def test_where_nobody_looked_what_moves_is_coarser_than_what_is_still(tmp_path):
    volumes_of(tmp_path, lambda _: (0.5, 0.5))
    settings = Settings(volumes=tmp_path / "v.gcv")
    foveator = Foveator(VIDEO, GazeLoop(Screen(), 30, settings))
    corners = []
    for index, picture in enumerate(noise_pictures(320, 180, 20)):
        plane_array(picture.planes[0])[:, 160:] = 128
        foveator.load(picture)
        corners.append(foveator.encode(index / 30).qps[0, [0, -1]].tolist())
    assert corners[0] == [29, 29]
    assert corners[-1] == [34, 29]


def test_a_file_of_version_1_opens_and_damage_is_named(tmp_path):
    header = (
        '{"version":1,"rate_hz":10,"rows":1,"columns":2,"aspect":1.78,"video_s":null,"slices":2}'
    )

    def opened(header, part):
        with zipfile.ZipFile(tmp_path / "v.gcv", "w") as archive:
            archive.writestr("volumes.json", header)
            archive.writestr("0", part)
        volumes = Volumes(tmp_path / "v.gcv")
        volumes.check(VIDEO, 0.2)
        return volumes

    assert opened(header, bytes((0, 0, 255, 0))).at(0.1).tolist() == [[1, 0]]
    for wrong, part, words in (
        (header, bytes(3), "damaged"),
        (header, bytes(10**6), "damaged"),
        (header.replace('"version":1', '"version":2'), bytes(4), "upgrade"),
        (header.replace("1.78", "1.33"), bytes(4), "another shape"),
    ):
        with pytest.raises(InputError, match=words):
            opened(wrong, part)


@given(st.integers(1, 70), st.integers(1, 70))
def test_full_interest_gives_back_the_same_pixels_at_any_size(width, height):
    source = next(noise_pictures(width, height, 1, spread=127))
    result = bands.attenuate(source, np.ones((3, 4), np.float32), 1)
    assert (plane_array(result.planes[0]) == plane_array(source.planes[0])).all()


@pytest.mark.parametrize("period_px", [2, 4, 8, 16, 64])
def test_without_interest_each_level_loses_its_share(period_px):
    picture = av.VideoFrame(256, 192, "yuv420p")
    wave = np.cos(2 * np.pi * np.arange(192) / period_px)[:, None]
    plane_array(picture.planes[0])[:] = np.rint(128 + 100 * wave)
    result = bands.attenuate(picture, np.float32([[1, 1, 1, 0, 0, 0]]), 1)
    before, after = (plane_array(each.planes[0]) - 128.0 for each in (picture, result))
    assert (after[:, :100] == before[:, :100]).all()
    # What the spline lets through after each level.
    passed = np.cumprod([1, *np.cos(np.pi * 2 ** np.arange(4) / period_px) ** 4])
    assert after[64, 200] == pytest.approx(100 + 100 * np.diff(passed) @ bands.LOSSES, abs=1)


@pytest.mark.parametrize("spare_still", [True, False])
def test_what_does_not_move_is_spared_unless_asked(tmp_path, spare_still):
    volumes_of(tmp_path, lambda _: (0.5, 0.5))
    pictures = list(noise_pictures(320, 180, 3))
    for picture in pictures:
        plane_array(picture.planes[0])[:, :160] = plane_array(pictures[0].planes[0])[:, :160]
    source = VideoFile(write_video(tmp_path / "a.mkv", pictures))
    frames = Filtered(source, tmp_path / "v.gcv", spare_still=spare_still).frames()
    for picture, frame in zip(pictures, frames, strict=True):
        before, after = (plane_array(each.planes[0]) for each in (picture, frame.picture))
        assert (after[:, :32] == before[:, :32]).all() == spare_still
        assert after[:, -32:].std() < before[:, -32:].std() / 2
