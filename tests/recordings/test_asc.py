"""ASC files that lack their usual lines."""

import subprocess

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.geometry import Geometry
from gazecast_trackers.recordings import edf
from tests.support.recordings import SCREEN, assert_expected

BOTH = """\
100|  240.0|  250.0| 900.0|  260.0|  250.0| 900.0{0}
120|   .|   .|    0.0|   .|   .|    0.0{0}
140|   .|   .|    0.0|  755.0|   50.0| 900.0{0}
"""
ONE = """\
100|  250.0|  250.0| 900.0{0}
120|   .|   .|    0.0{0}
140|  755.0|   50.0| 900.0{0}
"""
START = "START|100 |LEFT|SAMPLES|EVENTS\n"


@pytest.mark.parametrize(
    "text",
    [
        BOTH.format("|....."),
        BOTH.format("|  127.0|..C.."),
        BOTH.format(""),
        BOTH.format("|  127.0"),
        ONE.format("|..."),
        ONE.format(""),
        ONE.format("|  1.5|  -2.5|  40.1|  40.2|..."),
        ONE.format("|  1.5|  -2.5|  40.1|  40.2"),
        ONE.format("|... | 5069.0| 3637.0|  577.5 ............."),
        "** CONVERTED FROM a.edf\n**\n\nMSG|90 hello\n" + ONE.format("|..."),
        ONE.format("|...").replace("   .", "-32768.0"),
    ],
    ids=range(11),
)
def test_samples_alone(read, text):
    assert_expected(read(text, "s01.asc", geometry=SCREEN))


def test_a_calibrations_numbers_are_not_samples(read):
    calibration = "MSG|9 !CAL Cal coeff:(X=a+bx,Y=f+gx)\n16815  266.37  426.48  1.4366  5.7502\n"
    assert_expected(read(calibration + START + ONE.format("|..."), geometry=SCREEN))


def test_bare_numbers_pass_for_asc_only_under_that_name(read):
    assert_expected(read(ONE.format("|..."), "s01.txt", geometry=SCREEN))
    with pytest.raises(GazecastError, match="--columns"):
        read(ONE.format(""), "s01.txt", geometry=SCREEN)


def test_samples_alone_at_2000_hz(read):
    text = "".join(f"{100 + row // 2}|  250.0|  {row}.0| 900.0|...\n" for row in range(20))
    assert np.diff(read(text, geometry=SCREEN).gaze.time_s) == pytest.approx(0.0005)


@pytest.mark.parametrize("heading", ["", START])
@pytest.mark.parametrize("flags", ["", "|..."])
def test_a_last_line_without_an_end_counts_only_if_it_is_whole(read, heading, flags):
    text = heading + ONE.format(flags)
    assert_expected(read(text[:-1], "a.asc", geometry=SCREEN))
    for end in range(text.index("140") + 1, len(text) - 1):
        assert len(read(text[:end], "a.asc", geometry=SCREEN).gaze) == 2


def test_pygazes_messages_give_the_physical_screen(read):
    text = "MSG|1 DISPLAY_COORDS 0 0 999 499\nMSG|2 display size in cm: 40.0x20.0\n"
    text += f"MSG|3 distance between participant and display: 57 cm\n{START}{ONE.format('')}"
    assert read(text).gaze.geometry == Geometry((1000, 500), (400, 200), 570)


def test_each_block_is_placed_on_its_own_screen(read):
    block = (
        "MSG|{0} GAZE_COORDS 0.00 0.00 {1}.00 499.00\nSTART|{0} |LEFT\n{0}|250.0|250.0|9.0\nEND\n"
    )
    assert read(block.format(1, 999) + block.format(3, 499)).gaze.x.tolist() == [0.25, 0.5]


def test_a_hung_edf_library_is_given_up_on(read, monkeypatch):
    real_run = subprocess.run

    def run_a_sleeper(command, **settings):
        return real_run([command[0], "-c", "import time; time.sleep(60)"], **settings)

    monkeypatch.setattr(edf.importlib.util, "find_spec", lambda name: name)
    monkeypatch.setattr(edf.subprocess, "run", run_a_sleeper)
    monkeypatch.setattr(edf, "_START_S", 0.1)
    with pytest.raises(GazecastError, match="has not read it"):
        read(b"SR_RESEARCH_1000FILE\n")
