"""The HDF5 file in which PsychoPy's ioHub stores an experiment's events."""

import importlib
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gazecast_trackers.recordings.collector import Collector
from gazecast_trackers.recordings.export import (
    MAX_MESSAGES,
    MAX_SAMPLES,
    Export,
    FormatError,
    Message,
    Part,
)
from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Layout
from gazecast_trackers.recordings.options import ReadOptions
from gazecast_trackers.recordings.rows import Block
from gazecast_trackers.recordings.tabular import given_layout
from gazecast_trackers.recordings.text import unpack_limit
from gazecast_trackers.recordings.vendors.experiments import iohub_samples

SIGNATURE = b"\x89HDF\r\n\x1a\n"

_EYE_EVENTS = "data_collection/events/eyetracker"
_SAMPLE_TABLES = (
    "BinocularEyeSampleEvent",
    "MonocularEyeSampleEvent",
    "GazepointSampleEvent",
    "EyeSampleEvent",
)
_MESSAGES = "data_collection/events/experiment/MessageEvent"
_SESSIONS = "data_collection/session_meta_data"
_BLOCK_ROWS = 1 << 16

Dataset = Any
"""One of h5py's tables. The package has no types."""


def read_iohub(path: Path, options: ReadOptions) -> Export:
    """Each session is a recording. Raises `FormatError` for any other HDF5 file."""
    if importlib.util.find_spec("h5py") is None:
        raise FormatError(
            "it is HDF5, and reading that needs the h5py package; "
            "pip install 'gazecast[hdf5]', or pip install h5py"
        )
    h5py = importlib.import_module("h5py")
    try:
        # PsychoPy may still hold its lock, and a network drive may have none to give.
        with h5py.File(path, "r", locking=False) as file:
            return _File(file, unpack_limit(path), options).read()
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise FormatError(f"it is a damaged HDF5 file ({reason}); copy it again") from error


class _File:
    def __init__(self, file: Any, max_bytes: int, options: ReadOptions) -> None:
        self._file = file
        self._max_bytes = max_bytes
        self._options = options

    def read(self) -> Export:
        if _EYE_EVENTS not in self._file:
            raise FormatError(
                "it is HDF5, but not from PsychoPy's ioHub; save the gaze as CSV and use --columns"
            )
        sessions = self._sessions()
        if not sessions:
            raise FormatError("it has no eye samples; in PsychoPy, record from the eye tracker")
        names = self._session_names()
        messages = self._table(_MESSAGES, MAX_MESSAGES)
        export = None
        for session, table in sorted(sessions.items()):
            layout = self._layout(table)
            if export is None:
                export = layout.export
                export.take_lost_value(self._options)
            layout.export = export
            start = len(export)
            export.recordings.append(Part(names.get(session) or str(session), start))
            time = _add_samples(layout, table, session)
            if messages is not None:
                _add_messages(export, messages, session, time, start)
        assert export is not None
        return export

    def _table(self, name: str, max_rows: int) -> Dataset | None:
        """None if there is none, or it is empty. Raises `FormatError` if it is too large."""
        table = self._file.get(name)
        if table is None or not getattr(table, "shape", None) or not table.dtype.names:
            return None
        if table.file != self._file or table.external or table.is_virtual:
            raise FormatError("it keeps its data in other files, which are not read")
        # A compressed table is unpacked a chunk at a time, however few rows are wanted.
        rows = max(table.size, np.prod(table.chunks or 0))
        if len(table) > max_rows or rows * table.dtype.itemsize > self._max_bytes:
            raise FormatError(
                f"a table in it unpacks to over {self._max_bytes / 1e6:.0f} MB "
                f"or {max_rows} rows; split it"
            )
        return table if len(table) else None

    def _sessions(self) -> dict[int, Dataset]:
        """For each session, the table that has most of its samples."""
        tables: dict[int, Dataset] = {}
        counts: dict[int, int] = {}
        for name in _SAMPLE_TABLES:
            table = self._table(f"{_EYE_EVENTS}/{name}", MAX_SAMPLES)
            if table is None:
                continue
            found = {0: len(table)}
            if "session_id" in table.dtype.names:
                ids, sizes = np.unique(table["session_id"], return_counts=True)
                found = dict(zip(ids.tolist(), sizes.tolist(), strict=True))
            for session, count in found.items():
                if count > counts.get(session, 0):
                    counts[session] = count
                    tables[session] = table
        return tables

    def _session_names(self) -> dict[int, str]:
        table = self._table(_SESSIONS, MAX_MESSAGES)
        if table is None or not {"session_id", "code"} <= set(table.dtype.names):
            return {}
        return dict(zip(table["session_id"].tolist(), map(_text, table["code"]), strict=True))

    def _layout(self, table: Dataset) -> Layout:
        header = Header(list(table.dtype.names))
        layout = iohub_samples(header)
        if layout is None:
            raise FormatError("its table of samples has no time and gaze columns")
        if self._options.columns:
            given = given_layout(header, self._options)
            if given is None:
                raise FormatError(
                    f"its samples lack the columns {', '.join(self._options.columns)}"
                )
            layout.time = given.time
            # An eye that ioHub itself has keeps its status.
            own_eyes = {(eye.x, eye.y): eye for eye in layout.eyes}
            layout.eyes = [own_eyes.get((eye.x, eye.y), eye) for eye in given.eyes]
        return layout.with_validity(header, self._options)


def _rows_of(rows: NDArray[Any], session: int) -> NDArray[Any]:
    """The session's rows as the device gave them. An online filter adds copies of its own."""
    names = rows.dtype.names or ()
    if session and "session_id" in names:
        rows = rows[rows["session_id"] == session]
    if "filter_id" in names and (rows["filter_id"] == 0).any():
        rows = rows[rows["filter_id"] == 0]
    return rows


def _add_samples(layout: Layout, table: Dataset, session: int) -> NDArray[np.float64]:
    """Returns their times."""
    names = table.dtype.names
    collector = Collector(layout)
    times = []
    for start in range(0, len(table), _BLOCK_ROWS):
        rows = _rows_of(table[start : start + _BLOCK_ROWS], session)
        time = np.zeros(len(rows))
        if layout.time is not None:
            time = rows[names[layout.time]].astype(np.float64)
        if not np.isfinite(time).all():
            raise FormatError("a sample in it has no time")
        numeric = layout.positions + layout.scores
        numbers = {index: rows[names[index]].astype(np.float64) for index in numeric}
        texts = {index: rows[names[index]].astype(str) for index in layout.textual}
        collector.add(Block(time, numbers, texts, []))
        times.append(time)
    return np.concatenate(times)


def _add_messages(
    export: Export, table: Dataset, session: int, sample_times: NDArray[np.float64], start: int
) -> None:
    """`start` is the session's first sample."""
    rows = _rows_of(table[:], session)
    times = rows["time"].astype(np.float64)
    if "msg_offset" in table.dtype.names:
        times += rows["msg_offset"]
    # After its last sample, a message must still be on this session's clock.
    following = start + np.minimum(sample_times.searchsorted(times), len(sample_times) - 1)
    for index in np.argsort(times, kind="stable"):
        text = _text(rows["text"][index])
        export.add_message(Message(float(times[index]), text, int(following[index])))


def _text(value: bytes | str) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
