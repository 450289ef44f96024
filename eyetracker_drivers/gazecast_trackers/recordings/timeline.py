"""Puts an export's samples on one clock, in seconds."""

import bisect

import numpy as np

from gazecast_trackers.recordings.export import Export, Floats, FormatError, Message, Part
from gazecast_trackers.recordings.options import SECONDS_PER, ReadOptions

# From 2 to 4000 Hz. Within 10 to 4000 Hz, at most one unit fits.
_SLOWEST_STEP_S = 0.5
_SLOW_STEP_S = 0.11
_FASTEST_STEP_S = 0.00024
# Some trackers deliver the two eyes' samples slightly out of order.
_MAX_DISORDER_S = 0.1
_GAP_BETWEEN_CLOCKS_S = 1.0
# So many samples on each side must agree that a clock has restarted. Fewer are stray stamps.
_RESTART_SAMPLES = 3
_MAX_TIME_S = 1e10
_JUDGED_SAMPLES = 100_000


def put_on_clock(export: Export, options: ReadOptions) -> None:
    """Make the times of samples and messages seconds that never decrease, in place.

    A new recording, or a clock that starts again, is placed a second after the one before.
    Raises `FormatError` if the unit is unclear, or time runs backwards in any other way.
    """
    time = export.arrays()[0]
    if options.rate_hz is not None:
        time[:] = np.arange(len(time))
        export.messages = [message._replace(time=message.row) for message in export.messages]
        export.messages_trail = False
        unit_s = 1 / options.rate_hz
    else:
        if export.whole_ms:
            _separate_pairs(time)
        unit_s = _unit_s(time, _possible_units(export, options), stamped=export.stamped)
    starts = {0} | {part.start for part in export.recordings}
    starts |= {part.start for part in export.trials if _steps_back(time, part.start)}
    if not export.own_zero:
        restarts = sorted(set(_restarts(time, starts, _MAX_DISORDER_S / unit_s)) - starts)
        _add_trials(export, restarts, options)
        starts.update(restarts)
    _join(export, sorted(start for start in starts if start < len(time)), unit_s)
    if not -_MAX_TIME_S < time[0] <= time[-1] < _MAX_TIME_S:
        raise FormatError("its times are too large to be seconds; check --time-unit")


def typical_step(time: Floats) -> float | None:
    """The usual interval, or None if there is none."""
    steps = np.diff(time[:_JUDGED_SAMPLES])
    steps = steps[steps > 0]
    if not steps.size:
        return None
    median, long_step = np.percentile(steps, (50, 90)).tolist()
    if steps.size > 100 and long_step > 20 * median:
        # Stamped on arrival, from a tracker that sends several samples at once.
        return float(steps[steps <= 2 * long_step].mean())
    return float(median)


def repeated_share(time: Floats) -> float:
    """The share of samples that have the time of the one before."""
    steps = np.diff(time[:_JUDGED_SAMPLES])
    return float((steps == 0).mean()) if steps.size else 0.0


def _separate_pairs(time_ms: Floats) -> None:
    if typical_step(time_ms) == 1 and 0.3 < repeated_share(time_ms) < 0.7:
        time_ms[1:][time_ms[1:] == time_ms[:-1]] += 0.5


def _possible_units(export: Export, options: ReadOptions) -> tuple[str, ...]:
    if export.stamped:
        if options.time_unit not in (None, "s"):
            export.warnings.append("its times are clock readings, so --time-unit has no effect")
        return ("s",)
    return export.time_units if options.time_unit is None else (options.time_unit,)


def _unit_s(time: Floats, units: tuple[str, ...], *, stamped: bool) -> float:
    """The one of `units` that gives a believable sample rate."""
    if not units:
        raise FormatError("say what its time is measured in with --time-unit s, ms, us or ns")
    step = typical_step(time)
    is_short = len(time) <= 10
    if step is None and not is_short:
        raise FormatError("its time never advances; check --columns, or count rows with --rate-hz")
    if step is None or (is_short and len(units) == 1):
        return SECONDS_PER[units[0]]
    slowest_s = _SLOWEST_STEP_S if len(units) == 1 else _SLOW_STEP_S
    for unit in units:
        if _FASTEST_STEP_S <= step * SECONDS_PER[unit] < slowest_s:
            return SECONDS_PER[unit]
    cure = "name the unit with --time-unit, or the decimal mark with --decimal"
    if stamped or repeated_share(time) > 0.5:
        cure = "if the times were rounded, count rows with --rate-hz, or else check --time-unit"
    raise FormatError(
        f"its time typically steps by {step:g}, which in {' or '.join(units)} is no eye "
        f"tracker's rate; {cure}"
    )


def _steps_back(time: Floats, row: int) -> bool:
    return 0 < row < len(time) and bool(time[row] < time[row - 1])


def _restarts(time: Floats, known: set[int], tolerance: float) -> list[int]:
    """The samples at which the clock goes back, and runs on from there."""
    rows = np.flatnonzero(time[1:] < time[:-1]) + 1
    is_far = time[rows - 1] - time[rows] > tolerance
    found = []
    for row in rows[is_far | (time[rows] <= time[0])].tolist():
        before = time[max(row - _RESTART_SAMPLES, 0) : row]
        after = time[row : row + _RESTART_SAMPLES]
        stays_behind = after[0] <= before[0] and after[-1] <= before[-1]
        if _runs_on(before) and _runs_on(after) and stays_behind:
            found.append(row)
        elif row not in known and before[-1] - after[0] > tolerance:
            break  # The file will be refused, so there is no need to go through the rest.
    return found


def _runs_on(time: Floats) -> bool:
    if len(time) < _RESTART_SAMPLES:
        return False
    return bool((np.diff(time) >= 0).all() and time[-1] > time[0])


def _add_trials(export: Export, restarts: list[int], options: ReadOptions) -> None:
    """Let `--trial` pick each run of the clock."""
    if not restarts:
        return
    if export.trials:
        starts = [part.start for part in export.trials]
        names = [export.trials[max(bisect.bisect(starts, row) - 1, 0)].name for row in restarts]
        added = [Part(name, row) for name, row in zip(names, restarts, strict=True)]
        export.trials = sorted(export.trials + added, key=lambda part: part.start)
    else:
        export.trials = [Part(str(place), row) for place, row in enumerate([0, *restarts], 1)]
    if options.trial is None and not export.messages_trail:
        export.warnings.append(
            f"its clock starts again at sample {restarts[0] + 1}, so its {len(restarts) + 1} runs "
            "are joined a second apart; pick one with --trial"
        )


def _join(export: Export, starts: list[int], unit_s: float) -> None:
    time, x, y = export.arrays()
    stops = [*starts[1:], len(time)]
    tolerance = 0 if export.own_zero else _MAX_DISORDER_S / unit_s
    clocks = []
    for start, stop in zip(starts, stops, strict=True):
        own = time[start:stop]
        _put_in_order([own, x[start:stop], y[start:stop]], start, tolerance)
        zero = 0.0 if export.own_zero else float(own[0])
        shift_s = float(time[start - 1]) + _GAP_BETWEEN_CLOCKS_S if start else 0.0
        own -= zero
        own *= unit_s
        own += shift_s
        clocks.append((zero, shift_s))

    def on_clock(message: Message) -> Message:
        row = max(message.row - 1, 0) if export.messages_trail else message.row
        run = bisect.bisect_right(starts, row) - 1
        zero, shift_s = clocks[run]
        time_s = (message.time - zero) * unit_s + shift_s
        if export.messages_trail:
            row = min(max(int(time.searchsorted(time_s)), starts[run]), stops[run] - 1)
        return Message(float(time_s), message.text, row)

    export.messages = list(map(on_clock, export.messages))


def _put_in_order(columns: list[Floats], first_row: int, tolerance: float) -> None:
    time = columns[0]
    if not (time[1:] < time[:-1]).any():
        return
    too_far = np.flatnonzero(np.maximum.accumulate(time) - time > tolerance)
    if too_far.size:
        row = too_far[0]
        raise FormatError(
            f"time runs backwards at sample {first_row + row + 1}, from {time[:row].max():.15g} "
            f"to {time[row]:.15g}; sort the rows, or keep one recording per file"
        )
    order = np.argsort(time, kind="stable")
    for column in columns:
        column[:] = column[order]
