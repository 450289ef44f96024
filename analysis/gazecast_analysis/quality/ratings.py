"""People's ratings of test pictures, and how well each measure follows them."""

import logging
import math
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from gazecast.errors import InputError
from gazecast_analysis.results import Correlation, Quality
from gazecast_trackers.recordings import cells
from gazecast_trackers.recordings.table import SEPARATORS, split
from gazecast_trackers.recordings.text import open_lines

MEASURES = "qm_gazing_area", "qm_whole", "gaze_psnr", "weighted_psnr", "psnr", "gaze_ssim", "ssim"
_MIN_RATED = 3

log = logging.getLogger(__name__)


def read_ratings(path: Path, tests: Sequence[Path]) -> dict[Path, float]:
    """The mean rating of each test that has one. A row names a test by its file's name.

    Raises `InputError` if the table cannot be read, or rates too few tests for a correlation.
    """
    by_name = {_name(test.name): test for test in tests}
    if len(by_name) < len(tests):
        raise InputError("ratings go by file name, and two tests have the same; rename one")
    with open_lines(path, "ratings") as lines:
        rows = list(_rows(path, lines))
    mark = cells.decimal_mark(rating for *_, rating in rows)
    votes: dict[Path, list[float]] = {}
    strangers = set()
    for line, name, text in rows:
        try:
            rating = cells.number(text, mark)
        except ValueError:
            rating = math.inf
        if math.isinf(rating):
            raise InputError(f"{path}, line {line}: {text!r} is not clearly a number; write as 3.5")
        if math.isnan(rating):
            continue
        test = by_name.get(_name(name))
        if test is None:
            strangers.add(name)
        else:
            votes.setdefault(test, []).append(rating)
    if len(votes) < _MIN_RATED:
        raise InputError(
            f"{path} rates {len(votes)} of the tests, and a correlation needs {_MIN_RATED}; "
            "check its file names"
        )
    for names, what in (
        (strangers, "rated files are not among the tests"),
        ({test.name for test in tests if test not in votes}, "tests have no rating"),
    ):
        if names:
            log.warning("%d %s, such as %r, and are left out", len(names), what, min(names))
    return {test: statistics.fmean(ratings) for test, ratings in votes.items()}


def _name(text: str) -> str:
    return cells.clean(PureWindowsPath(cells.clean(text)).name).lstrip("'").casefold()


class _Header(NamedTuple):
    separator: str
    width: int
    file_column: int
    rating_column: int


def _header(line: str) -> _Header | None:
    """None unless this line names the columns."""
    for separator in SEPARATORS:
        keys = [cells.key(name) for name in split(line, separator)]
        if "file" in keys and "rating" in keys:
            return _Header(separator, len(keys), keys.index("file"), keys.index("rating"))
    return None


def _rows(path: Path, lines: Iterable[str]) -> Iterable[tuple[int, str, str]]:
    """Line number, file and rating."""
    header = None
    for number, line in enumerate(lines, 1):
        if header is None:
            header = _header(line)
            continue
        row = split(line, header.separator)
        if not any(map(cells.clean, row)):
            continue
        if any(map(cells.clean, row[header.width :])):
            raise InputError(f"{path}, line {number}: it has more cells than the header")
        row += [""] * (header.width - len(row))
        rating = row[header.rating_column]
        if cells.key(rating) != "rating":  # Tables that were joined repeat their header.
            yield number, row[header.file_column], rating
    if header is None:
        raise InputError(f"{path} is not a table of ratings; give it the columns file and rating")


def correlations(results: Sequence[Quality]) -> dict[str, Correlation]:
    """Of each measure with the ratings. None where either never varies."""
    rated = [result for result in results if result.rating is not None]
    if not rated:
        return {}
    from scipy import stats

    ratings = [result.rating for result in rated]
    found = {}
    for measure in MEASURES:
        values = [getattr(result, measure) for result in rated]
        found[measure] = Correlation(pearson=None, spearman=None)
        if None not in values and len(set(values)) > 1 and len(set(ratings)) > 1:
            found[measure] = Correlation(
                pearson=float(stats.pearsonr(values, ratings)[0]),
                spearman=float(stats.spearmanr(values, ratings)[0]),
            )
    return found
