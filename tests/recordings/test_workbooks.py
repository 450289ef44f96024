"""Workbooks, written here by another library than the one that reads them."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from gazecast import GazecastError
from gazecast_trackers.recordings import text
from tests.support.recordings import SCREEN, WITH_SCREEN, assert_expected

EPOCH = datetime.datetime(2026, 1, 4)
GAZE = [["time_s", "x", "y"], [0, 0.25, 0.5], [0.02], [0.04, 0.755, 0.1]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def edited(content, old, new):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return saved.getvalue()


def typed(cell):
    try:
        return cell if cell == "nan" else float(cell)
    except ValueError:
        return cell or None


@pytest.mark.parametrize("log", WITH_SCREEN)
def test_a_log_that_was_opened_and_saved_in_a_spreadsheet(read, log):
    rows = [list(map(typed, line.split("|"))) for line in WITH_SCREEN[log].splitlines()]
    assert_expected(read(workbook(data=rows)))


@pytest.mark.parametrize(
    "rows",
    [
        [["My study"], [], *([None, *row] for row in GAZE)],
        [[str(cell).replace(".", ",") for cell in row] for row in GAZE],
        [[",".join(map(str, row))] for row in GAZE],
    ],
    ids=["titled and indented", "numbers as text", "all in one column"],
)
def test_shapes_of_a_sheet(read, rows):
    assert_expected(read(workbook(empty=[], notes=[["a", "b", "c"]], data=rows)))


@pytest.mark.parametrize(
    "kind", [lambda moment: moment, datetime.datetime.time, lambda moment: moment - EPOCH]
)
def test_cells_of_date_and_time_and_columns_by_number(read, kind):
    start = datetime.datetime(2026, 1, 5, 23, 59, 59, 980_000)
    moments = [kind(start + datetime.timedelta(milliseconds=ms)) for ms in (0, 20, 40)]
    rows = [[None, moment, *row[1:]] for moment, row in zip(moments, GAZE[1:], strict=True)]
    assert_expected(read(workbook(data=rows), columns=("2", "3", "4"), gaze_unit="fraction"))


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_a_number_is_never_taken_for_thousands_but_a_text_may_be(read, decimal):
    options = {"geometry": SCREEN, "gaze_unit": "px", "decimal": decimal}
    assert read(workbook(data=[GAZE[0], [0, 1.125, 300]]), **options).gaze.x[0] == 0.001125
    assert read(workbook(data=[GAZE[0], [0, "1.125", 300]]), **options).gaze.x[0] == 1.125


def test_one_of_several_sheets(read, warned):
    content = workbook(first=GAZE[:2], second=GAZE)
    assert_expected(read(content, sheet="Second"))
    assert not warned()
    assert len(read(content).gaze) == 1
    assert "--sheet" in warned()[0]
    with pytest.raises(GazecastError, match="choose from 'first', 'second'"):
        read(content, sheet="third")


def test_a_bad_cell_is_named_with_its_row(read):
    with pytest.raises(GazecastError, match="line 5: x is 'left'"):
        read(workbook(data=[[], [], *GAZE[:2], [1, "left", 2]]))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'r="C4"', b'r="XFD1000000"', "spans over"),
        (b"<sheetData>", b"<sheetData>" + b" " * 4_000_000, "unpacks to over"),
        (b"</sheetData>", b"<row><c r=", "damaged"),
    ],
    ids=["a far cell", "a bomb", "broken"],
)
def test_what_would_fill_memory_or_is_broken_is_refused(read, monkeypatch, old, new, cause):
    monkeypatch.setattr(text, "_ALWAYS_UNPACKED_BYTES", 1000)
    with pytest.raises(GazecastError, match=cause):
        read(edited(workbook(data=GAZE), old, new), geometry=SCREEN)


def test_a_cut_off_workbook_is_one_error(read):
    with pytest.raises(GazecastError, match="damaged"):
        read(workbook(data=GAZE)[:-100])
