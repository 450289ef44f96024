"""Excel workbooks. A sheet is turned into lines of text, and then read like any other table."""

import datetime
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from gazecast_trackers.recordings.export import Export, FormatError
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.recordings.tabular import HEAD_LINES, find_table, read_table, unknown_table
from gazecast_trackers.recordings.text import unpack_limit

# The library holds a whole sheet in memory, at 32 bytes a cell, whether it is filled or not.
MAX_CELLS = 60_000_000
MAX_UNPACKED_BYTES = 2_000_000_000

_CURE = "save the gaze as CSV"
_SCAN_BYTES = 1 << 22
_CELL_COLUMN = re.compile(rb"""r\s*=\s*["']([A-Za-z]+)\d""")
_CELL_ROW = re.compile(rb"""r\s*=\s*["'][A-Za-z]*(\d{1,12})""")
_BREAKS = str.maketrans('\t\n\r"', "   '")


def read_workbook(path: Path, options: ReadOptions) -> Export:
    """Read the sheet that `options` names, or else the first that holds gaze."""
    try:
        _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            return _read_sheets(workbook, options)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,  # Among other things, a password.
        UnicodeError,
        CalamineError,
    ) as error:
        raise FormatError(f"it is a damaged workbook or archive; {_CURE}") from error


def _read_sheets(workbook: CalamineWorkbook, options: ReadOptions) -> Export:
    export = None
    first_name = ""
    refusal = None
    for name in _sheet_names(workbook, options.sheet):
        lines = _lines(workbook, name)
        try:
            found = find_table(list(itertools.islice(lines, HEAD_LINES)), options)
        except FormatError as error:  # Such as a sheet of fixations before that of samples.
            refusal = refusal or error
            continue
        if found is None:
            continue
        if export is not None:
            export.warnings.append(
                f"only its sheet {first_name!r} was read, though {name!r} holds gaze too; "
                "pick one with --sheet"
            )
            break
        export = read_table(found, lines, options)
        first_name = name
    if export is None:
        raise refusal or unknown_table(options)
    return export


def _sheet_names(workbook: CalamineWorkbook, wanted: str | None) -> list[str]:
    names = workbook.sheet_names
    if wanted is None:
        return names
    matching = [name for name in names if name.casefold() == wanted.casefold()]
    if not matching and wanted.isdecimal() and 0 < int(wanted) <= len(names):
        matching = [names[int(wanted) - 1]]
    if not matching:
        raise FormatError(f"it has no sheet {wanted!r}; choose from {', '.join(map(repr, names))}")
    return matching


def _lines(workbook: CalamineWorkbook, name: str) -> Iterator[str]:
    sheet = workbook.get_sheet_by_name(name)
    if sheet.start is None:
        return
    # Rows come without the empty columns to their left, which a column's number must count.
    margin = "\t" * sheet.start[1]
    for row in sheet.iter_rows():
        if sheet.width == 1 and isinstance(row[0], str):
            yield f"{row[0]}\n"  # A CSV file that the spreadsheet did not split into cells.
        else:
            yield margin + _line(row)


def _line(row: Sequence[object]) -> str:
    texts = []
    for cell in row:
        if isinstance(cell, str):
            texts.append(cell.translate(_BREAKS))
        elif isinstance(cell, float):
            texts.append(_number_text(cell))
        elif isinstance(cell, datetime.timedelta):
            texts.append(
                f"{cell.days} days {datetime.timedelta(0, cell.seconds, cell.microseconds)}"
            )
        elif type(cell) is datetime.date:  # How a date and time comes at the stroke of midnight.
            texts.append(f"{cell} 00:00:00")
        else:
            texts.append(str(cell))
    return "\t".join(texts) + "\n"


def _number_text(number: float) -> str:
    """Never with three decimals, which could be taken for thousands."""
    text = repr(number).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." else text


def _check_size(path: Path) -> None:
    """Raise `FormatError` unless this is a workbook that fits in memory."""
    max_bytes = min(unpack_limit(path), MAX_UNPACKED_BYTES)
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if not any(member.filename.lower().endswith("workbook.xml") for member in members):
            raise FormatError(f"it is an archive, or a workbook that is not .xlsx; {_CURE}")
        if sum(member.file_size for member in members) > max_bytes:
            raise FormatError(
                f"it unpacks to over {max_bytes / 1e6:.0f} MB, "
                f"the limit for a workbook of its size; {_CURE}"
            )
        for member in members:
            # Reading to the end also proves the stated size, by the checksum.
            if _cells_spanned(archive, member) > MAX_CELLS:
                raise FormatError(f"a sheet in it spans over {MAX_CELLS} cells; {_CURE}")


def _cells_spanned(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """From A1 to the furthest row and column that any cell names."""
    columns = 0
    rows = 0
    in_cells = False
    overlap = b""
    with archive.open(member) as file:
        while data := file.read(_SCAN_BYTES):
            text = overlap + data
            overlap = data[-64:]
            in_cells = in_cells or b"sheetData" in text
            if in_cells:
                names = set(_CELL_COLUMN.findall(text))
                columns = max([columns, *map(_column_number, names)])
                rows = max([rows, *map(int, set(_CELL_ROW.findall(text)))])
    return columns * rows


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + letter - ord("A") + 1
    return number
