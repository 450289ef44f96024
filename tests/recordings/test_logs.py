"""What experiment programs and analysis suites write."""

import re

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.geometry import Geometry
from gazecast_trackers.recordings import table
from tests.support.recordings import (
    CONTROLLER_TRIAL,
    EYETRIBE_FRAME,
    OLD_PYGAZE_TRIAL,
    PYGAZE_TOBII,
    SCREEN,
    WITH_SCREEN,
    WITHOUT_SCREEN,
    assert_expected,
    columns,
    texts,
)

LOGS = WITH_SCREEN | WITHOUT_SCREEN


def padded(text):
    width = max(line.count("|") for line in text.splitlines())
    return "".join(line + "|" * (width - line.count("|")) + "\n" for line in text.splitlines())


WAYS = {
    "as written": str,
    "by a spreadsheet": lambda text: padded(text).replace("|", ",").encode("utf-8-sig"),
    "european": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text).replace("|", ";"),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("log", LOGS)
def test_each_log_is_read_without_flags(read, warned, log, way):
    contents = read(WAYS[way](LOGS[log]), geometry=Geometry() if log in WITH_SCREEN else SCREEN)
    assert_expected(contents)
    assert contents.format == log.partition("/")[0]
    assert not warned()


@pytest.mark.parametrize("log", LOGS)
def test_the_quick_and_the_careful_reader_agree(read, monkeypatch, log):
    monkeypatch.setattr(table, "_BLOCK_LINES", 1)
    assert_expected(read(LOGS[log], geometry=SCREEN))


@pytest.mark.parametrize("log", [*WITH_SCREEN, "SMI BeGaze"])
def test_a_message_sets_time_zero(read, log):
    on_a_sample = log.startswith(("E-Prime", "EyeLink"))
    contents = read(LOGS[log], geometry=SCREEN, align_message="go")
    assert contents.gaze.time_s[0] == pytest.approx(-0.02 if on_a_sample else -0.01, abs=1e-6)


@pytest.mark.parametrize("log", LOGS)
def test_damage_never_crashes_a_reader(read, log):
    random = np.random.default_rng(0)
    junk = ["", "\n", "|", '"', "-", "1e999", "nan", "\0", "9" * 30, "#", "MSG", ".", "1:2", "a"]
    refusals = []
    for at in random.integers(0, len(LOGS[log]), 25):
        damaged = LOGS[log][:at] + random.choice(junk) + LOGS[log][at + random.integers(4) :]
        try:
            assert (np.diff(read(damaged, geometry=SCREEN).gaze.time_s) >= 0).all()
        except GazecastError as error:
            refusals.append(str(error))
    assert len(refusals) < 25
    assert not any("\n" in refusal for refusal in refusals)


def test_pygaze_states_the_whole_geometry_and_flags_beat_it(read):
    assert read(PYGAZE_TOBII).gaze.geometry == Geometry((1000, 500), (400, 205), 615)
    contents = read(PYGAZE_TOBII, geometry=Geometry((2000, 500), distance_mm=700))
    assert contents.gaze.geometry == Geometry((2000, 500), (400, 205), 700)
    assert contents.gaze.x[0] == 0.125


def test_pygaze_is_known_without_its_report_and_after_a_long_loss(read):
    header = PYGAZE_TOBII.splitlines()[4]
    rows = [f"{ms}||300|200|{int(ms > 900)}|300|200|0|1|1|3|1|3|1\n" for ms in range(1000)]
    assert read(f"{header}\n{''.join(rows)}", geometry=SCREEN).gaze.valid.sum() == 99


def test_samples_that_were_stamped_in_bursts(read, warned):
    times = [25 * (row // 3) + 0.05 * (row % 3) for row in range(300)]
    rows = "".join(f"{ms:.2f}||300|200|1|300|200|1|1|1|3|1|3|1\n" for ms in times)
    contents = read(PYGAZE_TOBII.partition("0.0|start")[0] + rows)
    assert contents.gaze.time_s[-1] == pytest.approx(2.4751)
    assert not warned()


def test_a_log_that_stops_in_mid_sample_keeps_the_whole_ones(read):
    assert_expected(read(PYGAZE_TOBII + "6"))


@pytest.mark.parametrize("trial", [OLD_PYGAZE_TRIAL, CONTROLLER_TRIAL])
def test_trials_with_their_own_clock_keep_the_messages_below_them(read, warned, trial):
    log = f"Recording resolution:|1000 x 500\n{trial}{trial.replace('go', 'again')}"
    whole = read(log)
    times = {message.text: message.time for message in whole.messages}
    assert (times["go"], times["again"]) == pytest.approx((0.01, 1.05))
    assert_expected(read(log, trial="2"))
    assert "go" not in texts(read(log, trial="2"))
    assert not warned()


def test_the_unit_of_a_psychopy_window_is_asked_for_unless_stated(read):
    log = CONTROLLER_TRIAL.replace("-260.0", "-0.52").replace("-240.0", "-0.48")
    log = log.replace("255.0|200.0", "0.51|0.4")
    with pytest.raises(GazecastError, match="--gaze-unit height, norm"):
        read(log, geometry=SCREEN)
    assert_expected(read(log, geometry=SCREEN, gaze_unit="height"))
    assert_expected(read(f"PsychoPy units:|height\n{log}", geometry=SCREEN))


def test_eyetribes_own_log(read):
    frames = [(250, 250, 7, 1000), (0, 0, 16, 1020), (755, 50, 7, 1040)]
    log = '{"category":"heartbeat"}\n' + "".join(EYETRIBE_FRAME % frame for frame in frames)
    cut_off = EYETRIBE_FRAME[:100]
    assert_expected(read(log + cut_off, geometry=SCREEN))
    with pytest.raises(GazecastError, match="line 3"):
        read(log.replace("1020", "x"), geometry=SCREEN)


def test_eprime_falls_back_on_its_own_clock_when_a_spreadsheet_spoilt_the_trackers(read):
    assert_expected(read(re.sub(r"1350912411\d+\.", "1.35091E+12", LOGS["E-Prime"])))


@pytest.mark.parametrize("trial", ["1", "Trial001", "clip.avi"])
def test_a_begaze_trial_goes_by_its_name_or_its_stimulus(read, trial):
    later = "900060.000|10:00:00:060|Trial002|other.avi|P01|Eye|5|6|5|6|-\n"
    assert_expected(read(LOGS["SMI BeGaze"] + later, geometry=SCREEN, trial=trial))


def test_data_viewer_at_2000_hz(read):
    rows = "".join(f"{7000 + row // 2}|300.5|{row}\n" for row in range(40))
    contents = read(f"TIMESTAMP|AVERAGE_GAZE_X|AVERAGE_GAZE_Y\n{rows}", geometry=SCREEN)
    assert np.diff(contents.gaze.time_s) == pytest.approx(0.0005)


def test_each_recording_has_its_own_screen(read):
    log = "RecordingName|RecordingResolution|RecordingTimestamp|GazePointX (ADCSpx)|"
    log += "GazePointY (ADCSpx)\na|1000 x 500|0|250|250\nb|2000 x 1000|0|250|250\n"
    assert columns(read(log))[1].tolist() == [0.25, 0.125]
    assert read(log, recording="b").gaze.geometry == Geometry((2000, 1000))


@pytest.mark.parametrize("mark", [".", ",", " ", "'"])
def test_the_screens_size_shows_how_thousands_are_written(read, mark):
    log = "Recording timestamp|Recording resolution width|Recording resolution height|"
    log += "Gaze point X|Gaze point Y\n0|2_000|1_000|1_500|1_000\n"
    assert columns(read(log.replace("_", mark)))[1:, 0].tolist() == [0.75, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("timestamp,left_gaze_x,left_gaze_y\n0,0.5,0.5\n", "known format"),
        ("t|x|y\nMSG|12 start\n12|5|6\n", "known format"),
        ("TRIAL_INDEX|CURRENT_FIX_X|CURRENT_FIX_Y\n1|5|6\n", "fixations, not samples"),
        ("Recording timestamp|Fixation point X|Fixation point Y\n1|5|6\n", "fixations, not"),
        (LOGS["SMI BeGaze/few columns"].replace("Fixation", "Visual Intake"), "scene camera"),
        ("\n \n", "it is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_a_look_alike_is_refused(read, text, cause):
    with pytest.raises(GazecastError, match=cause):
        read(text, geometry=SCREEN)
