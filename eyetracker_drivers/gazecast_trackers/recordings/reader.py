"""Any recording: read, put on a clock, cut to what the user picked and placed on the screen."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Geometry
from gazecast_trackers.recordings import cells, doubts, parts, placement, stated, timeline
from gazecast_trackers.recordings.export import Export, Floats, FormatError, Message, PixelGrid
from gazecast_trackers.recordings.formats import read_export
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.recordings.parts import Span

# Programs describe the screen as they start, so later messages are not searched for it.
_SET_UP_MESSAGES = 1000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Contents:
    """What was picked from a file. Spans index `gaze`, and messages are on its clock."""

    format: str
    gaze: Recording
    recordings: list[Span]
    trials: list[Span]
    messages: list[Message]


def read_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Read a gaze file in any format of docs/howto/recordings.md.

    Whatever is unclear raises an `InputError` that names the flag which settles it. A result that
    looks misread is returned, with a warning in the log.
    """
    return read_joined(Path(path), options or ReadOptions()).gaze


def read_joined(path: Path, options: ReadOptions) -> Contents:
    """Like `read_contents`, with a warning if several recordings have been joined."""
    contents = read_contents(path, options)
    if len(contents.recordings) > 1:
        log.warning(
            "%s holds %d recordings, here joined end to end; pick one with --recording",
            path,
            len(contents.recordings),
        )
    return contents


def read_contents(path: Path, options: ReadOptions, *, need_positions: bool = True) -> Contents:
    """Read a gaze file with its trials and messages.

    Without `need_positions`, an unknown screen or unit is no error, and x and y may then say only
    whether each sample is valid.
    """
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            export = read_export(path, options)
            contents = _interpret(export, options, need_positions=need_positions)
    except FormatError as error:
        raise InputError(f"{path}: {error}") from error
    for warning in export.warnings:
        log.warning("%s: %s", path, warning)
    return contents


def _interpret(export: Export, options: ReadOptions, *, need_positions: bool) -> Contents:
    if not len(export):
        raise FormatError("it has a header but no samples")
    timeline.put_on_clock(export, options)
    picked = Span("", 0, len(export))
    if options.recording is not None:
        picked = parts.pick_recording(export, picked, options.recording)
    if options.trial is not None:
        picked = parts.pick_trial(export, picked, options.trial)
    time_s, x, y = (column[picked.start : picked.stop] for column in export.arrays())
    last_row = len(export) - 1
    messages = [
        message
        for message in export.messages
        if picked.start <= min(message.row, last_row) < picked.stop
    ]

    zero_s = 0.0 if export.own_zero and options.trial is None else float(time_s[0])
    if options.align_message is not None:
        zero_s = _time_of(options.align_message, messages)
    zero_s += options.gaze_start_s
    time_s -= zero_s
    if not export.warnings:  # One from the reader explains an odd rate better.
        export.warnings += doubts.about_time(time_s)

    geometry = _place(export, x, y, picked, options, need_positions=need_positions)
    return Contents(
        export.format,
        Recording(time_s, x, y, geometry),
        _counted_from(picked.start, parts.spans(export.recordings, picked)),
        _counted_from(picked.start, parts.trials(export, picked)),
        [Message(time - zero_s, text, row - picked.start) for time, text, row in messages],
    )


def _place(
    export: Export,
    x: Floats,
    y: Floats,
    picked: Span,
    options: ReadOptions,
    *,
    need_positions: bool,
) -> Geometry:
    """Make the picked positions fractions of the picture, and return its geometry."""
    grids = _grids_within(export.grids, picked)
    geometry = options.geometry.over(Geometry(grids[0].size_px if grids else None))
    geometry = geometry.over(export.geometry)
    if not export.own_zero:
        texts = (message.text for message in export.messages[:_SET_UP_MESSAGES])
        geometry = geometry.over(stated.geometry_in("\n".join(texts)))
    export.warnings += doubts.about_screen(geometry)

    written = placement.some_points(x, y)
    placed = None
    try:
        placement.place_on_screen(export, x, y, options, geometry, grids)
        placed = placement.some_points(x, y)
        placement.drop_far_points(x, y)
    except FormatError:
        if need_positions:
            raise
    export.warnings += doubts.about_positions(written, placed)
    if options.video_rect is not None:
        return placement.place_on_video(x, y, options.video_rect, geometry)
    return geometry


def _grids_within(grids: list[PixelGrid], picked: Span) -> list[PixelGrid]:
    """Those that hold for the picked samples, counted from the first. The earliest reaches back."""
    if not grids:
        return []
    earlier = [grid for grid in grids if grid.start <= picked.start]
    first = earlier[-1] if earlier else grids[0]
    later = [grid for grid in grids if max(first.start, picked.start) < grid.start < picked.stop]
    return [first._replace(start=0)] + [
        grid._replace(start=grid.start - picked.start) for grid in later
    ]


def _counted_from(first: int, spans: list[Span]) -> list[Span]:
    return [Span(name, start - first, stop - first) for name, start, stop in spans]


def _time_of(text: str, messages: list[Message]) -> float:
    """Of the first message that is `text`, or failing that contains it."""
    wanted = cells.comparable(text)
    found = [message for message in messages if wanted in cells.comparable(message.text)]
    found = [message for message in found if wanted == cells.comparable(message.text)] or found
    if not found:
        raise FormatError(f"no message contains {text!r}; see `gazecast gaze info --messages`")
    if len(found) > 1:
        log.warning("%d messages match %r; using the first. --trial narrows it", len(found), text)
    return found[0].time
