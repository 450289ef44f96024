"""Small files with made-up numbers, each in a shape that is easy to misread."""

import io
from pathlib import Path

import numpy as np
import pytest

from gazecast_cli.main import run

CASES = Path(__file__).parent / "cases"
HD = "--screen-px 1920x1080"
IN_PX = "--time-unit ms --gaze-unit px"
DEGREES = "--gaze-unit deg --origin centre-y-up --screen-mm 520x290 --distance-mm 600"


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        # Samples, seconds, mean x, mean y, per cent lost.
        ("01_pygaze_validity.tsv", "", (40, 0.650, 0.7053, 0.3325, 20)),
        ("01_pygaze_validity.tsv", HD, (40, 0.650, 0.7053, 0.3325, 20)),
        ("02_summed_eyes.tsv", "--gaze-unit fraction", (40, 0.650, 0.2124, 0.3577, 7.5)),
        ("03_asc_lost_value.asc", "--lost-value -1", (40, 0.078, 0.8317, 0.2245, 25)),
        ("04_studio_input_rows.tsv", HD, (40, 0.325, 0.6341, 0.3521, 0)),
        ("05_studio_resolution.tsv", "", (40, 0.325, 0.8178, 0.3578, 7.5)),
        ("06_samples_only.asc", HD, (40, 0.078, 0.8216, 0.41, 10)),
        ("07_eyetribe_msg.tsv", "", (40, 0.650, 0.6825, 0.4045, 10)),
        (
            "07_eyetribe_msg.tsv",
            f"--columns time,rawx,rawy {IN_PX} --lost-value 0",
            (40, 0.650, 0.6825, 0.4045, 10),
        ),
        (
            "07_eyetribe_msg.tsv",
            "--columns timestamp,rawx,rawy --gaze-unit px --lost-value 0",
            (40, 0.650, 0.6825, 0.4045, 10),
        ),
        ("08_clock_restart.csv", f"--columns t,x,y {IN_PX} {HD}", (45, 2.433, 0.6562, 0.2896, 0)),
        (
            "09_iso_time.csv",
            "--columns stamp,gx,gy --gaze-unit fraction",
            (40, 0.780, 0.7282, 0.3473, 0),
        ),
        ("10_eprime.gazedata", "", (40, 0.650, 0.7289, 0.3702, 10)),
        (
            "10_eprime.gazedata",
            "--columns TETTime,5,6,9,10 --time-unit ms --gaze-unit fraction "
            "--valid-column ValidityLeftEye,ValidityRightEye --valid-values 0,1",
            (40, 0.650, 0.7289, 0.3702, 10),
        ),
        ("11_begaze_raw.txt", HD, (40, 0.156, 0.7618, 0.2382, 12.5)),
        ("11_dataviewer.txt", HD, (40, 0.078, 0.7545, 0.3038, 12.5)),
        ("12_prolab.xlsx", "", (40, 0.650, 0.6858, 0.2674, 7.5)),
        ("13_iohub.hdf5", HD, (40, 0.650, 0.6004, 0.3601, 7.5)),
        (
            "13_iohub.hdf5",
            f"--gaze-unit px --origin centre-y-up {HD}",
            (40, 0.650, 0.6004, 0.3601, 7.5),
        ),
        (
            "14_no_time.csv",
            "--columns 1,2 --rate-hz 60 --gaze-unit px --screen-px 1280x1024",
            (40, 0.650, 0.6517, 0.3194, 0),
        ),
        ("15_thousands_points.tsv", "", (40, 0.650, 0.2575, 0.3075, 0)),
        (
            "16_degrees.csv",
            f"--columns n,x,y --time-unit ms {DEGREES}",
            (40, 0.039, 0.6046, 0.3052, 7.5),
        ),
    ],
)
def test_convert_gives_the_right_values(capsys, name, flags, expected):
    assert run(["gaze", "convert", str(CASES / name), *flags.split()]) == 0
    out, err = capsys.readouterr()
    time_s, x, y = np.genfromtxt(io.StringIO(out), delimiter=",", skip_header=2).T
    found = len(x), round(time_s[-1], 3), np.nanmean(x), np.nanmean(y), 100 * np.isnan(x).mean()
    assert found == pytest.approx(expected, abs=0.00006)
    assert "--trial" in err if "restart" in name else err == ""


@pytest.mark.parametrize(
    ("name", "flags", "status", "words"),
    [
        ("03_asc_lost_value.asc", "", 0, "25 % of the gaze is at exactly -1, -1"),
        ("03_asc_lost_value.asc", "--valid-column ok", 2, "drop --valid-column"),
        ("03_asc_lost_value.asc", "--sheet 1", 2, "drop --sheet"),
        ("02_summed_eyes.tsv", "", 2, "--gaze-unit fraction"),
        ("13_iohub.hdf5", f"{HD} --decimal comma", 0, "--decimal has no effect"),
        ("14_no_time.csv", "", 2, "--rate-hz"),
        ("14_no_time.csv", "--columns 1,2", 2, "--rate-hz"),
        ("14_no_time.csv", "--columns 1,1,2 --rate-hz 60", 2, "no time"),
        ("14_no_time.csv", "--columns 1,2 --rate-hz 60 --time-unit s", 2, "drop --time-unit"),
        ("16_degrees.csv", "--columns n,x,y --time-unit ms --gaze-unit deg", 2, "--origin"),
        (
            "16_degrees.csv",
            "--columns n,x,y --time-unit ms --gaze-unit deg --origin centre-y-up",
            2,
            "--screen-mm and --distance-mm",
        ),
    ],
)
def test_a_flag_that_is_missing_or_cannot_apply_is_named(capsys, name, flags, status, words):
    assert run(["gaze", "convert", str(CASES / name), *flags.split()]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
