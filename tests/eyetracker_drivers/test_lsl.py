import contextlib
import math

import pytest

from gazecast_trackers import DeviceError
from gazecast_trackers.devices import lsl
from gazecast_trackers.devices.lsl_channels import Channel, GazeChannels
from gazecast_trackers.drivers import what_is_missing
from tests.support.rigs import Operator, eventually

EYELINK = [Channel(name) for name in ("leftEyeX", "leftEyeY", "rightEyeX", "rightEyeY")]
TYPED = [Channel("c", "Confidence"), Channel("a", "ScreenX", "pixels"), Channel("b", "ScreenY")]
PUPIL = [Channel(f"norm_pos_{a}", f"Screen{a.upper()}", "normalized", "world") for a in "xy"]


@pytest.mark.parametrize(
    ("channels", "options", "values", "expected"),
    [
        (EYELINK, {}, [0, 0, 250, 125], (0.25, 0.25)),
        (EYELINK, {}, [500, 250, -32768, -32768], (0.5, 0.5)),
        (TYPED, {"y": "up"}, [1, 100, 100], (0.1, 0.8)),
        ([Channel()] * 2, {"unit": "fraction"}, [0.1, 0.2], (0.1, 0.2)),
        ([Channel()] * 3, {"unit": "fraction", "channels": "2+0"}, [0.1, 0, 0.3], (0.3, 0.1)),
        (PUPIL, {"channels": "norm_pos_x+norm_pos_y", "y": "up"}, [0.1, 0.2], (0.1, 0.8)),
    ],
)
def test_lsl_channels_are_detected_or_given(channels, options, values, expected):
    assert GazeChannels("s", channels, options, (1000, 500)).point(values) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("name", "channels", "options", "cure"),
    [
        ("s", PUPIL, {}, "scene camera"),
        ("Neon Companion_Neon Gaze", [Channel("x"), Channel("y")], {}, "scene camera"),
        ("s", [Channel("x"), Channel("y")], {}, "unit=fraction"),
        ("s", [Channel("x", unit="degrees"), Channel("y")], {}, "'degrees'"),
        ("s", EYELINK, {}, "--screen-px"),
        ("s", [Channel()] * 3, {}, "channels=X"),
        ("s", EYELINK, {"channels": "0+9"}, "leftEyeX"),
    ],
)
def test_lsl_never_guesses(name, channels, options, cure):
    with pytest.raises(DeviceError, match=cure):
        GazeChannels(name, channels, options, None)


def labelled(labels, unit="normalized"):
    return [Channel(label, unit=unit) for label in labels.split()]


# As Gazepoint's own script has them: fractions that it calls percent.
FIXATIONS = labelled("FPOGX FPOGY FPOGS FPOGD FPOGID FPOGV", "percent")
GAZEPOINT = labelled("FPOGX FPOGY FPOGV LPOGX LPOGY LPOGV RPOGX RPOGY RPOGV", "percent")
SIDED = labelled("left_x left_y left_valid right_x right_y right_valid")
GIVEN = {"channels": "FPOGX+FPOGY", "unit": "fraction"}
LOST = (math.nan, math.nan)


@pytest.mark.parametrize(
    ("channels", "options", "values", "expected"),
    [
        (FIXATIONS, GIVEN, [0.1, 0.2, 9, 9, 9, 0], LOST),
        (FIXATIONS, {}, [0.1, 0.2, 9, 9, 9, 1], (0.1, 0.2)),
        (FIXATIONS, {"valid": "none"}, [0.1, 0.2, 9, 9, 9, 0], (0.1, 0.2)),
        (GAZEPOINT, {}, [0.9, 0.9, 1, 0.1, 0.2, 0, 0.3, 0.4, 1], (0.3, 0.4)),
        (SIDED, {}, [0.1, 0.2, 1, 0.3, 0.4, 0], (0.1, 0.2)),
        (labelled("x y validity"), {}, [0.1, 0.2, 0], LOST),
        (labelled("x y pupil_valid"), {}, [0.1, 0.2, 0], (0.1, 0.2)),
        (labelled("x y ok"), {"valid": "ok"}, [0.1, 0.2, 0], LOST),
        (TYPED, {}, [0.3, 100, 100], LOST),
    ],
)
def test_a_validity_channel_is_heeded(channels, options, values, expected):
    point = GazeChannels("s", channels, options, (1000, 500)).point(values)
    assert point == pytest.approx(expected, nan_ok=True)


@pytest.mark.slow
def test_two_streams_of_one_name_are_told_apart():
    import pylsl

    kinds = {"A": "Gaze", "B": "Gaze", "C": "Pupil"}
    outlets = {
        source: pylsl.StreamOutlet(pylsl.StreamInfo("Twin", kind, 2, 100, "float32", source))
        for source, kind in kinds.items()
    }
    try:
        with pytest.raises(DeviceError, match=r"Twin,source=A.* or .*Twin,source=B") as failure:
            lsl.Lsl({"name": "Twin"}, None)
        assert "source=C" not in str(failure.value)
        options = {"name": "Twin", "source": "B", "unit": "fraction"}
        with contextlib.closing(lsl.Lsl(options, None)) as driver:
            outlets["A"].push_sample([0.25, 0.25])
            outlets["B"].push_sample([0.75, 0.75])
            samples = []
            eventually(lambda: samples.extend(driver.read()) or samples)
            assert driver.calibrate(Operator()) is None
        assert [sample[1:] for sample in samples] == [(0.75, 0.75)]
    finally:
        outlets.clear()


def test_a_missing_liblsl_gets_its_own_cure(tmp_path, monkeypatch):
    (tmp_path / "pylsl.py").write_text(
        "raise RuntimeError('LSL binary library file was not found')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    cure = what_is_missing("lsl")
    assert "install liblsl" in cure
    assert "PYLSL_LIB" in cure
