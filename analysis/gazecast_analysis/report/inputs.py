"""Recognises what a report is given, by content."""

import csv
import itertools
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from gazecast.codecs.registry import CODECS, is_own_file
from gazecast.errors import InputError
from gazecast.feedback.stages import TIMING_COLUMNS
from gazecast_analysis.results import VERSION, Quality, QualitySet, Run
from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.table import SEPARATORS, split
from gazecast_trackers.recordings.text import open_lines

KEPT_FILES = {
    "save": "stream.mp4",
    "summary": "summary.json",
    "timings": "timings.csv",
    "record": "gaze.csv",
}
"""What `view --keep` puts in its folder."""
MAX_JSON_CHARS = 64 << 20

Timings = dict[str, NDArray[np.float64]]
"""The columns of a timings file, by name."""


class Percentiles(Struct):
    """A median and a 95th percentile."""

    p50: float | None
    p95: float | None


class Summary(Struct):
    """The part of a viewer's summary that a report shows."""

    width: int
    height: int
    seconds: float
    frames_shown: int
    frames_skipped: int
    fps: float
    kbps: float
    delay_ms: Percentiles
    stages_ms: dict[str, Percentiles]
    aegc: float | None
    aprg: float | None
    radius_deg: float | None


@dataclass
class Stream:
    """What was kept of one viewing. It has a `name` once it has anything but gaze."""

    name: str = ""
    summary: Summary | None = None
    timings: Timings | None = None
    video: Path | None = None
    gaze: list[Path] = field(default_factory=list)


@dataclass
class Inputs:
    """Everything that a report was given, sorted by kind."""

    streams: list[Stream] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    qualities: list[Quality | QualitySet] = field(default_factory=list)
    gaze: list[Path] = field(default_factory=list)
    """Recordings that belong to no stream."""
    files: list[Path] = field(default_factory=list)
    """All that the report may read."""
    found: dict[str, Path] = field(default_factory=dict)
    """Files that results name, where they still exist."""


def gather(paths: Iterable[Path]) -> Inputs:
    """Sort files by their content, and read all but video and gaze.

    A folder is one stream, and so are all loose files of a stream together. Raises `InputError`
    for a file that is damaged or of a later version.
    """
    inputs = Inputs()
    loose = Stream()
    for path in paths:
        if not path.is_dir():
            _take(path, inputs, loose)
            continue
        kept = _kept_files(path)
        if not kept:
            raise InputError(f"{path} holds no recorded stream; `gazecast view --keep` makes one")
        inputs.streams.append(Stream(str(path)))
        for file in kept:
            _take(file, inputs, inputs.streams[-1])
    if loose.name:
        inputs.streams.append(loose)
    else:
        inputs.gaze = loose.gaze
    return inputs


def _kept_files(folder: Path) -> list[Path]:
    """Those that are there. The video's suffix depends on its codec."""
    files = [folder / name for name in KEPT_FILES.values()]
    video = folder / KEPT_FILES["save"]
    files += [video.with_suffix(codec.suffix) for codec in CODECS.values()]
    return [file for file in dict.fromkeys(files) if file.is_file()]


def _take(path: Path, inputs: Inputs, stream: Stream) -> None:
    """Add one file to `stream` if it is part of one, and otherwise to `inputs`."""
    inputs.files.append(path)
    if is_own_file(path) or _is_mp4(path):
        _give(stream, "video", path, path)
        return
    with open_lines(path, "input") as lines:
        first = next(filter(str.strip, lines), "")
        if first.lstrip().startswith(("{", "[")):
            summary = _read_json(path, first, lines, inputs)
            if summary is not None:
                _give(stream, "summary", summary, path)
            return
        heading = _timings_heading(itertools.chain([first], lines))
        if heading is None:
            stream.gaze.append(path)
        else:
            _give(stream, "timings", _read_timings(path, heading, lines), path)


def _give(stream: Stream, role: str, part: object, path: Path) -> None:
    if getattr(stream, role) is not None:
        raise InputError(f"{path} is a second {role} file; give each stream as a folder")
    setattr(stream, role, part)
    stream.name = stream.name or str(path)


def _is_mp4(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(8)[4:] == b"ftyp"
    except OSError:
        return False


def _read_json(path: Path, first: str, rest: Iterable[str], inputs: Inputs) -> Summary | None:
    """Results go into `inputs`, and a summary is returned."""
    parts = [first]
    size = 0
    for line in rest:
        size += len(line)
        if size > MAX_JSON_CHARS:
            raise InputError(f"{path} is over {MAX_JSON_CHARS >> 20} MB, too large for a report")
        parts.append(line)
    try:
        content = json.loads("".join(parts), parse_float=_finite, parse_constant=_finite)
        top = content[0] if isinstance(content, list) and content else content
        if not isinstance(top, dict) or "version" not in top:
            raise ValueError("it has no version")
        if top["version"] != VERSION:
            raise InputError(f"{path} is not in version {VERSION} of its format; upgrade gazecast")
        if isinstance(content, list):
            runs = msgspec.convert(content, list[Run])
            inputs.runs += runs
            names = [run.file for run in runs]
        elif "frames_shown" in content:
            return msgspec.convert(content, Summary)
        elif "tests" in content:
            inputs.qualities.append(msgspec.convert(content, QualitySet))
            names = []
        else:
            quality = msgspec.convert(content, Quality)
            inputs.qualities.append(quality)
            names = [quality.reference, quality.test]
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not the JSON of a summary, an evaluation or a quality run ({error})"
        ) from error
    _look_for(names, path.parent, inputs)
    return None


def _look_for(names: Iterable[str], folder: Path, inputs: Inputs) -> None:
    """Find files that a result in `folder` names: as they were named, or beside it."""
    for name in names:
        for place in (Path(name), folder / name, folder / Path(name).name):
            if name not in inputs.found and _exists(place):
                inputs.found[name] = place
                inputs.files.append(place)


def _finite(text: str) -> float:
    number = float(text)
    if not abs(number) < 1e15:
        raise ValueError(f"{text} is out of range")
    return number


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _timings_heading(lines: Iterable[str]) -> str | None:
    """The heading, if these are timings. A spreadsheet may have put a title above it."""
    top = itertools.islice(lines, 20)
    return next((line for line in top if re.search("shown[ _]?s", line, re.IGNORECASE)), None)


def _read_timings(path: Path, heading: str, lines: Iterable[str]) -> Timings:
    separator = max(SEPARATORS[:-1], key=heading.count)
    keys = list(map(cells.key, split(heading, separator)))
    missing = [name for name in TIMING_COLUMNS if cells.key(name) not in keys]
    if missing:
        raise InputError(f"{path} has no column {missing[0]}; `view --timings` writes such files")
    places = [keys.index(cells.key(name)) for name in TIMING_COLUMNS]
    rows = []
    mark = None
    try:
        for row in csv.reader(lines, delimiter=separator):
            if any(map(cells.clean, row)):
                mark = mark or cells.decimal_mark(row)
                rows.append([cells.number(row[place], mark) for place in places])
    except (ValueError, IndexError, csv.Error) as error:
        raise InputError(f"{path} is damaged: row {len(rows) + 1} is not all numbers") from error
    values = np.array(rows).reshape(-1, len(places))
    timings = dict(zip(TIMING_COLUMNS, values.T, strict=True))
    needed = np.delete(values, TIMING_COLUMNS.index("radius_deg"), 1)
    if not (abs(needed) < 1e15).all() or (np.diff(timings["shown_s"]) < 0).any():
        raise InputError(f"{path} is damaged: a value is missing, or time runs backwards")
    timings["radius_deg"][np.isinf(timings["radius_deg"])] = math.nan
    return timings
