"""From the value of `--tracker` to an open tracker."""

import dataclasses
import difflib
import inspect
import os
from collections.abc import Mapping
from pathlib import Path

from gazecast.errors import InputError, require_range
from gazecast.geometry import Geometry
from gazecast.settings import MAX_ERROR_DEG
from gazecast_trackers.drivers import drivers, open_desktop_pointer, open_device
from gazecast_trackers.eye_tracker import EyeTracker
from gazecast_trackers.mouse import MouseTracker, Pointer
from gazecast_trackers.recorder import check_new_recording
from gazecast_trackers.recordings.aligned import read_aligned, refuse_unused
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.replay import ReplayTracker
from gazecast_trackers.sim import SimTracker
from gazecast_trackers.tracker import NoTracker, Tracker


def open_tracker(
    choice: str,
    *,
    record: str | os.PathLike[str] | None = None,
    screen_px: tuple[int, int] | None = None,
    screen_mm: tuple[float, float] | None = None,
    distance_mm: float | None = None,
    display: int = 1,
    error_deg: float | None = None,
    reading: ReadOptions | None = None,
    pointer: Pointer | None = None,
    wait_for_stream: bool = False,
    **options: str | float | os.PathLike[str],
) -> EyeTracker:
    """Connect to an eye tracker. Use the result in a `with` block, or call its `close`.

    Args:
        choice: What `--tracker` takes, such as "eyelink", "tobii:ADDRESS", "mouse", "sim" or
            "replay:FILE".
        record: A new file for every sample and mark, in the plain gaze format. Its time 0 is now.
        screen_px: The screen's width and height in pixels.
        screen_mm: The screen's width and height in millimetres.
        distance_mm: From the eye to the screen. These three beat what the tracker says.
        display: The monitor that the tracker watches, counted from 1.
        error_deg: The tracker's error, by which streams widen the sharp window. By default,
            as the last calibration measured.
        reading: How to read the file of "replay:FILE".
        pointer: For "mouse", a function that gives the pointer in fractions of the screen, or
            None if it is absent. By default the desktop's pointer is followed.
        wait_for_stream: Whether "sim" and "replay:FILE" give nothing until a stream shows its
            first frame. Either way, a replay starts again with each stream.
        options: A driver's own options, as an alternative to writing them in `choice`:
            for example `edf="p01.edf"` or `latency_ms=20`.

    Raises:
        InputError: There is no such tracker, an argument is wrong, or `record` exists.
        TrackerError: The tracker's software is missing, or the tracker does not answer.
    """
    if not isinstance(choice, str):
        raise InputError(f"name the tracker as text, such as 'sim', not {choice!r}")
    if error_deg is not None:
        require_range("error_deg", error_deg, 0, MAX_ERROR_DEG)
    reading = reading or ReadOptions()
    given = _geometry(screen_px, screen_mm, distance_mm).over(reading.geometry)
    reading = dataclasses.replace(reading, geometry=given)
    path = None if record is None else Path(record).expanduser()
    if path is not None:
        check_new_recording(path)

    texts = {key: str(value) for key, value in options.items()}
    source = _open_source(choice, reading, texts, pointer=pointer, display=display)
    try:
        return EyeTracker(
            choice.partition(":")[0],
            source,
            # A replay has taken the given geometry in already, and may show only a part of it.
            given=Geometry() if isinstance(source, ReplayTracker) else given,
            record=path,
            display=display,
            error_deg=error_deg,
            wait_for_stream=wait_for_stream,
        )
    except BaseException:
        source.close()
        raise


def replayed_file(choice: str) -> Path | None:
    """The file that a `--tracker` value replays, if it replays one."""
    name, _, argument = choice.partition(":")
    return Path(argument).expanduser() if name == "replay" and argument else None


def _geometry(
    screen_px: tuple[int, int] | None,
    screen_mm: tuple[float, float] | None,
    distance_mm: float | None,
) -> Geometry:
    try:
        return Geometry(
            None if screen_px is None else _whole_pixels(*screen_px),
            None if screen_mm is None else _millimetres(*screen_mm),
            distance_mm,
        )
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            "screen_px and screen_mm are pairs of numbers, such as (1920, 1080), "
            "and distance_mm is one number"
        ) from error


def _whole_pixels(width: int, height: int) -> tuple[int, int]:
    return int(width), int(height)


def _millimetres(width: float, height: float) -> tuple[float, float]:
    return float(width), float(height)


def _open_source(
    choice: str,
    reading: ReadOptions,
    options: Mapping[str, str],
    *,
    pointer: Pointer | None,
    display: int,
) -> Tracker:
    name, _, argument = choice.partition(":")
    if name in drivers():
        refuse_unused(reading)
        return open_device(name, argument, reading.geometry.size_px, options)

    replayed = replayed_file(choice)
    simulated = name == "sim" and (argument.isdecimal() or not argument)
    if not (replayed or simulated or choice in ("none", "mouse")):
        known = ", ".join(("mouse", "sim", "sim:SEED", "replay:FILE", "none", *drivers()))
        raise InputError(f"there is no tracker {choice!r}; choose from {known}")
    if options:
        unknown = min(options)
        close = difflib.get_close_matches(unknown, inspect.signature(open_tracker).parameters, 1)
        cure = f"did you mean {close[0]}?" if close else "leave it out"
        raise InputError(f"{name} has no option {unknown!r}; {cure}")
    if replayed is not None:
        return ReplayTracker(read_aligned(replayed, reading))
    refuse_unused(reading)
    if simulated:
        return SimTracker(reading.geometry.screen(), int(argument or 0))
    if choice == "none":
        return NoTracker()
    return open_desktop_pointer(display) if pointer is None else MouseTracker(pointer)
