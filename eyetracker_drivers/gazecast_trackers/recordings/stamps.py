"""Times that are written as dates or clock readings, and not as numbers."""

import datetime
import re

from gazecast_trackers.recordings import cells

_STAMP = re.compile(
    r"""
    '?
    (?: (?P<date> \d{1,4} [-/.] \d{1,2} [-/.] \d{1,4} ) [t\s_,]+ | (?P<days> \d+ ) \s days? ,? \s )?
    (?: (?P<hours> \d{1,3} ) : )? (?P<minutes> \d{1,2} ) : (?P<seconds> \d{1,2} )
    (?: (?P<mark> [.,:] ) (?P<fraction> \d{1,12} ) )?
    \s* (?P<half> [ap]m )?
    \s* (?: z | utc | gmt )?
    (?: (?P<sign> [-+] ) (?P<zone_hours> \d\d ) :? (?P<zone_minutes> \d\d )? )?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
# A clock that goes from this near its end to this near its start has run over, not restarted.
_WRAP_MARGIN_S = 60


def is_stamp(cell: str) -> bool:
    """Whether the cell is a clock reading, with or without a date."""
    return _STAMP.fullmatch(cells.clean(cell)) is not None


class StampReader:
    """Turns one column's stamps into seconds. Give them in order, so that it sees midnight pass."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._first_ordinal: int | None = None
        self._carried_s = 0
        self._previous_s = 0.0

    def seconds(self, cell: str) -> float:
        """Seconds from the start of the first stamp's day. Raises `ValueError` if it is none."""
        found = _STAMP.fullmatch(cells.clean(cell))
        if found is None:
            raise ValueError("is not a date or a time of day, as the first rows' are")
        clock_s = _clock_s(found)
        if found["date"] is not None:
            self._follow_date(found["date"])
        elif found["days"] is not None:
            self._carried_s = int(found["days"]) * _DAY_S
        else:
            period_s = _HOUR_S if found["hours"] is None else _DAY_S
            if clock_s < _WRAP_MARGIN_S and 0 < period_s - self._previous_s < _WRAP_MARGIN_S:
                self._carried_s += period_s
        self._previous_s = clock_s
        return self._carried_s + clock_s - _zone_s(found)

    def _follow_date(self, date: str) -> None:
        if date == self._date:
            return
        parts = re.split(r"\D", date)
        if len(parts[0]) == 4:
            year, month, day = map(int, parts)
            try:
                ordinal = datetime.date(year, month, day).toordinal()
            except ValueError:
                raise ValueError("is not a date") from None
            self._first_ordinal = self._first_ordinal or ordinal
            self._carried_s = (ordinal - self._first_ordinal) * _DAY_S
        elif self._date is not None:
            # 01/02 may be in January or February. Either way, a recording goes on the next day.
            self._carried_s += _DAY_S
        self._date = date


def _clock_s(stamp: re.Match[str]) -> float:
    hours = int(stamp["hours"] or 0)
    if stamp["half"] is not None:
        hours %= 12
        if stamp["half"].lower() == "pm":
            hours += 12
    digits = stamp["fraction"] or "0"
    if stamp["mark"] == ":":  # h:m:s:ms, in which 7 is 7 ms.
        digits = digits.zfill(3)
    whole_s = hours * _HOUR_S + int(stamp["minutes"]) * 60 + int(stamp["seconds"])
    return whole_s + float(f"0.{digits}")


def _zone_s(stamp: re.Match[str]) -> int:
    if stamp["sign"] is None:
        return 0
    offset_s = int(stamp["zone_hours"]) * _HOUR_S + int(stamp["zone_minutes"] or 0) * 60
    return -offset_s if stamp["sign"] == "-" else offset_s
