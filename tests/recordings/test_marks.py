"""Marks in the plain format, and the trials that messages mark in any."""

import csv
import io
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazecastError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry
from gazecast_cli.main import run
from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings import plain
from gazecast_trackers.recordings.reader import read_contents
from tests.support.recordings import PYGAZE_TOBII, assert_expected, texts

SAMPLES = [GazeSample(index / 100, math.nan if index == 5 else 0.5, 0.4) for index in range(10)]


def marked(*marks):
    return (plain.heading(Geometry(), with_marks=True) + plain.marked_rows(SAMPLES, marks)).encode()


@given(st.text(min_size=1, max_size=20).filter(lambda text: text.replace("\0", "").strip()))
def test_a_mark_is_no_sample_and_stays_text(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "marks.csv"
    path.write_bytes(marked((0.045, text)))
    contents = read_contents(path, ReadOptions())
    assert (len(contents.gaze), contents.gaze.valid.sum()) == (10, 9)
    assert [message.time for message in contents.messages] == [0.045]
    if text.isascii() and text.isprintable():
        assert texts(contents) == [" ".join(text.split())]
    cell = list(csv.reader(io.StringIO(path.read_text("utf-8"))))[7][3]
    assert cell[0].isalpha() or cell[0] == "'"


@pytest.mark.parametrize(
    ("first", "second", "end", "wanted"),
    [
        ("TRIAL 1", "TRIAL 2", "TRIAL 3", "2"),
        ("TRIAL 1", "TRIAL 2", "TRIAL END", "trial 2"),
        ("TRIAL 7 cue", "TRIAL 9 cue", "trial 9 end", "9"),
        ("TRIALID cats", "TRIALID dogs", "TRIAL_RESULT 0", "dogs"),
        ("trial_01", "trial_02", "end of trial", "2"),
        ("start_trial", "start_trial", "stop_trial", "2"),
        ("start_recording", "start_recording", "stop_recording", "2"),
        ("baseline", "film", "rest", "film"),
    ],
)
def test_trials(read, first, second, end, wanted):
    contents = read(marked((0, first), (0.035, second), (0.075, end)), trial=wanted)
    assert contents.gaze.time_s == pytest.approx([0, 0.01, 0.02, 0.03])
    assert texts(contents) == [second]


def test_other_messages_leave_a_trial_whole(read):
    inside = ["TRIAL 1 target", "TRIAL_VAR a 1", "trials left: 3", "!V TRIAL_VAR b 2"]
    text = marked((0, "TRIAL 1"), *((0.025, mark) for mark in inside), (0.055, "TRIAL 2"))
    assert read(text).trials == [("1", 0, 6), ("2", 6, 10)]
    assert read(text, trial="1", align_message="target").gaze.time_s[0] == -0.025
    with pytest.raises(GazecastError, match="choose from '1', '2'"):
        read(text, trial="3")


@pytest.mark.parametrize(
    "mark", ["2 m\N{SUPERSCRIPT TWO}", "two  spaces", "=1+1", 'a, "b"', "開始"]
)
def test_a_mark_is_found_by_the_text_that_made_it(read, mark):
    assert read(marked((0.025, mark)), align_message=mark).gaze.time_s[0] == -0.025
    assert len(read(marked((0.025, mark)), trial=mark).gaze) == 7


def test_marks_divide_an_asc_file_of_one_block(read):
    rows = "".join(f"MSG|{ms} TRIAL {ms}\n{ms}|4.0|3.0|9.0\n" for ms in (1, 2, 3))
    contents = read(f"START|1 |LEFT\n{rows}", geometry=Geometry((100, 100)))
    assert [trial.name for trial in contents.trials] == ["1", "2", "3"]


def test_a_label_on_lost_gaze_is_not_a_mark(read):
    assert_expected(read("time_s,x,y,message\n0,0.25,0.5,\n0.02,,,blink\n0.04,0.755,0.1,\n"))


def test_convert_can_keep_the_messages(read, tmp_path):
    original = read(PYGAZE_TOBII)
    output = tmp_path / "out.csv"
    assert run(["gaze", "convert", str(tmp_path / "export"), "--messages", "-o", str(output)]) == 0
    converted = read_contents(output, ReadOptions())
    assert_expected(converted)
    assert texts(converted) == texts(original)
