"""Numbered still pictures, named as FFmpeg names them: `f%03d.png` is f001.png, f002.png, ..."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from gazecast.errors import InputError

_PATTERN = re.compile(r"(?P<before>.*)%(?P<digits>\d{0,2})d(?P<after>.*)")


@dataclass(frozen=True)
class Stills:
    """An unbroken run of numbered files."""

    pattern: str
    """Their whole path for FFmpeg, in which any other per cent sign is doubled."""
    first_number: int
    files: list[Path]


def find_stills(path: Path) -> Stills | None:
    """The files that a pattern names, from the lowest number on. None if `path` is no pattern.

    Raises `InputError` if there are none, or if one is missing: all after it would come too early.
    """
    parts = _PATTERN.fullmatch(path.name)
    if parts is None or os.path.lexists(path):
        return None
    before = parts["before"]
    after = parts["after"]
    digits = int(parts["digits"] or 1)

    def file_numbered(number: int) -> Path:
        return path.with_name(f"{before}{number:0{digits}d}{after}")

    try:
        siblings = list(path.parent.iterdir())
    except OSError as error:
        raise InputError(f"cannot read the folder of {path}: {error.strerror}") from error
    numbers = set()
    for file in siblings:
        number = file.name.removeprefix(before).removesuffix(after)
        if number.isdecimal() and file == file_numbered(int(number)):
            numbers.add(int(number))
    if not numbers:
        example = file_numbered(1).name
        raise InputError(f"cannot read the stills {path}: there is no such file as {example}")
    run = range(min(numbers), min(numbers) + len(numbers))
    for expected in run:
        if expected not in numbers:
            missing = file_numbered(expected).name
            raise InputError(f"{missing} is missing from {path}; add it, or number the rest anew")
    start = os.path.join(path.parent, before)  # noqa: PTH118 (`before` may be empty)
    pattern = f"{start.replace('%', '%%')}%0{digits}d{after.replace('%', '%%')}"
    return Stills(pattern, run.start, [file_numbered(number) for number in run])


def files_of(path: Path) -> list[Path]:
    """Every file that the name of a video stands for."""
    stills = find_stills(path)
    return [path] if stills is None else stills.files
