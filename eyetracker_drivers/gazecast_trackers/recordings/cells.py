"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

_MISSING = frozenset(("", ".", "-", "na", "n/a", "#n/a", "#nv", "null", "none"))
# How older Windows programs, E-Prime among them, print NaN.
_WINDOWS_NAN = re.compile(r"-?1[.,]#(ind|qnan|inf)\d*|-?nan\(ind\)")
# A number whose mark could be a separator of thousands.
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d*)?")
_DECIMAL = re.compile(r"[-+]?[\d.,]*([.,])\d+(e[-+]?\d+)?", re.IGNORECASE)
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")
_TENS_WITH_MARK = re.compile(r"[-+]?\d{2,}[.,]")
_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK_NAMES = {".": "comma", ",": "point"}


def clean(cell: str) -> str:
    """Without padding, invisible marks and look-alike characters."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        cell = "".join(char for char in cell if unicodedata.category(char) != "Cf")
    return cell.strip(" \t\r\n\x1a")


def key(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    name = clean(name).lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"[\W_]+", "", name)


def comparable(text: str) -> str:
    """A message or a name, in a form that is the same however a user types it."""
    return " ".join(clean(text).casefold().split())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """`point` or `comma`, from the first cell that can be read in only one way."""
    for cell in map(clean, cells):
        found = _DECIMAL.fullmatch(cell)
        if found is None:
            continue
        mark = found[1]
        could_be_thousands = _GROUPED[mark].fullmatch(cell)
        if cell.count(mark) == 1 and not could_be_thousands:
            return _MARK_NAMES[mark]
        if cell.count(mark) > 1 and could_be_thousands:
            return _OTHER_MARK_NAMES[mark]
    return None


def decimal_mark_of_whole_numbers(column: Sequence[str]) -> str | None:
    """`point` or `comma`: the mark that these cells do not use to separate thousands."""
    for mark, grouped in _GROUPED.items():
        if any(grouped.fullmatch(clean(cell)) for cell in column):
            return _OTHER_MARK_NAMES[mark]
    return None


def are_whole_numbers(column: Sequence[str], *, pixels: bool) -> bool:
    """Whether a cell such as 1.017 in this column must mean 1017.

    Gaze does not keep below ten `pixels`. Any other column must also have a cell such as 983.
    """
    if pixels:
        return not any(_TENS_WITH_MARK.match(cell) for cell in column)
    return any(_HUNDREDS.fullmatch(cell) for cell in column)


def number(cell: str, decimal: str | None) -> float:
    """NaN for a missing value. Raises `ValueError` with the reason for anything else unclear."""
    text = clean(cell).lstrip("'").lower()
    if text in _MISSING:
        return math.nan
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+\d.,]", "", text)
    thousands = "." if decimal == "comma" else ","
    if _GROUPED[thousands].fullmatch(text):
        if decimal is None and "." not in text and text.count(",") == 1:
            raise ValueError("could have a decimal or a thousands comma; say which with --decimal")
        text = text.replace(thousands, "")
    try:
        if "_" not in text:
            return float(text.replace(",", "."))
    except ValueError:
        if _WINDOWS_NAN.fullmatch(text):
            return math.nan
    raise ValueError("is not a number")


def rough_number(cell: str) -> float | None:
    """For judging a cell before the decimal mark is known: NaN if missing, None if it is text."""
    for decimal in _MARK_NAMES.values():
        try:
            return number(cell, decimal)
        except ValueError:
            continue
    return None
