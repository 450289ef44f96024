"""Tables that the user describes with flags."""

import gzip
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import GazecastError
from gazecast.geometry import Geometry
from gazecast_trackers import ReadOptions, read_recording
from gazecast_trackers.recordings import text
from tests.support.recordings import SCREEN, assert_expected, columns, texts

TXY = {"columns": ("t", "x", "y"), "gaze_unit": "px", "geometry": SCREEN}
IN_MS = TXY | {"time_unit": "ms"}


def timed(times):
    return "t,x,y\n" + "".join(f"{time},{place + 1},300\n" for place, time in enumerate(times))


@pytest.mark.parametrize(
    "stamps",
    [
        "2026-01-05T10:00:59.98Z|2026-01-05T10:01:00Z|2026-01-05T10:01:00.020000000Z",
        "2026-03-29T01:59:59.98+01:00|2026-03-29T03:00:00+02:00|2026-03-29T03:00:00.02+0200",
        "2025/12/31 23:59:59,98|2026/01/01 00:00:00,00|2026/01/01 00:00:00,02",
        "01.02.2026 23:59:59.980|02.02.2026 00:00:00.000|02.02.2026 00:00:00.020",
        "1/5/2026 11:59:59.98 AM|1/5/2026 12:00:00.00 PM|1/5/2026 12:00:00.02 PM",
        "23:59:59.980|00:00:00.000|00:00:00.020",
        "10:0:59:985|10:1:0:5|10:1:0:25",
        "59:59.98|00:00.00|00:00.02",
        "0 days 23:59:59.98|1 days 00:00:00|1 days 00:00:00.02",
    ],
)
@pytest.mark.parametrize("names", [("t", "x", "y"), ("1", "2", "3")])
def test_dates_and_clock_readings(read, stamps, names):
    rows = map("{};{}\n".format, stamps.split("|"), ["250;250", ";", "755;50"])
    assert_expected(read("t;x;y\n" + "".join(rows), **TXY | {"columns": names}))


def test_stamps_in_whole_seconds_need_the_rate(read):
    table = timed(f"10:00:0{row // 10}" for row in range(30))
    with pytest.raises(GazecastError, match="--rate-hz"):
        read(table, **TXY)
    counted = read(table, **TXY | {"columns": ("x", "y"), "rate_hz": 10})
    assert counted.gaze.time_s[-1] == pytest.approx(2.9)


@pytest.mark.parametrize("lost", [",", "NaN,NaN", "blink,blink"])
def test_without_time_every_row_counts(read, lost):
    options = TXY | {"columns": ("1", "2"), "rate_hz": 50}
    assert_expected(read(f"x,y\n250,250\n\n{lost}\n755,50\n", **options))
    assert read("NaN,NaN\n250,250\n", **options).gaze.valid.tolist() == [False, True]


def test_a_rate_replaces_a_known_formats_times(read):
    contents = read("time_s,x,y,message\n5,0.25,0.5,\n5,,,go\n5,0.755,0.1,\n", rate_hz=50)
    assert_expected(contents)
    assert contents.messages[0].time == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("row", "time_s"),
    [
        ("MSG,110,go", 0.01),
        ("110,go", 0.01),
        ("110,go,", 0.01),
        ("go", 0.02),
        ("MSG,go", 0.02),
        (",go,", 0.02),
        ("MSG,99999,go", 0.02),
    ],
)
def test_a_row_of_text_is_a_message(read, warned, row, time_s):
    contents = read(f"t,x,y\n100,250,250\n{row}\n120,,\n140,755,50\n", **IN_MS)
    assert_expected(contents)
    assert contents.messages == [(pytest.approx(time_s), "go", 1)]
    assert not warned()


@pytest.mark.parametrize(
    "row", ["110,25o,250", "11o0,250,250", ",250,250", ",250,", "110,#DIV/0!,#DIV/0!"]
)
def test_a_damaged_sample_does_not_pass_for_text(read, warned, row):
    try:
        read(f"t,x,y\n100,250,250\n{row}\n120,,\n", **IN_MS)
    except GazecastError as error:
        complaints = [str(error)]
    else:
        complaints = warned()
    assert "line 3" in complaints[0]


def test_a_column_of_words_is_named(read):
    with pytest.raises(GazecastError, match="line 2: x is 'left'"):
        read("t,x,y\n100,left,up\n120,right,up\n", **IN_MS)


def test_the_screen_is_taken_from_the_table(read):
    options = IN_MS | {"geometry": Geometry()}
    assert_expected(
        read("Screen resolution: 1000x500\nt,x,y\n0,250,250\n20,,\n40,755,50", **options)
    )
    table = "t,x,y,screen_width,screen_height\n0,250,250,1000,500\n"
    assert read(table, **options).gaze.x[0] == 0.25


def test_thousands_points_are_told_by_the_whole_numbers_beside_them(read):
    assert read("t;x;y\n0;983;5\n20;1.017;5\n", **IN_MS).gaze.x.tolist() == [0.983, 1.017]


@given(st.lists(st.integers(4, 30), min_size=2, max_size=5), st.integers(0, 10**6))
def test_restarting_clocks_are_joined_in_the_files_order(tmp_path_factory, lengths, first_ms):
    runs = [range(first_ms, first_ms + 4 * length, 4) for length in lengths]
    path = tmp_path_factory.getbasetemp() / "restarts.csv"
    path.write_text(timed(itertools.chain(*runs)))
    gaze = read_recording(path, ReadOptions(**IN_MS))
    assert (np.diff(gaze.x) > 0).all()
    assert gaze.time_s[-1] == pytest.approx(0.004 * sum(lengths) + 0.996 * len(runs) - 1)
    assert len(read_recording(path, ReadOptions(**IN_MS, trial="2"))) == lengths[1]


@pytest.mark.parametrize("stray", [[0], [99999], [0, 0, 0, 0], [5, 6], [99998, 99999]])
def test_stray_times_are_not_a_restart(read, stray):
    with pytest.raises(GazecastError, match="backwards"):
        read(timed([*range(5000, 5100, 20), *stray, *range(5100, 5200, 20)]), **IN_MS)


@pytest.mark.parametrize(
    ("unit", "origin", "x", "y"),
    [
        ("mm", None, 300, 50),
        ("cm", "centre-y-up", 10, 5),
        ("norm", None, 0.5, 0.5),
        ("height", None, 0.5, 0.25),
        ("deg", "centre-y-down", math.degrees(math.atan(0.5)), -math.degrees(math.atan(0.25))),
        (
            "deg",
            "top-left",
            45 + math.degrees(math.atan(0.5)),
            math.degrees(math.atan(0.5) - math.atan(0.25)),
        ),
    ],
)
def test_units(read, unit, origin, x, y):
    geometry = Geometry((1000, 500), (400, 200), 200)
    options = IN_MS | {"gaze_unit": unit, "origin": origin, "geometry": geometry}
    assert columns(read(f"t,x,y\n0,{x},{y}\n", **options))[1:, 0] == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize(("good", "bad"), [("1.000", "0.000"), ("1", "-1"), ("WAHR", "FALSCH")])
def test_spellings_of_validity(read, good, bad):
    table = f"t,x,y,ok\n0,250,250,{good}\n20,9,8,{bad}\n40,755,50,{good}\n"
    assert_expected(read(table, **IN_MS, valid_column="ok"))


@pytest.mark.parametrize("block_lines", [1, 2, 3, 100])
def test_a_label_that_stays_is_one_message(read, monkeypatch, block_lines):
    monkeypatch.setattr("gazecast_trackers.recordings.table._BLOCK_LINES", block_lines)
    rows = (f"{20 * row},1,2,{label}\n" for row, label in enumerate(" aaaa abbb"))
    assert texts(read("t,x,y,Event\n" + "".join(rows), **IN_MS)) == ["a", "a", "b"]


def test_a_gzip_file_may_unpack_only_so_far(read, monkeypatch):
    monkeypatch.setattr(text, "_ALWAYS_UNPACKED_BYTES", 1000)
    assert len(read(gzip.compress(timed(range(2000)).encode()), **IN_MS).gaze) == 2000
    with pytest.raises(GazecastError, match="unpacks to over"):
        read(gzip.compress(b"time_s,x,y\n" + b"0,0.5,0.5\n" * 200_000))


@pytest.mark.parametrize("mark", ".,")
def test_pixels_are_never_all_below_ten(read, mark):
    table = f"t;x;y\n0;1{mark}134;350\n20;1{mark}017;351\n"
    assert read(table, **IN_MS).gaze.x.tolist() == [1.134, 1.017]


def test_a_spreadsheets_empty_rows_around_a_table_without_time_do_not_count(read):
    table = "My study,\n,\n250,250\n,\n755,50\n,\n,\n"
    assert_expected(read(table, **TXY | {"columns": ("1", "2"), "rate_hz": 50}))


def test_a_message_in_the_western_code_page(read):
    assert texts(read("t,x,y\n0,1,2\nMSG,Größe\n".encode("cp1252"), **IN_MS)) == ["Größe"]
