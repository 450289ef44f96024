"""What gives way when bits are short, with real x264 on a simulated clock."""

import numpy as np
import pytest

from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings, VideoFormat
from gazecast.feedback.budget import Budget
from tests.support.media import noise_pictures

VIDEO = VideoFormat(320, 180, 30)


def run(max_kbps, seconds=8):
    """Over the last three seconds: kbit/s, fps, and the mean QP at gaze and in a corner."""
    loop, budget = GazeLoop(Screen(), 30, Settings()), Budget(1000 * max_kbps)
    foveator, sent = Foveator(VIDEO, loop, Settings()), []
    unsent = False
    for number, picture in enumerate(noise_pictures(320, 180, 30 * seconds, spread=25)):
        time_s = number / 30
        loop.observe([GazeSample(time_s, 0.5, 0.5)], time_s)
        foveator.load(picture)
        if not unsent:
            budget.next_picture(1 / 30, time_s)
        if unsent := budget.hold_s(time_s) > 0:
            continue
        ((qps, _),) = foveator.aim_for([loop], time_s, budget.pressure, keyframe=not number)
        budget.spend(size := len(foveator.code()), time_s)
        sent += [(size, qps[5, 9:11].min(), qps[0, 0])] * (time_s >= seconds - 3)
    size, fovea, corner = np.mean(sent, 0)
    return size * len(sent) * 8 / 3000, len(sent) / 3, fovea, corner


def test_the_periphery_gives_way_first_then_the_frame_rate_and_last_the_fovea():
    free_kbps, fps, fovea, free_corner = run(np.inf)
    assert (fps, fovea) == (30, 23)

    kbps, fps, fovea, corner = run(free_kbps * 0.7)
    assert kbps == pytest.approx(free_kbps * 0.65, rel=0.1)
    assert (fps, fovea, corner > free_corner) == (30, 23, True)

    kbps, fps, fovea, _ = run(limit := free_kbps / 24)
    assert (kbps <= 1.05 * limit, 5 < fps < 25, fovea) == (True, True, 23)

    kbps, fps, fovea, _ = run(limit := free_kbps / 100)
    assert (kbps <= 1.2 * limit, fps >= 3, fovea > 26) == (True, True, True)


@pytest.mark.parametrize("predictor", ["adaptive", "hesa"])
def test_under_pressure_a_swollen_window_does_not_sharpen_the_whole_picture(predictor):
    settings = Settings(predictor=predictor, containment=100)
    loop = GazeLoop(Screen(), 30, settings, delay_s=1)
    for step in range(300):
        loop.observe([GazeSample(step / 100, *[0.4 + step % 2 / 10] * 2)], step / 100)
    foveator = Foveator(VIDEO, loop, settings)
    foveator.load(next(iter(noise_pictures(320, 180, 1))))

    def sharp_share(pressure):
        ((qps, _),) = foveator.aim_for([loop], 3, pressure)
        return np.mean(qps == 23)

    assert sharp_share(0) == 1
    assert 0 < sharp_share(1.2) < sharp_share(0.5) < 0.3
