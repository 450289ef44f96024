"""Warnings about a result that looks misread."""

import pytest

from gazecast.geometry import Geometry


def plain(points, step_s=0.01, heading=""):
    rows = (f"{index * step_s},{x},{y}\n" for index, (x, y) in enumerate(points))
    return f"{heading}\ntime_s,x,y\n{''.join(rows)}"


MOVING = [(0.2 + index / 1000, 0.4) for index in range(200)]
CENTRED = [(x - 0.5, y - 0.5) for x, y in MOVING]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (plain(MOVING + [(0, 0)] * 3), {}, "add --lost-value 0"),
        (plain(MOVING + [(-1, -1)] * 300), {}, "add --lost-value -1"),
        (plain(MOVING + [(999, 999)] * 5), {}, "add --lost-value 999"),
        (plain(MOVING + [(-1.5, -1)] * 50), {}, "add --valid-column"),
        (plain(CENTRED + [(0, 0)] * 5), {"origin": "centre-y-up"}, "add --lost-value 0"),
        (plain(CENTRED), {}, "100 % of the gaze is off the screen; check --screen-px, --origin"),
        (plain([(x / 1000, y) for x, y in MOVING]), {}, "--decimal"),
        (plain([("", "")] * 20), {}, "all of its gaze is lost"),
        (plain(MOVING, 0.3), {}, "only 3.3 Hz"),
        (plain(MOVING, 0.0003), {}, "3333 Hz"),
        ("time_s,x,y\n" + "".join(f"{i // 6 / 10},0.5,0.4\n" for i in range(60)), {}, "--rate-hz"),
        (plain(MOVING, heading="# screen_px=2x1"), {}, "--screen-px"),
        (plain(MOVING), {"geometry": Geometry((1920, 1080), (53, 30))}, "--screen-mm"),
        (plain(MOVING), {"geometry": Geometry(size_mm=(53, 30))}, "--screen-mm"),
        (plain(MOVING), {"geometry": Geometry(distance_mm=65)}, "--distance-mm"),
        (
            "TIME,FPOGID,BPOGX,BPOGY\n" + "".join(f"{i / 3},{i},0.5,0.4\n" for i in range(20)),
            {},
            "use the all_gaze file",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_one_warning_names_the_file_and_the_cure(read, warned, text, options, words):
    read(text, "s01.csv", **options)
    (warning,) = warned()
    assert "s01.csv" in warning
    assert words in warning


@pytest.mark.parametrize(
    "text",
    [
        plain([(0.5, 0.5)] * 200),
        plain(MOVING + [(1.1, 0.3)] * 10),
        plain(MOVING, 0.1),
        plain(MOVING, 0.0005),
        plain(MOVING, heading="# screen_px=320x180 screen_mm=88x50 distance_mm=300"),
    ],
    ids=["still", "a look beside the screen", "a webcam", "2000 Hz", "a small window"],
)
def test_ordinary_gaze_gets_no_warning(read, warned, text):
    read(text)
    assert not warned()


def test_a_huge_number_is_lost_gaze(read):
    assert read(plain([*MOVING, (1.7e308, 0.5)])).gaze.valid.sum() == len(MOVING)
