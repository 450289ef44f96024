"""Judges where a saved stream is sharp, by the QPs that its decoder reports."""

import numpy as np
import pytest

from tests.support import media


def share_sharp_at(maps, point, tolerance):
    """Of these QP maps, the share that are foveated with their sharpest part at the point.

    Serve with --no-refresh: a refresh leaves most blocks without a QP of their own.
    """
    assert len(maps) >= 10
    near = pytest.approx(point, abs=tolerance + 1e-9)
    return np.mean([np.ptp(qps) > 4 and media.sharpest_point(qps) == near for qps in maps])


def maps_between(path, start_s, end_s=np.inf):
    return [qps for time_s, qps in media.coded_qps(path) if start_s < time_s < end_s]
