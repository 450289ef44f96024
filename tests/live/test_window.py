"""The real window, on a virtual X display, driven by real pointer and key events."""

import json
import time

import numpy as np
import pytest

from gazecast_trackers import read_recording
from tests.support import rigs
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.processes import serving, started
from tests.support.sharpness import maps_between, share_sharp_at

pytestmark = needs_desktop


@pytest.fixture
def desktop(tmp_path):
    with virtual_desktop(tmp_path) as desktop:
        yield desktop


def tinted(pixels):
    """How many pixels of the grey video the heat map has coloured."""
    return np.count_nonzero((pixels[..., 0] - pixels[..., 1] > 20) & (pixels[..., 1] > 30))


def test_pointer_keys_resizing_and_full_screen(desktop, noise_video, tmp_path):
    saved, record = tmp_path / "saved.mp4", tmp_path / "gaze.csv"
    options = "--tracker", "mouse", "--save", saved, "--record", record
    with (
        # This window keeps its size whatever the delay.
        serving(noise_video, "--loop", "--predictor=hesa", "--tgc=0", "--no-refresh") as (_, url),
        started("view", url, *options, env=desktop.env) as viewer,
    ):
        assert desktop.shows(lambda p: p[390:410, 490:510].std() > 10)
        assert desktop.shows(lambda _: desktop.do("getactivewindow", "getwindowname") == "gazecast")
        window = desktop.do("getactivewindow")

        # Full screen: 16:9 on 1000x800 leaves bars of 119 pixels above and below.
        desktop.do("key", "f", "mousemove", 500, 400)
        assert desktop.shows(lambda p: p[:118].max() == 0 and p[120:125, :9].mean() > 60)
        desktop.do("key", "o")
        assert desktop.shows(lambda p: tinted(p) > 300_000)
        desktop.do("key", "space")
        assert desktop.shows(lambda p: tinted(p) < 1000)
        desktop.do("key", "space", "key", "o", "key", "f")
        assert desktop.shows(lambda p: p[120:125, :9].max() == 0)

        # A square window: the picture is 640x360, and starts 140 pixels down.
        desktop.do("windowsize", "--sync", window, 640, 640, "windowmove", "--sync", window, 90, 70)
        assert desktop.shows(lambda p: p[400, 100:720].min() > 0 and p[150, 100:720].max() == 0)
        desktop.do("mousemove", "--window", window, 2 * 248, 140 + 2 * 40)
        pointed = pytest.approx((248 / 320, 40 / 180), abs=0.003)
        assert desktop.shows(
            lambda _: ((gaze := read_recording(record)).x[-1], gaze.y[-1]) == pointed
        )
        time.sleep(1)
        desktop.do("key", "q")
        assert viewer.wait(20) == 0
    last_maps = maps_between(saved, 0)[-20:]
    assert share_sharp_at(last_maps, (248 / 320, 40 / 192), 0.02) > 0.85


def test_a_screen_tracker_is_mapped_onto_a_window_that_covers_part_of_the_screen(
    desktop, noise_video, tmp_path, monkeypatch
):
    record = tmp_path / "gaze.csv"
    with rigs.running("gazepoint", tmp_path, monkeypatch) as rig, serving(noise_video) as (_, url):
        rig.set(at=(0.5, 0.5))
        options = "--tracker", rig.choice, "--record", record, "--seconds", 2
        with started("view", url, *options, "--screen-mm=500x400", env=desktop.env) as viewer:
            assert desktop.shows(lambda p: p[390:410, 490:510].std() > 10 and record.exists())
            rows, columns = np.nonzero(np.abs(np.diff(desktop.pixels()[..., 0], axis=1)) > 20)
            assert viewer.wait(20) == 0
    gaze = read_recording(record)
    left, bottom = np.percentile(columns, 0.5), np.percentile(rows, 99)
    assert gaze.geometry.size_mm == (160, 90)
    assert gaze.x[-1] == pytest.approx((500 - left) / 320, abs=0.03)
    assert gaze.y[-1] == pytest.approx(1 - (bottom - 400) / 180, abs=0.05)


def dot(pixels):
    """Where the one target is, in fractions of the screen. None if there is text too."""
    rows, columns = np.nonzero(pixels[..., 0] < 30)
    if not 200 < len(rows) < 600 or np.ptp(columns) > 30:
        return None
    return columns.mean() / 1000, rows.mean() / 800


@pytest.mark.slow
def test_eyelink_set_up_in_our_window_and_then_validation(desktop, tmp_path, monkeypatch):
    with rigs.running("eyelink", tmp_path, monkeypatch) as rig:
        options = "--tracker", rig.choice, "--json", "--target-s", 1, "--screen-mm", "500x400"
        with started("calibrate", *options, env=desktop.env) as job:
            assert desktop.shows(lambda p: p[0, 0, 0] == p[-1, -1, 0] == 128 and p.min() < 30)
            assert desktop.shows(
                lambda _: "calibration" in desktop.do("getactivewindow", "getwindowname")
            )
            desktop.do("key", "Return")
            assert desktop.shows(lambda p: tuple(p[200, 300]) == rigs.CAMERA_COLOUR)
            desktop.do("key", "c")
            assert desktop.shows(lambda p: dot(p) == pytest.approx((0.25, 0.75), abs=0.01))
            desktop.do("key", "space", "key", "Escape")
            # The stand-in eye looks one hundredth of the screen to the right of each dot.
            while job.poll() is None:
                if at := dot(desktop.pixels()):
                    rig.set(at=(at[0] + 0.01, at[1]))
                time.sleep(0.03)
            result = json.loads(job.stdout.read())
    assert result["calibration"] == "good"
    assert result["accuracy_deg"] == pytest.approx(0.39, abs=0.06)
    assert result["rate_hz"] == pytest.approx(rigs.RATE_HZ, rel=0.02)
