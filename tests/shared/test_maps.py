import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import Screen, Window
from gazecast.maps.qp_map import _count_steps, qp_map
from gazecast.vision.sensitivity import Grid, mean_sensitivity
from gazecast.vision.window import EVERYTHING

windows = st.builds(Window, st.floats(-1, 2), st.floats(-1, 2), st.floats(0, 1), st.floats(0, 1))


def equation_2(x, y, window, screen):
    width, height = screen.size_mm
    margin = screen.distance_mm * math.tan(math.radians(1))
    rx, ry = window.rx * width + margin, window.ry * height + margin
    d = max(0, math.hypot((x - window.cx) * width * ry / rx, (y - window.cy) * height) - ry)
    return 1 / (1 + 0.24 * math.degrees(math.atan(d / screen.distance_mm)))


@given(windows)
def test_each_macroblock_gets_equation_2_at_its_centre(window):
    values = Grid.of_macroblocks(100, 70).sensitivity(window, Screen())
    expected = [
        [equation_2((16 * j + 8) / 100, (16 * i + 8) / 70, window, Screen()) for j in range(7)]
        for i in range(5)
    ]
    np.testing.assert_allclose(values, expected, rtol=1e-4)


@given(windows, st.floats(0, 1))
def test_opening_a_window_ends_at_uniform(window, fraction):
    assert mean_sensitivity(window.opened(1), Screen()) == 1
    assert window.opened(fraction).rx >= window.rx
    assert mean_sensitivity(EVERYTHING, Screen()) == 1


def test_half_the_sensitivity_doubles_the_quantiser_step():
    sensitivity = np.array([[1, 0.5, 0.25, 0.001, 0]], np.float32)
    assert qp_map(sensitivity, 23, 1).tolist() == [[23, 29, 35, 51, 51]]
    assert qp_map(sensitivity, 23, 0.5).tolist() == [[23, 26, 29, 51, 51]]
    assert qp_map(sensitivity, 23, 0).tolist() == [[23] * 5]


@given(st.integers(1, 51), st.floats(0.01, 4), st.integers(0, 99))
def test_the_map_rounds_the_formula(qp, strength, seed):
    sensitivity = np.random.default_rng(seed).uniform(0.02, 1, (9, 13)).astype(np.float32)
    exact = np.minimum(qp + strength * 6 * np.log2(1 / sensitivity), 51)
    assert np.abs(qp_map(sensitivity, qp, strength) - exact).max() <= 0.501


def test_the_kernel_is_cached_on_disk(tmp_path, monkeypatch):
    from gazecast.jit import kernel

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    fresh = kernel("void(float32[::1], float32[::1], int64, uint8[::1])")(_count_steps.__wrapped__)
    result = np.zeros(1, np.uint8)
    fresh(np.zeros(1, np.float32), np.ones(2, np.float32), 20, result)
    assert result[0] == pytest.approx(22)
    assert list(tmp_path.rglob("*.nbc"))
