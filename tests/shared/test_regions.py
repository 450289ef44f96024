import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings, VideoFormat, Window
from gazecast.codecs.h264.stream import coded_qp_maps
from gazecast.filters.low_pass import low_pass
from gazecast.maps.regions import RegionMap, allocate
from gazecast.video.picture import plane_array
from tests.support.media import noise_pictures, sharpest_point

TABLE_1 = """
30 30 30 30 30 30 30 30
30 30 30 30 30 30 30 31
30 30 30 30 30 30 31 32
30 30 30 30 30 31 32 33
30 30 30 30 31 32 33 34
30 30 30 31 32 33 34 35
30 30 31 32 33 34 35 36
30 31 32 33 34 35 36 37
30 31 32 33 34 35 36 38
30 31 32 33 34 35 37 39
30 31 32 33 34 36 38 40
"""


def looking_at(x, y, settings):
    loop = GazeLoop(Screen(), 30, settings)
    loop.observe([GazeSample(0, x, y)], 0)
    return loop


def test_the_allocation_is_table_1():
    rows = [list(map(int, line.split())) for line in TABLE_1.strip().splitlines()]
    assert [allocate(30, 30 + span) for span in range(11)] == rows


@given(st.integers(1, 51), st.integers(0, 50))
def test_any_range_is_spanned_and_outer_regions_rise_first(low, span):
    qps = allocate(low, low + span)
    assert (qps[0], qps[-1]) == (low, low + span)
    assert sorted(np.diff(qps)) == np.diff(qps).tolist()
    assert np.ptp(np.diff(qps)) <= 1


def test_the_borders_are_equal_steps_of_the_cut_off_frequency():
    settings = Settings(qp_range=(30, 40), distance_widths=3)
    regions = RegionMap(VideoFormat(4000, 16, 30), settings)
    plan = looking_at(0, 0.5, settings).plan(0)
    regions.qps(plan._replace(window=Window(0, 0.5, 0.1, 25), follows_gaze=False))
    edge_px = 400 + 16 / np.sqrt(2)
    degrees = np.degrees(np.arctan(np.array([edge_px, edge_px + 2000]) / 12_000))
    borders_deg = 90.24 / np.linspace(*90.24 / (degrees + 2.3), 8)[:7] - 2.3
    found_px = 16 * np.searchsorted(regions.regions.numbers[0], range(1, 8))
    assert found_px == pytest.approx(12_000 * np.tan(np.radians(borders_deg)), abs=8)


@pytest.mark.parametrize("prefilter", [False, True])
def test_regions_follow_live_gaze_into_the_bitstream(prefilter):
    settings = Settings(qp_range=(24, 38), prefilter=prefilter)
    foveator = Foveator(VideoFormat(640, 360, 30), looking_at(0.3, 0.4, settings), settings)
    foveator.load(next(noise_pictures(640, 360, 1, spread=120)))
    frame = foveator.encode(0)
    assert np.unique(frame.qps).tolist() == list(range(24, 39, 2))
    assert sharpest_point(frame.qps) == pytest.approx((0.3, 0.4), abs=0.03)
    assert np.mean(abs(next(coded_qp_maps([frame.data])) - frame.qps) <= 1) > 0.95
    assert (len(frame.data) < 70_000) == prefilter


@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 99))
def test_the_filter_leaves_full_bandwidth_blocks_and_flat_pictures_alone(width, height, seed):
    shape = -(-height // 16), -(-width // 16)
    bandwidths = np.random.default_rng(seed).choice(np.float32([0.2, 0.6, 1]), shape)
    source = next(noise_pictures(width, height, 1, seed))
    result = low_pass(source, bandwidths)
    kept = (bandwidths == 1).repeat(16, 0).repeat(16, 1)[:height, :width]
    assert (plane_array(result.planes[0]) == plane_array(source.planes[0]))[kept].all()
    assert (plane_array(result.planes[1]) == 128).all()


def test_the_filter_removes_fine_detail_keeps_coarse_and_leaves_no_seam():
    def amplitudes(period_px):
        picture = av.VideoFrame(128, 64, "yuv420p")
        wave = np.cos(2 * np.pi * np.arange(64) / period_px)[:, None]
        plane_array(picture.planes[0])[:] = np.rint(128 + 100 * wave)
        bandwidths = np.float32([[1] * 4 + [0.3] * 4] * 4)
        return plane_array(low_pass(picture, bandwidths).planes[0])[32] - 128.0

    fine, coarse = amplitudes(2), amplitudes(32)
    assert (fine[0], abs(fine[-1]) < 3, coarse[-1] > 95) == (100, True, True)
    assert abs(np.diff(fine)).max() <= 7
