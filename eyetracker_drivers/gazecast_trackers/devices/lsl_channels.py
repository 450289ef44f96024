"""Works out where gaze is in an LSL stream, from its metadata and the user's options."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gazecast_trackers.devices.device import DeviceError, Point, choice, mean_of_valid
from gazecast_trackers.devices.lsl_validity import (
    channel_index,
    detected_validity,
    given_validity,
    plain_label,
)
from gazecast_trackers.devices.pupil import MIN_CONFIDENCE

_LABEL = re.compile(r"((left|right|l|r)?(eye)?(gaze|screen)?|(gaze|screen)(left|right|l|r))([xy])")
# Gazepoint's points of gaze, best first: both eyes together, each eye, then whole fixations.
_GAZEPOINT_LABELS = tuple(map(re.compile, ("bpog[xy]", "[lr]pog[xy]", "fpog[xy]")))
_UNITS = {
    "fraction": ("normalized", "normalised", "screencoords", "fraction", "relative"),
    "px": ("pixels", "pixel", "px"),
}
_SCENE_CAMERA = re.compile(r"world|scene|camera")
_EYELINK_MISSING = -32768

log = logging.getLogger(__name__)


class Channel(NamedTuple):
    """The fields of a stream's `channels/channel` entry, empty where it has none."""

    label: str = ""
    type: str = ""
    unit: str = ""
    coordinate_system: str = ""


class GazeChannels:
    """Turns a stream's values into a position. Making one raises `DeviceError`, never guesses."""

    def __init__(
        self,
        stream_name: str,
        channels: Sequence[Channel],
        options: Mapping[str, str],
        screen_px: tuple[int, int] | None,
    ) -> None:
        if "channels" in options:
            indices = _given(options["channels"], channels)
        else:
            indices = _detected(channels)
            space = channels[indices[0]].coordinate_system.lower()
            if _SCENE_CAMERA.search(space) or re.search(r"neon|invisible", stream_name.lower()):
                raise DeviceError(
                    f"{stream_name!r} has gaze in the scene camera's picture, not on the screen; "
                    "use the tracker pupil or neon, or insist with channels=X+Y"
                )
        self._pairs = list(zip(indices[::2], indices[1::2], strict=True))
        self._validity = _validity(channels, indices[::2], options.get("valid"))
        first = channels[indices[0]]

        self._size: Point = (1, 1)
        if (choice(options, "unit", tuple(_UNITS)) or _unit(first)) == "px":
            if screen_px is None:
                raise DeviceError("the stream is in pixels; add --screen-px WxH")
            self._size = screen_px

        direction = choice(options, "y", ("up", "down"))
        if direction is None and "bottom" in first.coordinate_system.lower():
            direction = "up"
        elif direction is None and "top" not in first.coordinate_system.lower():
            log.info("assuming that y runs down from the top; if not, add y=up")
        self._y_up = direction == "up"

    def point(self, values: Sequence[float]) -> Point:
        """In fractions of the screen from its top left."""
        eyes = [
            (values[x], values[y])
            for (x, y), validity in zip(self._pairs, self._validity, strict=True)
            if validity is None or values[validity] >= MIN_CONFIDENCE
        ]
        # EyeLink's connector sends -32768 in a blink, and 0, 0 for an eye that is not recorded.
        x, y = mean_of_valid(eye for eye in eyes if eye != (0, 0) and _EYELINK_MISSING not in eye)
        x /= self._size[0]
        y /= self._size[1]
        return x, 1 - y if self._y_up else y


def _given(text: str, channels: Sequence[Channel]) -> list[int]:
    labels = [channel.label for channel in channels]
    found = [channel_index(name, labels) for name in text.split("+")]
    indices = [index for index in found if index is not None]
    if len(found) not in (2, 4) or None in found:
        raise DeviceError(f"channels= takes X+Y or X+Y+X+Y, from {_listed(channels)}")
    return indices


def _validity(
    channels: Sequence[Channel], x_indices: Sequence[int], given: str | None
) -> list[int | None]:
    """For each eye, the channel that must be high for its position to count."""
    labels = [channel.label for channel in channels]
    if given is not None:
        return given_validity(given, labels, len(x_indices))
    types = [channel.type for channel in channels]
    indices = [detected_validity(x_index, labels, types) for x_index in x_indices]
    names = sorted({labels[index] or str(index) for index in indices if index is not None})
    if names:
        log.info(
            "an eye is lost while %s is below %g; if that is wrong, add valid=none",
            " or ".join(names),
            MIN_CONFIDENCE,
        )
    return indices


def _detected(channels: Sequence[Channel]) -> list[int]:
    by_type = [re.fullmatch(r"screen([xy])", channel.type.lower()) for channel in channels]
    by_label = [
        [pattern.fullmatch(plain_label(channel.label)) for channel in channels]
        for pattern in (_LABEL, *_GAZEPOINT_LABELS)
    ]
    for matches in (by_type, *by_label):
        xs = [index for index, match in enumerate(matches) if match and match[0].endswith("x")]
        ys = [index for index, match in enumerate(matches) if match and match[0].endswith("y")]
        if len(xs) == len(ys) and len(xs) in (1, 2, 3):
            return [index for pair in zip(xs, ys, strict=True) for index in pair]
    if len(channels) == 2 and not any(channel.label for channel in channels):
        return [0, 1]
    raise DeviceError(
        f"cannot tell which channels are gaze; add channels=X+Y from {_listed(channels)}"
    )


def _unit(channel: Channel) -> str:
    for unit, spellings in _UNITS.items():
        if channel.unit.lower() in spellings:
            return unit
    if not channel.unit and channel.label in ("leftEyeX", "rightEyeX"):  # EyeLink's connector.
        return "px"
    if any(pattern.fullmatch(channel.label.lower()) for pattern in _GAZEPOINT_LABELS):
        return "fraction"  # Gazepoint's connector calls them percent.
    stated = f"is in {channel.unit!r}" if channel.unit else "does not state its unit"
    raise DeviceError(f"the stream {stated}; if it is on the screen, add unit=fraction or unit=px")


def _listed(channels: Sequence[Channel]) -> str:
    return ", ".join(channel.label or str(index) for index, channel in enumerate(channels[:12]))
