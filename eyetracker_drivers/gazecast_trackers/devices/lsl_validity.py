"""Finds the channel of an LSL stream that says whether a gaze position can be trusted."""

import re
from collections.abc import Sequence

from gazecast_trackers.devices.device import DeviceError

_VALIDITY = re.compile(r"(left|right|l|r)?(eye)?(gaze)?(point)?(validity|valid|confidence)(\w*)")
_SIDE = re.compile(r"left|right|^[lr](?=eye|gaze|screen|valid|confidence|[xy]$)")
_GAZEPOINT_X = re.compile(r"[bflr]pogx")


def plain_label(label: str) -> str:
    """In lower case, and without spaces or punctuation."""
    return re.sub(r"[\W_]", "", label.lower())


def given_validity(text: str, labels: Sequence[str], eyes: int) -> list[int | None]:
    """For each eye, the channel that `valid=` names: by label, by index, or "none"."""
    if text.lower() == "none":
        return [None] * eyes
    indices = [channel_index(name, labels) for name in text.split("+")]
    if None in indices or len(indices) not in (1, eyes):
        raise DeviceError("valid= takes one channel, one for each eye joined by +, or none")
    return indices if len(indices) == eyes else indices * eyes


def channel_index(name: str, labels: Sequence[str]) -> int | None:
    """The channel with this label, or with this index from 0. None if there is none."""
    lowered = [label.lower() for label in labels]
    if name.isdecimal():
        return int(name) if int(name) < len(labels) else None
    return lowered.index(name.lower()) if name.lower() in lowered else None


def detected_validity(x_index: int, labels: Sequence[str], types: Sequence[str]) -> int | None:
    """The channel that vouches for the gaze whose x is at `x_index`, if exactly one does."""
    plain = [plain_label(label) for label in labels]
    x_label = plain[x_index]
    if _GAZEPOINT_X.fullmatch(x_label):
        flag = f"{x_label[:-1]}v"
        return plain.index(flag) if flag in plain else None
    candidates = [
        index
        for index, label in enumerate(plain)
        if types[index].lower() == "confidence" or _is_validity(label)
    ]
    for side in (_side(x_label), None):
        found = [index for index in candidates if _side(plain[index]) == side]
        if len(found) == 1:
            return found[0]
    return None


def _is_validity(label: str) -> bool:
    match = _VALIDITY.fullmatch(label)
    return match is not None and match[6] in ("", "left", "right")


def _side(label: str) -> str | None:
    match = _SIDE.search(label)
    return match[0][0] if match else None
