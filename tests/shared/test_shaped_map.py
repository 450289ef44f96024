import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazeLoop, GazeSample, Screen, Settings, VideoFormat, Window
from gazecast.maps.activity import Activity
from gazecast.maps.masking import masking_qps
from gazecast.maps.shaped_map import ShapedMap
from gazecast.video.picture import plane_array
from tests.support.media import noise_pictures

VIDEO = VideoFormat(640, 360, 240)


def plan_at(x, y, core_deg=0.0, window_deg=0.0):
    loop = GazeLoop(Screen(), 30, Settings())
    loop.observe([GazeSample(0, x, y)], 0)
    core, window = (Window(x, y, *Screen().fractions(deg)) for deg in (core_deg, window_deg))
    return loop.plan(0)._replace(core=core, window=window)


@given(st.floats(0, 1), st.floats(0, 1), st.floats(0, 3), st.floats(0, 9), st.floats(0, 2))
def test_moving_pictures_get_the_documented_formula(x, y, core_deg, more_deg, strength):
    plan = plan_at(x, y, core_deg, core_deg + more_deg)._replace(strength=strength)
    qps = ShapedMap(VIDEO, Settings()).qps(plan)
    rows, columns = np.indices(qps.shape) * 16 + 8
    from_centre_mm = np.hypot((columns / 640 - x) * 530, (rows / 360 - y) * 298)
    from_core, from_window = (
        np.degrees(np.arctan(np.maximum(from_centre_mm - each.rx * 530 - 11.35, 0) / 650))
        for each in (plan.core, plan.window)
    )
    offset = 10.5 * (1 - np.exp(-((from_core / 0.7) ** 2))) + 3 * np.log2(1 + 0.24 * from_window)
    assert np.abs(qps - np.minimum(23 + strength * offset, 51)).max() < 0.6 + 0.8 * strength


def test_still_blocks_are_not_coded_coarsely_even_when_the_page_turns():
    video = VideoFormat(640, 360, 30)
    shaped, page = ShapedMap(video, Settings()), next(noise_pictures(640, 360, 1, seed=9))
    for picture in noise_pictures(640, 360, 60):
        plane_array(picture.planes[0])[:, 320:] = plane_array(page.planes[0])[:, 320:]
        shaped.load(picture)
    qps = shaped.qps(plan_at(0.5, 0.5))
    assert (qps[11, 20], qps[:, 25:].min(), qps[:, 25:].max()) == (23, 27, 27)
    assert qps[:, :5].min() > 34
    shaped.load(next(noise_pictures(640, 360, 1, seed=10)))
    assert shaped.qps(plan_at(0.5, 0.5))[:, 25:].max() <= 28


@given(st.integers(1, 70), st.integers(1, 70))
def test_activity_counts_changes_per_second_at_any_size(width, height):
    activity = Activity(VideoFormat(width, height, 30))
    for picture in noise_pictures(width, height, 8):
        plane_array(picture.planes[0])[:] = 0 if activity._pictures % 4 < 2 else 200
        activity.add(picture)
    assert activity.changes_per_s.shape == (math.ceil(height / 16), math.ceil(width / 16))
    assert activity.changes_per_s == pytest.approx(30 * 3 / 7, rel=0.01)


def test_the_first_frames_are_even_and_cheaper_until_gaze_is_overdue():
    loop, shaped = GazeLoop(Screen(), 30, Settings()), ShapedMap(VIDEO, Settings())
    assert np.unique(shaped.qps(loop.plan(5.0))).tolist() == [27]
    assert np.unique(shaped.qps(loop.plan(5.31))).tolist() == [23]


def striped(width, height, level, swing):
    """Columns alternate around `level`, so the variance is `swing` squared."""
    (picture,) = noise_pictures(width, height, 1)
    plane_array(picture.planes[0])[:] = level + swing * (-1) ** np.arange(width)
    return picture


@pytest.mark.parametrize(
    ("level", "swing", "qps"),
    [
        (112, 10, 0),
        (112, 5, -2),
        (64, 10, -1),
        (208, 10, 1),
        (112, 90, math.log2(3)),
        (0, 0, math.log2(0.03 / 4)),
    ],
)
def test_masking_rises_by_one_qp_for_each_doubling_of_variance_or_level(level, swing, qps):
    assert masking_qps(striped(48, 40, level, swing)) == pytest.approx(qps, abs=1e-4)


@given(st.integers(1, 70), st.integers(1, 70))
def test_masking_sees_no_edge_where_the_picture_ends_inside_a_block(width, height):
    qps = masking_qps(striped(width, height, 208, 0))
    assert qps.shape == (math.ceil(height / 16), math.ceil(width / 16))
    assert qps == pytest.approx(math.log2(0.06), abs=1e-4)


def test_flat_dark_blocks_are_finer_than_busy_ones_but_only_outside_the_core():
    def qps(level, swing, strength=1):
        shaped = ShapedMap(VIDEO, Settings())
        shaped.load(striped(640, 360, level, swing))
        return shaped.qps(plan_at(0.5, 0.5)._replace(strength=strength))

    dark = qps(40, 0)
    busy = qps(200, 40)
    assert dark[11, 20] == busy[11, 20] == dark.min() == 23
    assert dark[0, 0] + 9 <= busy[0, 0]
    assert (qps(40, 0, strength=0) == 23).all()
