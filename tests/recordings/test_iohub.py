"""HDF5 files with the tables, fields and status codes of PsychoPy's ioHub."""

import io
import math

import h5py
import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.geometry import Geometry
from gazecast_trackers.recordings import iohub
from tests.support.recordings import SCREEN, assert_expected, texts

EYES = "data_collection/events/eyetracker/"
COMMON = [("session_id", "u1"), ("time", "f8"), ("filter_id", "i2")]
GAZE = [(f"{side}_gaze_{axis}", "f4") for side in ("left", "right") for axis in "xy"]
BINOCULAR = np.dtype([*COMMON, *GAZE, ("status", "u1")])
MONOCULAR = np.dtype([*COMMON, ("eye", "u1"), ("gaze_x", "f4"), ("gaze_y", "f4"), ("status", "u1")])
MESSAGE = np.dtype([*COMMON, ("msg_offset", "f4"), ("text", "S128")])
SESSION = np.dtype([("session_id", "u4"), ("code", "S256")])

BOTH = [
    (1, 12.0, 0, -260, 0, -240, 0, 0),
    (1, 12.0, 23, 1, 2, 3, 4, 0),
    (1, 12.02, 0, -500, 250, -500, 250, 22),
    (1, 12.04, 0, 255, 200, -500, 250, 2),
]


def one_eye(session, x_unit=1, y_unit=1):
    return [
        (session, 3.0, 0, 22, -250 / x_unit, 0, 0),
        (session, 3.02, 0, 22, 0, 0, 2),
        (session, 3.04, 0, 22, 255 / x_unit, 200 / y_unit, 0),
    ]


def datastore(both=(), one=(), messages=()):
    saved = io.BytesIO()
    with h5py.File(saved, "w") as file:
        for name, rows, kind in (
            (f"{EYES}BinocularEyeSampleEvent", both, BINOCULAR),
            (f"{EYES}MonocularEyeSampleEvent", one, MONOCULAR),
            ("data_collection/events/experiment/MessageEvent", messages, MESSAGE),
            ("data_collection/session_meta_data", [(1, "ann"), (2, "bo")], SESSION),
        ):
            file.create_dataset(name, data=np.array(list(rows), kind), maxshape=(None,))
    return saved.getvalue()


@pytest.mark.parametrize("tables", [{"both": BOTH}, {"one": one_eye(1)}])
def test_whichever_table_has_the_samples(read, warned, tables):
    assert_expected(read(datastore(**tables), geometry=SCREEN))
    assert not warned()


@pytest.mark.parametrize(
    ("unit", "x_px", "y_px"),
    [("height", 500, 500), ("norm", 500, 250), ("cm", 25, 25), ("deg", 25, 25)],
)
def test_a_unit_other_than_pixels_must_be_named(read, unit, x_px, y_px):
    # From here, PsychoPy counts one centimetre to each degree.
    geometry = Geometry((1000, 500), (400, 200), 10 / math.radians(1))
    content = datastore(one=one_eye(1, x_px, y_px))
    with pytest.raises(GazecastError, match="--gaze-unit"):
        read(content, geometry=geometry)
    assert_expected(read(content, geometry=geometry, gaze_unit=unit))


def test_sessions_are_recordings_with_their_own_messages(read):
    messages = [(1, 11, 0, 0, "TRIAL 1"), (1, 13, 0, 0, "bye"), (2, 3.26, 0, -0.25, "gö".encode())]
    content = datastore(BOTH, one_eye(2), messages)
    assert [part.name for part in read(content, geometry=SCREEN).recordings] == ["ann", "bo"]
    assert texts(read(content, geometry=SCREEN, trial="1", recording="ann")) == ["TRIAL 1", "bye"]
    aligned = read(content, geometry=SCREEN, recording="bo", align_message="gö")
    assert aligned.gaze.time_s == pytest.approx([-0.01, 0.01, 0.03])


def test_flags_apply(read):
    left = read(datastore(BOTH), geometry=SCREEN, columns=("time", "left_gaze_x", "left_gaze_y"))
    np.testing.assert_allclose(left.gaze.x, [0.24, math.nan, 0.755])
    rows = [*one_eye(1), (1, 3.06, 0, 22, 7, 7, 0)]
    assert not read(datastore(one=rows), geometry=SCREEN, lost_value=7).gaze.valid[-1]


def other_file(build):
    saved = io.BytesIO()
    with h5py.File(saved, "w") as file:
        build(file)
    return saved.getvalue()


def unwritten_rows(file):
    file.create_dataset(f"{EYES}MonocularEyeSampleEvent", (10**7,), MONOCULAR, compression="gzip")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (datastore, "no eye samples"),
        (lambda: datastore(BOTH)[:2000], "damaged HDF5"),
        (lambda: other_file(lambda file: file.create_group("gaze")), "not from PsychoPy"),
        (lambda: other_file(unwritten_rows), "unpacks to over"),
    ],
)
def test_other_hdf5_files_are_refused(read, make, cause):
    with pytest.raises(GazecastError, match=cause):
        read(make(), geometry=SCREEN)


def test_the_missing_extra_is_named(read, monkeypatch):
    content = datastore(BOTH)
    monkeypatch.setattr(iohub.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(GazecastError, match=r"gazecast\[hdf5\]"):
        read(content)
