"""Means and standard errors over trials and participants."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gazecast.output import atomic_output
from gazecast_analysis.study.design import Choice, StaircaseDesign, Vote
from gazecast_analysis.study.record import Record
from gazecast_analysis.study.staircase import Staircase
from gazecast_analysis.tables import write_csv

SETTING_FILE = "setting.toml"


class Row(NamedTuple):
    """One result: what was measured, of which pair or participant, and from how many values."""

    measure: str
    of: str
    n: int
    mean: float
    standard_error: float | None


def staircase_of(record: Record) -> Staircase:
    """A staircase that has learnt from every trial in `record`."""
    staircase = Staircase()
    for trial in record.trials:
        assert isinstance(trial, Choice)
        staircase.add(trial.strength, correct=trial.correct)
    return staircase


def outcome(records: Sequence[Record]) -> list[Row]:
    """Thresholds and mean scores. Over several records, each is a participant and counts once."""
    scores: dict[tuple[str, str], list[float]] = defaultdict(list)
    overall: dict[tuple[str, str], list[float]] = defaultdict(list)
    thresholds = []
    for record in records:
        own: dict[str, list[float]] = defaultdict(list)
        for vote in record.trials:
            if isinstance(vote, Vote):
                measure = f"score, {vote.round} viewing"
                scores[measure, f"{vote.test} against {vote.reference}"].append(vote.score)
                own[measure].append(vote.score)
        for measure, values in own.items():
            if len(records) > 1:
                overall[measure, "all pairs"].append(statistics.fmean(values))
            else:
                overall[measure, "all pairs"] = values
        if isinstance(record.design, StaircaseDesign) and record.trials:
            thresholds.append(_threshold(record))
    if len(thresholds) > 1:
        overall["threshold strength", "all participants"] = [row.mean for row in thresholds]
    groups = sorted(scores.items()) + list(overall.items())
    return thresholds + [_mean(measure, of, values) for (measure, of), values in groups]


def _threshold(record: Record) -> Row:
    found = staircase_of(record).threshold()
    measure = "threshold strength" if found.bracketed else "threshold strength, at its limit"
    return Row(measure, str(record.folder), len(record.trials), found.strength, found.error)


def _mean(measure: str, of: str, values: list[float]) -> Row:
    error = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None
    return Row(measure, of, len(values), statistics.fmean(values), error)


def write_outcome(path: Path, rows: Sequence[Row]) -> None:
    """Write results as a table for a spreadsheet."""
    write_csv(path, Row._fields, rows)


def conclude(record: Record) -> list[Row]:
    """Write a finished study's results, and a staircase's setting. Returns the results."""
    rows = outcome([record])
    write_outcome(record.folder / "results.csv", rows)
    if isinstance(record.design, StaircaseDesign):
        found = staircase_of(record).threshold()
        with atomic_output(record.folder / SETTING_FILE) as scratch:
            scratch.write_text(
                f"# One viewer's threshold, for the conditions in study.json. Its standard error is"
                f" {found.error:g}.\nversion = 1\nstrength = {found.strength:g}\n"
            )
    return rows
