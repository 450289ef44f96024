"""Reads chosen columns of a delimited table: fast where rows are regular, with care where not."""

import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gazecast_trackers.recordings.header import split
from gazecast_trackers.recordings.rows import (
    MESSAGE_WORD,
    SWAP_MARKS,
    Block,
    RowReader,
    Table,
    has_open_quote,
)

__all__ = ["SEPARATORS", "blocks", "split"]

SEPARATORS = ",\t;| "

_BLOCK_LINES = 2048
_MAX_CELL_LINES = 100
_TOTAL = re.compile(r'"?(total|sum|mean|average)"?[,;|\t]', re.IGNORECASE)


def blocks(
    table: Table, careful: RowReader, lines: Iterator[str], lines_above: int
) -> Iterator[Block]:
    """Read the lines below the header. Those that numpy cannot are left to `careful`."""
    line_number = lines_above
    while block := list(itertools.islice(lines, _BLOCK_LINES)):
        if has_open_quote("".join(block)):
            for line in itertools.islice(lines, _MAX_CELL_LINES):
                block.append(line)  # A quoted cell may run over several lines.
                if has_open_quote(line):
                    break
        _blank_trimmings(table, block, first=line_number == lines_above)
        yield _read_regular(table, block) or careful.read(block, line_number)
        line_number += len(block)


def _blank_trimmings(table: Table, lines: list[str], *, first: bool) -> None:
    """Blank out a row of units below the header, and a row of totals or half a row at the foot."""
    if first and table.strict and not any(map(str.isdigit, lines[0])):
        lines[0] = "\n"
    # If the row above starts the same way, the word is somebody's label.
    if [bool(_TOTAL.match(line)) for line in lines[-2:]] == [False, True]:
        lines[-1] = "\n"
    if not table.strict and not lines[-1].endswith("\n"):
        last_row = split(lines[-1], table.separator)
        ends_in_a_number = re.search(r"(^|[\s,;|])[-\d.]*$", lines[-1])
        if len(last_row) <= max(table.numeric, default=0) and ends_in_a_number:
            lines[-1] = "\n"  # The program that wrote it was stopped in mid-sample.


def _read_regular(table: Table, lines: list[str]) -> Block | None:
    """None unless every line is a row with plain numbers or empty cells where they belong."""
    text = "".join(lines)
    if table.stamped or (not table.strict and MESSAGE_WORD[0] in text and MESSAGE_WORD in text):
        return None
    if table.may_clash and text.count(",") > len(lines) * (len(table.names) - 1):
        return None
    if table.separator != " ":
        text = _with_nan_for(text, "", table.separator)
        if table.missing is not None:
            text = _with_nan_for(text, table.missing, table.separator)
    if "/" in text:  # One character is found many times faster than three.
        text = text.replace("n/a", "nan")
    if table.decimal == "comma":
        if table.separator == ",":
            return None
        text = text.translate(SWAP_MARKS)
    columns = table.numeric if table.time is None else [table.time, *table.numeric]
    try:
        numbers = _load(text.split("\n"), table.separator, columns, np.float64)
        texts = np.empty((len(lines), 0), object)
        if table.textual:
            texts = _load(lines, table.separator, table.textual, object)
    except (ValueError, UserWarning):
        return None
    if table.time is None:
        numbers = np.insert(numbers, 0, 0, axis=1)
    regular = len(numbers) == len(texts) == len(lines) and np.isfinite(numbers[:, 0]).all()
    return table.block(numbers, texts, []) if regular and not has_open_quote(text) else None


def _with_nan_for(text: str, cell: str, separator: str) -> str:
    missing = f"{separator}{cell}{separator}"
    filled = f"{separator}nan{separator}"
    once = text.replace(missing, filled)
    if len(once) > len(text):  # Neighbours share a separator, so one pass fills every other.
        text = once.replace(missing, filled)
    return text.replace(f"{separator}{cell}\n", f"{separator}nan\n")


def _load(lines: list[str], separator: str, columns: list[int], kind: type) -> NDArray[Any]:
    with warnings.catch_warnings(action="error"):
        delimiter = None if separator == " " else separator
        return np.loadtxt(lines, kind, None, delimiter, usecols=columns, ndmin=2, quotechar='"')
