import pytest

from gazecast.video.picture import Frame
from gazecast_server.sources.schedule import Schedule


def frame(index):
    return Frame(None, index / 10, 0.1)


def test_the_clock_starts_when_the_first_frame_is_out():
    schedule = Schedule()
    assert not schedule.skip(frame(0), 50)
    schedule.sent(frame(0), 52)
    assert schedule.wait_s(frame(1), 52.03) == pytest.approx(0.07)


def test_a_frame_whose_successor_is_due_is_skipped():
    schedule = Schedule()
    schedule.sent(frame(0), 0)
    assert [schedule.skip(frame(index), 0.22) for index in (1, 2)] == [True, False]
    assert schedule.frames_skipped == 1


def test_a_source_that_is_always_late_still_shows_something():
    schedule = Schedule()
    schedule.sent(frame(0), 0)
    assert not schedule.skip(frame(1), 0.5)


def test_a_source_that_falls_ever_further_behind_is_reported_once(caplog):
    schedule = Schedule()
    for index in range(40):
        schedule.sent(frame(index), index / 4)
    (warning,) = caplog.messages
    assert "cannot read the video as fast as it plays" in warning


def test_a_stall_that_is_made_up_for_is_not_reported(caplog):
    schedule = Schedule()
    schedule.sent(frame(0), 0)
    for step in range(20):
        schedule.sent(frame(1 + 5 * step), 5 + step / 4)
    assert caplog.messages == []
