"""EyeLink's text format, as edf2asc writes it."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from gazecast_trackers.recordings import stated
from gazecast_trackers.recordings.export import (
    Export,
    Floats,
    FormatError,
    Message,
    Part,
    refuse_column_flags,
)
from gazecast_trackers.recordings.options import ReadOptions

# What EyeLink's own software uses for a missing coordinate.
LOST_VALUES = (1e8, -32768.0)

_SIGNATURE = re.compile(r"\W?\*\* (CONVERTED FROM|TYPE: EDF)", re.IGNORECASE)
_OWN_LINE = re.compile(
    r"START\s+\d+\s+(LEFT|RIGHT)|[SE](FIX|SACC|BLINK)\s+[LR]\s+\d"
    r"|MSG\s+\d+\s+(GAZE_COORDS|DISPLAY_COORDS|RECCFG|!CAL|!MODE)",
    re.IGNORECASE,
)
_FIRST_LINE = re.compile(r"(MSG|START)\s+\d+([.,]\d+)?\s", re.IGNORECASE)
_VALUE = r"\s+(?:-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|\.(?!\S)|nan)"
# Time, at least x, y and the pupil, and a warning flag for each thing that can go wrong.
_SAMPLE = re.compile(
    rf"\d+(?:[.,]\d+)?(?:{_VALUE}){{3,}}(?:\s*(?P<flags>[.ICR]{{5}}|[.ICR]{{3}})(?!\S).*)?\s*",
    re.IGNORECASE,
)
# Sample lines, and only they, start with a digit while a block is being recorded.
_OTHER_LINE = re.compile(r"\n(?![0-9])([^\n]*)")
_LAYOUT_WORDS = ("START", "END", "SAMPLES", "PRESCALER")
_MESSAGE = re.compile(r"\S+\s+(\d+(?:[.,]\d+)?)\s+(?:(-?\d+)\s+(?=[^\d\s]))?(.*)")
_BEFORE_NUMBERS = re.compile(r"!CAL.*[:=)]")
_BLOCK_LINES = 4096
_MAX_EYES_APART_PX = 200
_NOT_GAZE = {
    "HREF": "head-referenced (HREF) angles",
    "PUPIL": "the pupil's position in the camera",
    "RAW": "the pupil's position in the camera",
}


def has_asc_heading(head: list[str]) -> bool:
    """Whether a file's first lines say that edf2asc wrote it."""
    return any(_SIGNATURE.match(line) for line in head[:30])


def looks_like_asc(head: list[str], name: str) -> bool:
    """For a file without that heading: whether its first lines, or they and its name, are ASC's."""
    lines = [line for line in head if line.strip()]
    if _FIRST_LINE.match(lines[0]) or any(map(_OWN_LINE.match, lines)):
        return True
    samples = [found for found in map(_SAMPLE.fullmatch, lines) if found]
    if len(samples) <= len(lines) / 2:
        return False
    return samples[0]["flags"] is not None or name.lower().endswith((".asc", ".asc.gz"))


def read_asc(lines: Iterator[str], options: ReadOptions, name: str = "EyeLink ASC") -> Export:
    """Each START ... END block is a trial, named by the TRIALID before it."""
    refuse_column_flags(options, f"an {name} file")
    export = Export(name, ("ms",), "px", lost_values=LOST_VALUES)
    export.take_lost_value(options)
    reader = _Reader(export)
    previous: list[str] = []
    while block := list(itertools.islice(lines, _BLOCK_LINES)):
        last = block[-1]
        if last[:1].isdigit() and not last.endswith("\n") and not _is_whole(previous + block):
            block.pop()
        reader.feed("\n" + "".join(block).rstrip("\n"))
        previous = block
    if not len(export):
        raise FormatError("it has no samples; convert the EDF again without edf2asc's -e or -ns")
    return export


def _is_whole(lines: list[str]) -> bool:
    """Whether the last line, a sample without a line end, is as complete as the one before it."""
    fields = lines[-1].split()
    for line in reversed(lines[:-1]):
        if line.upper().startswith("START"):
            break
        if line[:1].isdigit():
            model = line.split()
            return len(fields) == len(model) and _ending(fields[-1]) == _ending(model[-1])
    found = _SAMPLE.fullmatch(lines[-1])
    return found is not None and found["flags"] is not None


def _ending(field: str) -> int:
    """The length of what follows a number's whole part: its decimals, or a field of flags."""
    return len(field.lstrip("-0123456789"))


def _count_eyes(lines: list[str]) -> int:
    """For samples that no START line describes. 0 if the lines are not samples."""
    samples = [found for found in map(_SAMPLE.fullmatch, lines) if found]
    if not samples:
        return 0
    if samples[0]["flags"] is not None:
        return 2 if len(samples[0]["flags"]) == 5 else 1
    # After the first eye may come its speed or the resolution, which are far from its position.
    votes = 0
    for found in samples:
        fields = found[0].split()
        if len(fields) < 7:
            return 1
        if "." not in (fields[1], fields[2], fields[4], fields[5]):
            apart_px = max(abs(_number(fields[at]) - _number(fields[at + 3])) for at in (1, 2))
            votes += 1 if apart_px < _MAX_EYES_APART_PX else -1
    return 2 if votes >= 0 else 1


class _Reader:
    def __init__(self, export: Export) -> None:
        self._export = export
        self._eyes = 0
        """0 outside a block."""
        self._prescaler = 1.0
        self._half_ms = False
        self._trial_name: str | None = None
        self._previous_ms = -1.0
        self._waiting: list[str] = []
        self._rows = 0
        """Samples so far, with those that are waiting."""

    def feed(self, text: str) -> None:
        """`text` is whole lines, each with a line break before it."""
        pieces = _OTHER_LINE.split(text)
        for samples, line in itertools.zip_longest(pieces[::2], pieces[1::2], fillvalue=""):
            # With -s, edf2asc writes samples alone. A calibration's numbers look much like them.
            if samples and not (self._eyes or self._export.trials or self._is_calibrating()):
                self._eyes = _count_eyes(samples.split("\n"))
                self._export.whole_ms = self._eyes > 0
            if samples and self._eyes:
                self._waiting.append(samples)
                self._rows += samples.count("\n")
            words = line.upper().split() or [""]
            # Not at a message too: many experiments write one for each frame.
            if words[0] in _LAYOUT_WORDS:
                self._flush()
            try:
                self._take(words, line)
            except (ValueError, IndexError, OverflowError):
                raise FormatError(f"cannot read the line {line[:60]!r}") from None
        self._flush()

    def _is_calibrating(self) -> bool:
        """Whether the last message announces lines of numbers."""
        messages = self._export.messages
        return bool(messages) and _BEFORE_NUMBERS.fullmatch(messages[-1].text) is not None

    def _take(self, words: list[str], line: str) -> None:
        export = self._export
        match words[0]:
            case "MSG":
                self._take_message(line)
            case "START":
                self._eyes = _eyes_named(words) or 1
                name = self._trial_name or str(len(export.trials) + 1)
                export.trials.append(Part(name, len(export)))
                self._trial_name = None
            case "END":
                self._eyes = 0
            case "PRESCALER":
                self._prescaler = _number(words[1]) or 1.0
            case "SAMPLES":
                if words[1] in _NOT_GAZE:
                    raise FormatError(
                        f"its samples are {_NOT_GAZE[words[1]]}, not positions on the screen; "
                        "convert the EDF again with edf2asc -sg"
                    )
                self._eyes = _eyes_named(words) or self._eyes
                rate = words[words.index("RATE") + 1] if "RATE" in words else "0"
                self._half_ms = _number(rate) > 1000

    def _take_message(self, line: str) -> None:
        found = _MESSAGE.match(line.strip())
        if found is None:
            return
        # A number before the text says how long before the message the event happened.
        time_ms = _number(found[1]) - int(found[2] or 0)
        text = found[3].strip()
        self._export.add_message(Message(time_ms, text, self._rows))
        word, *values = text.replace("=", " ").split() or [""]
        word = word.upper()
        if word == "TRIALID":
            self._trial_name = " ".join(values)
        elif word == "GAZE_COORDS" or (word == "DISPLAY_COORDS" and not self._rows):
            grid = stated.grid_in(text, self._rows)
            if grid is not None:
                self._export.add_grid(grid)

    def _flush(self) -> None:
        if not self._waiting:
            return
        text = "".join(self._waiting).replace("\t", " ").replace(",", ".")
        self._waiting.clear()
        lines = text.replace(" . ", " nan ").replace(" . ", " nan ").split("\n")[1:]
        try:
            values = self._load(lines)
        except ValueError:
            raise FormatError(f"cannot read the sample {self._first_bad(lines)[:60]!r}") from None
        time_ms = values[:, 0].copy()
        if self._half_ms:  # At 2000 Hz, two samples share each whole millisecond.
            time_ms[np.diff(time_ms, prepend=self._previous_ms) == 0] += 0.5
        self._previous_ms = values[-1, 0]
        positions = values[:, 1:]
        if self._prescaler != 1:
            positions[np.isin(positions, self._export.lost_values)] = np.nan
            positions /= self._prescaler
        self._export.add(time_ms, np.hsplit(positions, self._eyes))

    def _load(self, lines: list[str]) -> Floats:
        columns = (0, 1, 2, 4, 5)[: 1 + 2 * self._eyes]
        return np.loadtxt(lines, comments=None, usecols=columns, ndmin=2)

    def _first_bad(self, lines: list[str]) -> str:
        for line in lines:
            try:
                self._load([line])
            except ValueError:
                return " ".join(line.split())
        return ""


def _eyes_named(words: list[str]) -> int:
    return len({"LEFT", "RIGHT"}.intersection(words))


def _number(text: str) -> float:
    return float(text.replace(",", "."))
