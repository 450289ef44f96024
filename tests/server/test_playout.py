"""When frames are coded, to the millisecond, on a simulated clock."""

import numpy as np
import pytest

from tests.support import media
from tests.support.simulated_playout import Simulation

HERE, THERE = (0.2, 0.3), (0.8, 0.7)


def resting(time_s):
    return HERE


def jumping_at(jump_s):
    return lambda time_s: HERE if time_s < jump_s else THERE


def restless(time_s):
    return np.random.default_rng(round(time_s * 1000)).random(2).tolist()


class OnTheSpot:
    def observe(self, sample):
        self.sample = sample

    def window(self, delay_s):
        return self.sample.x, self.sample.y, 0, 0


def times(sent):
    return [each.at_s for each in sent]


def refreshes(sent):
    return [each for each in sent if each.refresh]


def test_each_picture_goes_when_it_is_due_with_the_newest_gaze():
    sent = Simulation(lambda time_s: (time_s / 50, 0.5), fps=25, pictures=50).run()
    assert times(sent) == pytest.approx(np.arange(50) / 25)
    assert [each.number for each in sent] == list(range(50))
    assert [each.frame.plan.gaze_s for each in sent] == pytest.approx(times(sent))
    assert [each.keyframe for each in sent] == [True] + 49 * [False]


@pytest.mark.parametrize("predictor", [{}, {"predictor": "adaptive", "tgc": None}])
def test_a_resting_eye_costs_no_refresh(predictor):
    assert times(Simulation(resting, fps=0.2, **predictor).run()) == [0, 5, 10]


def test_a_jump_is_answered_by_one_refresh_at_its_first_sample():
    sent = Simulation(jumping_at(0.5)).run()
    assert times(sent) == [0, 0.5, 1, 2]
    (refresh,) = refreshes(sent)
    assert (refresh.number, refresh.frame.time_s, refresh.keyframe) == (0, 0.5, False)
    assert media.sharpest_point(refresh.frame.qps) == pytest.approx(THERE, abs=0.05)


def test_the_default_predictor_refreshes_within_three_samples_of_a_jump():
    sent = refreshes(Simulation(jumping_at(0.5), predictor="adaptive", tgc=None).run())
    assert 0.5 <= sent[0].at_s <= 0.512
    assert sent[-1].at_s < 0.56
    assert sent[-1].frame.plan.core.contains(*THERE)


def test_refreshes_can_be_switched_off():
    assert times(Simulation(jumping_at(0.5), refresh=False).run()) == [0, 1, 2]


@pytest.mark.parametrize(("encode_s", "interval_s"), [(0, 1 / 60), (0.02, 0.06)])
def test_refreshes_keep_to_60_a_second_and_a_third_of_the_encoders_time(encode_s, interval_s):
    simulation = Simulation(restless, fps=0.1, pictures=2, predictor=OnTheSpot, tgc=None)
    simulation.encode_s = encode_s
    simulation.run(3)  # The estimate of the encoder's time settles.
    intervals_s = np.diff(times(simulation.run(4)))
    assert intervals_s.min() == pytest.approx(interval_s, rel=0.01)
    assert np.median(intervals_s) == pytest.approx(interval_s, rel=0.01)


def test_a_refresh_goes_before_a_picture_that_is_almost_due_and_the_next_is_on_time():
    simulation = Simulation(jumping_at(4.016), fps=10, pictures=42)
    simulation.encode_s = 0.02  # The clock starts after the first frame, so 4.02 s is due.
    sent = simulation.run()
    assert refreshes(sent) == [sent[40]]
    assert times(sent)[39:] == pytest.approx([3.92, 4.016, 4.036, 4.12])


def test_with_no_time_for_both_the_picture_goes_early_in_place_of_the_refresh():
    simulation = Simulation(jumping_at(4.072), fps=10, pictures=42)
    simulation.encode_s = 0.08
    sent = simulation.run()
    assert not refreshes(sent)
    assert times(sent)[39:] == pytest.approx([3.98, 4.072, 4.18])


@pytest.mark.parametrize("missing", [(), None], ids=["lost", "silent"])
def test_missing_gaze_opens_the_window_after_a_blink_and_in_four_steps(missing):
    sent = Simulation(lambda time_s: HERE if time_s <= 0.1 else missing, fps=0.5, pictures=2).run()
    steps = refreshes(sent)
    assert len(steps) == 4
    # It opens from 0.4 to 0.9 s. Silence is looked for only every 50 ms.
    assert steps[0].at_s == pytest.approx(0.525 + 0.025, abs=0.026)
    assert steps[-1].at_s == pytest.approx(0.9 + 0.025, abs=0.026)
    assert np.ptp(steps[-1].frame.qps) == 0


def test_a_blink_costs_nothing():
    sent = Simulation(lambda time_s: () if 0.8 < time_s < 1.05 else HERE).run()
    assert times(sent) == [0, 1, 2]
    assert all(each.frame.plan.tracking for each in sent)


@pytest.mark.parametrize(("control", "value"), [("foveate", False), ("strength", 0)])
def test_a_control_that_sharpens_is_obeyed_at_once(control, value):
    simulation = Simulation(resting)
    simulation.run(0.5)
    setattr(simulation.gaze, control, value)
    (refresh,) = simulation.run(0.9)
    assert (refresh.at_s, np.ptp(refresh.frame.qps)) == (0.5, 0)


def test_a_storm_of_requests_gets_four_close_keyframes_and_then_one_a_second():
    simulation = Simulation(resting, fps=50, pictures=300)
    for step in range(600):
        simulation.playout.request_keyframe()
        simulation.run((step + 1) / 100)
    keyframes_s = times(each for each in simulation.sent if each.keyframe)
    assert keyframes_s == pytest.approx([0, 0.3, 0.6, 0.9, 1.2, 2, 3, 4, 5], abs=0.021)


@pytest.mark.parametrize("refresh", [True, False])
def test_a_broken_still_picture_is_mended_without_waiting_for_the_next(refresh):
    simulation = Simulation(resting, refresh=refresh)
    simulation.run(0.5)
    simulation.playout.request_keyframe()
    assert [(each.at_s, each.keyframe) for each in simulation.run(1.5)] == [(0.5, True), (1, False)]


@pytest.mark.parametrize(("reason", "skipped"), [("blocked", 10), ("hidden", 0)])
def test_nothing_is_coded_that_cannot_be_seen_and_the_newest_goes_afterwards(reason, skipped):
    simulation = Simulation(resting, fps=10, pictures=30)
    simulation.run(0.95)
    setattr(simulation, reason, True)
    assert simulation.run(2.05) == []
    setattr(simulation, reason, False)
    first, second, *_ = simulation.run()
    assert (first.at_s, first.number, first.keyframe, second.at_s) == (2.05, 20, False, 2.1)
    assert simulation.playout.frames_skipped == skipped


def test_a_slow_encoder_skips_pictures_and_never_falls_behind():
    simulation = Simulation(resting, fps=50, pictures=200)
    simulation.encode_s = 0.05
    sent = simulation.run()
    lateness_s = [each.at_s - 0.05 - each.number / 50 for each in sent[1:]]
    assert max(lateness_s) <= 0.02 + 1e-6
    assert len(sent) == pytest.approx(80, abs=2)
    assert simulation.playout.frames_skipped == 200 - len(sent)


def test_a_budget_is_kept_in_every_second_and_the_fovea_gives_way_last():
    free = Simulation(resting, fps=30, pictures=30).run()
    kbps = sum(len(each.frame.data) for each in free) * 8 / 1000 / 3
    simulation = Simulation(resting, fps=30, pictures=180, max_kbps=kbps)
    simulation.run(2)
    for second in (3, 4, 5):
        sent = simulation.run(second)
        assert 0.8 < sum(len(each.frame.data) for each in sent) * 8 / 1000 / kbps <= 1.05
        assert len(sent) >= 29
        assert max(each.frame.qps.min() for each in sent) == simulation.settings.qp
