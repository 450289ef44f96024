"""A file's recordings and trials, and the one that the user picks."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gazecast_trackers.recordings.cells import comparable
from gazecast_trackers.recordings.export import Export, FormatError, Message, Part

_LISTED = 6
_END_WORD = r"(?:end|ended|stop|done|result|ok)"
_TRIAL_END = re.compile(
    rf"(?:trial(?:[\s_]*\d+)?[\s_:]*{_END_WORD}|(?:end|stop)[\s_]*(?:of[\s_])?trial)(?![a-z])",
    re.IGNORECASE,
)
_TRIAL_START = re.compile(
    r"(?:trial[\s_]*(?:id|start)|start[\s_]*trial|trial(?=[\s:=#]|_?\d|$))(?![a-z])[\s_:=#]*(.*)",
    re.IGNORECASE | re.DOTALL,
)
_LEADING_NUMBER = re.compile(r"\d+(?=[\s_:,;]|$)")
# SMI's software puts this before what the experiment sent.
_PREFIX = "# Message: "


class Span(NamedTuple):
    """A named run of samples."""

    name: str
    start: int
    stop: int


def spans(parts: Sequence[Part], within: Span) -> list[Span]:
    """The named parts within a range of samples. A repeated name gets a number."""
    found = []
    seen = Counter[str]()
    ends = [part.start for part in parts[1:]] + [within.stop]
    for part, end in zip(parts, ends, strict=False):
        first = max(part.start, within.start)
        last = min(end, within.stop)
        if part.name and first < last:
            seen[part.name] += 1
            name = part.name if seen[part.name] == 1 else f"{part.name} #{seen[part.name]}"
            found.append(Span(name, first, last))
    return found


def trials(export: Export, within: Span) -> list[Span]:
    """The format's own trials, unless messages mark several where it has at most one."""
    own = spans(export.trials, within)
    if len(own) > 1:
        return own
    marked = spans(_marked_trials(export.messages), within)
    return marked if len(marked) > len(own) else own


def pick_recording(export: Export, within: Span, wanted: str) -> Span:
    """Raises `FormatError`, with the choices, if no recording is `wanted`."""
    choices = spans(export.recordings, within)
    found = _match(choices, wanted)
    if found is None:
        raise _no_such("recording", wanted, choices)
    return found


def pick_trial(export: Export, within: Span, wanted: str) -> Span:
    """A trial, or failing that the samples from a message to the next. Raises `FormatError`."""
    choices = trials(export, within)
    found = _match(choices, wanted) or _match(spans(export.trials, within), wanted, by_place=False)
    if found is None:
        marked = spans(_marked_trials(export.messages), within)
        found = _match(marked, _trial_started_by(wanted) or wanted, by_place=False)
    if found is None:
        stretches = spans([Part(message.text, message.row) for message in export.messages], within)
        found = next((span for span in stretches if _same(span.name, wanted)), None)
    if found is None:
        raise _no_such("trial", wanted, choices)
    return found


def _marked_trials(messages: Sequence[Message]) -> list[Part]:
    """From messages such as "TRIAL 3" and "stop_trial", or else from PyGaze's "start_recording"."""
    parts: list[Part] = []
    recordings: list[Part] = []
    trial_count = 0
    recording_count = 0
    for message in messages:
        text = message.text.removeprefix(_PREFIX)
        if text == "start_recording":
            recording_count += 1
            recordings.append(Part(str(recording_count), message.row))
        elif text == "stop_recording":
            recordings.append(Part("", message.row))
        elif _TRIAL_END.match(text):
            parts.append(Part("", message.row))
        else:
            name = _trial_started_by(text)
            # "TRIAL 3 cue" and then "TRIAL 3 target" are one trial.
            if name is not None and not (name and parts and parts[-1].name == name):
                trial_count += 1
                parts.append(Part(name or str(trial_count), message.row))
    return sorted(parts if trial_count else recordings, key=lambda part: part.start)


def _trial_started_by(text: str) -> str | None:
    """The trial's name, which may be empty. None if the text starts no trial."""
    found = _TRIAL_START.match(text)
    if found is None:
        return None
    number = _LEADING_NUMBER.match(found[1])
    return found[1].strip() if number is None else number[0]


def _same(name: str, wanted: str) -> bool:
    if name.isdecimal() and wanted.isdecimal():
        return name.lstrip("0") == wanted.lstrip("0")
    return comparable(name) == comparable(wanted)


def _match(choices: list[Span], wanted: str, *, by_place: bool = True) -> Span | None:
    """By name; where no name is a number, by place from 1; or by a piece of one name."""
    for choice in choices:
        if _same(choice.name, wanted):
            return choice
    if wanted.isdecimal() and len(wanted) < 10:
        numbered = any(choice.name.isdecimal() for choice in choices)
        if by_place and not numbered and 0 < int(wanted) <= len(choices):
            return choices[int(wanted) - 1]
        if len(wanted) < 4:
            return None
    text = comparable(wanted)
    starting = [choice for choice in choices if comparable(choice.name).startswith(text)]
    with_word = [choice for choice in choices if f" {text}" in comparable(choice.name)]
    fitting = starting or with_word
    return fitting[0] if len(fitting) == 1 else None


def _no_such(what: str, wanted: str, choices: list[Span]) -> FormatError:
    if not choices:
        return FormatError(f"it marks no {what}s; drop --{what}")
    listed = ", ".join(repr(choice.name) for choice in choices[:_LISTED])
    more = " and more, which `gazecast gaze info` lists" if len(choices) > _LISTED else ""
    return FormatError(f"it has no {what} {wanted!r}; choose from {listed}{more}")
