"""Tells a file's format by its content, and calls that format's reader."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from gazecast_trackers.recordings import asc, bids, edf, eyetribe, iohub, tabular, text, workbook
from gazecast_trackers.recordings.export import Export, FormatError
from gazecast_trackers.recordings.options import ReadOptions


def read_export(path: Path, options: ReadOptions) -> Export:
    """The file's contents in its own units. Raises `InputError` if they cannot be had."""
    with text.open_bytes(path) as file:
        start = file.peek(64)
        if start.startswith(text.ZIP_SIGNATURE):
            return workbook.read_workbook(path, options)
        if options.sheet is not None:
            raise FormatError("it is not an .xlsx workbook; drop --sheet")
        if start.startswith(iohub.SIGNATURE):
            export = iohub.read_iohub(path, options)
        elif start.startswith(edf.SIGNATURE):
            export = edf.read_edf(path, options)
        else:
            with text.lines_of(file, path) as lines:
                return _read_text(path, lines, options)
    if options.decimal is not None:
        export.warnings.append("its numbers are not stored as text, so --decimal has no effect")
    return export


def _read_text(path: Path, lines: Iterator[str], options: ReadOptions) -> Export:
    head = list(itertools.islice(lines, tabular.HEAD_LINES))
    if not any(line.strip() for line in head):
        raise FormatError("it is empty, without even a header row; export the recording again")
    if head[0].startswith(edf.SIGNATURE.decode()) or head[0][1:4] == "HDF":
        raise FormatError("it is a binary recording inside a gzip file; unpack it first")
    if options.columns:
        found = tabular.find_table(head, options)
    elif asc.has_asc_heading(head):
        return asc.read_asc(itertools.chain(head, lines), options)
    elif eyetribe.is_eyetribe_log(head):
        return eyetribe.read_eyetribe_log(itertools.chain(head, lines), options)
    elif bids.is_bids(path):
        found = bids.find_bids_table(path, head)
    else:
        # A header is better evidence than lines that start with MSG, which many logs have.
        found = tabular.find_table(head, options)
        if found is None and asc.looks_like_asc(head, path.name):
            return asc.read_asc(itertools.chain(head, lines), options)
    if found is None:
        raise tabular.unknown_table(options)
    return tabular.read_table(found, lines, options)
