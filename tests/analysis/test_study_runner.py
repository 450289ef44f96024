"""The order of a study's trials, with a scripted participant in place of a window."""

import contextlib
import functools
from pathlib import Path
from types import SimpleNamespace

import pytest

from gazecast import Settings
from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast_analysis.study.planning import open_pair, plan_ab, plan_staircase
from gazecast_analysis.study.runner import hold_sitting, run_ab, run_staircase
from tests.support import media

PAIRS = [(Path(f"ref{n}"), Path(f"test{n}")) for n in range(4)]
VIDEOS = [(f"ref{n}", f"test{n}") for n in range(4)]


class Quit(Exception):
    pass


class Scripted:
    """Prefers every reference, spots any foveation, and quits after `answers`."""

    is_tracked = True

    def __init__(self, answers=1000, blind_intervals=0, frames_uniform=60):
        self.told, self.seen, self.gaze_files = [], [], []
        self._answers, self._blind, self._frames = answers, blind_intervals, frames_uniform

    @contextlib.contextmanager
    def seat(self):
        with contextlib.suppress(Quit):
            yield self

    def inform(self, text, button):
        self.told.append(button)

    def watch_file(self, letter, video, *, lead_in_s, gaze_file):
        self.seen.append((letter, video))
        self.gaze_files.append(gaze_file.name)
        return 1

    def watch_stream(self, letter, url, *, lead_in_s, seconds, strength):
        self.seen.append((letter, strength))
        return SimpleNamespace(
            frames=60 if strength else self._frames,
            delay_ms=20 if strength else 99,
            containment=90 if strength else 100,
            followed_gaze=len(self.seen) > self._blind,
        )

    def vote(self, limit):
        self._answers -= 1
        if self._answers < 0:
            raise Quit
        return limit if self.seen[-1][1].startswith("ref") else -limit

    def choose(self, question):
        return "B" if self.seen[-1][1] else "A"


def sit_ab(folder, seat, seed=None):
    design = plan_ab(PAIRS, repeats=2, lead_in_s=1, seed=seed)
    run = functools.partial(run_ab, videos=VIDEOS)
    return hold_sitting(folder, design, seat, run, seed_given=seed is not None)


def staircase(source="a.mp4", **changes):
    usual = {"tracker": "sim", "size": None, "geometry": Geometry(), "settings": Settings()}
    return plan_staircase(source, trials=6, interval_s=2, lead_in_s=1, seed=3, **usual | changes)


def sit_staircase(folder, participant):
    run = functools.partial(run_staircase, url="unused")
    return hold_sitting(folder, staircase(), participant.seat, run, seed_given=True)


def test_votes_and_gaze_files_belong_to_the_versions_that_were_shown(tmp_path):
    participant = Scripted()
    record = sit_ab(tmp_path / "p", participant.seat, seed=1)
    assert record.finished
    assert [vote.score for vote in record.trials] == [5] * 8
    assert [vote.frames_dropped for vote in record.trials] == [2] * 4 + [4] * 4
    assert [letter for letter, _ in participant.seen] == ["A", "B"] * 12
    assert participant.told == ["Start", "Start"]
    assert len(set(participant.gaze_files)) == 24
    for (_, video), name in zip(participant.seen, participant.gaze_files, strict=True):
        assert name.startswith(f"pair{int(video[-1]) + 1}-{video[:3]}")


def test_a_resumed_study_shows_what_an_unbroken_one_would_have(tmp_path):
    unbroken, resumed = Scripted(), Scripted()
    sit_ab(tmp_path / "p", unbroken.seat, seed=1)
    stopped = sit_ab(tmp_path / "q", Scripted(answers=3).seat, seed=1)
    assert (len(stopped.trials), stopped.planned_trials, stopped.finished) == (3, 8, False)
    assert sit_ab(tmp_path / "q", resumed.seat).finished
    assert resumed.seen == unbroken.seen[6:]


def test_a_finished_study_needs_no_seat_and_a_failed_seat_leaves_no_folder(tmp_path):
    def no_seat():
        raise InputError("no display")

    with pytest.raises(InputError, match="no display"):
        sit_ab(tmp_path / "p", no_seat)
    assert list(tmp_path.iterdir()) == []
    sit_ab(tmp_path / "p", Scripted().seat)
    assert sit_ab(tmp_path / "p", no_seat).finished


def test_a_staircase_keeps_the_foveated_figures_and_repeats_a_trial_without_gaze(tmp_path, caplog):
    participant = Scripted(blind_intervals=2, frames_uniform=58)
    choices = sit_staircase(tmp_path / "p", participant).trials
    assert participant.told == ["Start", "Try again"]
    assert participant.seen[:2] == participant.seen[2:4]
    foveated = [interval for interval in participant.seen[2:] if interval[1]]
    assert [(choice.foveated, choice.strength) for choice in choices] == foveated
    kept = {(c.correct, c.delay_ms, c.containment, c.frames_uniform) for c in choices}
    assert kept == {(True, 20, 90, 58)}
    assert "give the answer away" not in caplog.text


def test_stutter_that_could_give_the_answer_away_is_warned_of(tmp_path, caplog):
    sit_staircase(tmp_path / "p", Scripted(frames_uniform=50))
    assert "trial 1: the intervals had 60 and 50 frames" in caplog.text


def test_a_staircase_stores_its_conditions_but_no_token():
    design = staircase(geometry=Geometry(size_px=(800, 600)), settings=Settings(qp=30))
    assert design.conditions == {"tracker": "sim", "size_px": "(800, 600)", "qp": "30"}
    assert "secret" not in staircase("http://host/#token=secret").source


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"settings": Settings(strength=2)}, "drop --strength"),
        ({"source": "http://host", "settings": Settings(qp=30)}, "gazecast serve"),
        ({"tracker": "none"}, "name a --tracker"),
    ],
)
def test_a_staircase_refuses_what_it_could_not_honour(changes, cure):
    with pytest.raises(InputError, match=cure):
        staircase(**changes)


@pytest.mark.parametrize(("frames", "width"), [(12, 64), (3, 32)])
def test_a_pair_that_differs_in_length_or_size_is_refused(tmp_path, frames, width):
    reference = media.write_video(tmp_path / "a.mkv", media.numbered(3))
    test = media.write_video(tmp_path / "b.mkv", media.numbered(frames, width))
    with pytest.raises(InputError, match="tell them apart"):
        open_pair(reference, test)
