"""Finds a table's header, whatever is above it and however its cells are separated."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gazecast_trackers.recordings import cells, stated
from gazecast_trackers.recordings.collector import Collector
from gazecast_trackers.recordings.export import Export, FormatError
from gazecast_trackers.recordings.header import Header, split
from gazecast_trackers.recordings.layout import Eye, Layout
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.recordings.plain import plain_layout, stated_geometry
from gazecast_trackers.recordings.rows import RowReader, Table
from gazecast_trackers.recordings.stamps import is_stamp
from gazecast_trackers.recordings.table import SEPARATORS, blocks
from gazecast_trackers.recordings.vendors import VENDOR_LAYOUTS

# A header is looked for in the first lines, and its format is judged by the rest of these.
HEAD_LINES = 700
_MAX_LINES_ABOVE_HEADER = 300
_UNIT_IN_NAME = re.compile(r"[\W_](s|ms|us|ns)\W*$")
_SCREEN = "(recordingresolution|screen|display|monitor)(resolution)?"


class FoundTable(NamedTuple):
    """A table whose format is known, and whose rows have yet to be read."""

    header: Header
    layout: Layout
    lines_above: int
    """The lines before its first row, with the header."""


def find_table(head: list[str], options: ReadOptions) -> FoundTable | None:
    """Look in a file's first lines for the user's columns, or else for a format that is known."""
    for index, line in enumerate(head[:_MAX_LINES_ABOVE_HEADER]):
        for separator in SEPARATORS:
            if separator not in line:
                continue
            names = split(line, separator)
            if options.columns and all(name.isdecimal() for name in options.columns):
                # Nothing names the header, so the table starts where the samples do.
                first_row = index
                numbered = [f"column {place + 1}" for place in range(len(names))]
                header = Header(numbered, separator, "".join(head[:index]), head[first_row:])
                layout = given_layout(header, options)
                above = split(head[index - 1], separator) if index else []
                if layout is not None and not _starts_table(names, above, layout):
                    continue
            else:
                first_row = index + 1
                header = Header(names, separator, "".join(head[:index]), head[first_row:])
                layout = given_layout(header, options) if options.columns else _known_layout(header)
            if layout is not None:
                return FoundTable(header, layout, first_row)
    return None


def unknown_table(options: ReadOptions) -> FormatError:
    """The error for a file in which `find_table` finds none."""
    if options.columns:
        return FormatError(f"no row of it has the columns {', '.join(options.columns)}")
    return FormatError(
        "it is not a gaze file in a known format; give it a header row with time_s,x,y, "
        "or name its columns with --columns TIME,X,Y, or with --columns X,Y and --rate-hz"
    )


def read_table(found: FoundTable, rest: Iterator[str], options: ReadOptions) -> Export:
    """Read every row. `rest` yields the lines that follow those given to `find_table`."""
    header = found.header
    layout = found.layout.with_validity(header, options)
    export = layout.export
    export.take_lost_value(options)
    if not layout.strict:
        export.geometry = export.geometry.over(stated.geometry_in(header.above))
        export.stamped = layout.time is not None and _is_stamped(header.column(layout.time))
        layout.screen = _screen_columns(header)
    table = Table(
        separator=header.separator,
        names=header.names,
        time=layout.time,
        positions=layout.positions,
        scores=layout.scores,
        textual=layout.textual,
        decimal=layout.decimal_mark(header, options),
        missing=layout.missing,
        stamped=export.stamped,
        strict=layout.strict,
        only_samples_have=layout.kind,
    )
    careful = RowReader(table)
    collector = Collector(layout)
    lines: Iterator[str] = itertools.chain(header.below, rest)
    if layout.time is None:
        lines = _without_padding(lines, header.separator)
    for block in blocks(table, careful, lines, found.lines_above):
        collector.add(block)
    if careful.first_fault is not None and not len(export):
        raise FormatError(careful.first_fault)
    if careful.doubtful_lines:
        export.warnings.append(
            f"rows with gaze but a word for their time were taken as messages: "
            f"{len(careful.doubtful_lines)}, from line {careful.doubtful_lines[0]}; check --columns"
        )
    return collector.finish()


def given_layout(header: Header, options: ReadOptions) -> Layout | None:
    """The layout that `--columns` describes, if the header has those columns."""
    columns = [index for index in map(header.named, options.columns) if index is not None]
    if len(columns) < len(options.columns):
        return None
    time = columns.pop(0) if options.rate_hz is None else None
    unit = None if time is None else _UNIT_IN_NAME.search(header.names[time].lower())
    export = Export(
        "table", (unit[1],) if unit else (), None, geometry=stated_geometry(header.above)
    )
    eyes = list(map(Eye, columns[::2], columns[1::2]))
    return Layout(export, time, eyes, events=header.each("messages?|msg|events?|markers?"))


def _known_layout(header: Header) -> Layout | None:
    if sum(name[:1].isdigit() for name in header.names) > len(header.names) / 2:
        return None  # A row of numbers, on which no time need be spent.
    for layout_of in (plain_layout, *VENDOR_LAYOUTS):
        layout = layout_of(header)
        if layout is not None:
            return layout
    return None


def _starts_table(row: list[str], row_above: list[str], layout: Layout) -> bool:
    """Whether this row is a sample."""
    if any(cells.rough_number(row[index]) is None for index in layout.positions):
        return False
    if layout.time is None:
        # Empty cells are lost gaze below a header, but only spacing below a title.
        return any(row) or all(row_above)
    time = cells.rough_number(row[layout.time])
    return is_stamp(row[layout.time]) if time is None else math.isfinite(time)


def _without_padding(lines: Iterator[str], separator: str) -> Iterator[str]:
    """Without the rows of empty cells that a spreadsheet leaves at the foot."""
    held = 0
    for line in lines:
        if line.strip(f"{separator} \n"):
            yield from itertools.repeat(f"{separator}\n", held)
            held = 0
            yield line
        elif separator in line:
            held += 1
        else:
            yield line


def _is_stamped(times: list[str]) -> bool:
    numbers = [cell for cell in times if cell and cells.rough_number(cell) is not None]
    return sum(map(is_stamp, times)) > len(numbers)


def _screen_columns(header: Header) -> list[int]:
    sides = header.each(f"{_SCREEN}width(px)?", f"{_SCREEN}height(px)?")
    return sides if len(sides) == 2 else header.each("(recording|screen|display)resolution(px)?")
