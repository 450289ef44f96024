"""Neon: the vendor's real libraries, generated scene pictures, and a stand-in phone."""

import contextlib
import gc
import importlib.metadata
import itertools
import math
from unittest import mock

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.clock import now_s
from gazecast_trackers import DeviceError, Marker, open_tracker, paint_markers, supervisor
from gazecast_trackers.devices import neon, neon_mapping
from gazecast_trackers.drivers import what_is_missing
from gazecast_trackers.validation import TARGETS
from tests.support import neon_phone
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.processes import serving, started
from tests.support.rigs import eventually, gather
from tests.support.scene_camera import CALIBRATION, Pose

needs_neon = pytest.mark.skipif(
    not all(
        any(importlib.metadata.distributions(name=name))
        for name in ("real-time-screen-gaze", "pupil-apriltags")
    ),
    reason="needs the neon extra",
)
POINTS = list(itertools.product(np.linspace(0, 1, 5), repeat=2))
ASKEW = Pose(eye_mm=(-200, -80, -600), turn_deg=(10, -12, 8))
POSES = {
    "head-on": Pose(),
    "askew": ASKEW,
    "from the side": Pose(eye_mm=(400, 0, -550), turn_deg=(0, 33, 0)),
    "head turned and tilted": Pose(turn_deg=(-10, 17, -25)),
    "close": Pose(eye_mm=(0, 60, -350), turn_deg=(-8, 0, 0)),
    "far": Pose(eye_mm=(0, 0, -900)),
    "laptop": Pose(eye_mm=(30, -180, -450), turn_deg=(20, 0, 3), screen_mm=(300, 169)),
}


def film_with(markers):
    """A screen full of coloured blocks, with these markers on it."""
    blocks = np.random.default_rng(1).integers(0, 256, (27, 48, 3), np.uint8)
    pixels = blocks.repeat(40, 0).repeat(40, 1)
    paint_markers(pixels, markers)
    return pixels


def worst_error_deg(mapper, pose):
    errors = [pose.angle_deg(mapper.to_screen(*pose.project(*at), 0), at) for at in POINTS]
    return np.max(errors)


@pytest.fixture(scope="module")
def specs():
    return neon_mapping.corner_markers((1920, 1080))


@pytest.fixture(scope="module")
def markers(specs):
    return [Marker(*spec[:4], tuple(spec[4])) for spec in specs]


@pytest.fixture
def mapper(specs):
    return neon_mapping.ScreenMapper(CALIBRATION, specs)


@pytest.fixture
def phone():
    with neon_phone.running_phone() as phone:
        yield phone


@needs_neon
def test_a_dropped_mapper_frees_nothing_that_its_detector_still_uses(specs):
    mapper = neon_mapping.ScreenMapper(CALIBRATION, specs)
    detector = mapper._mapper._detector._detector
    library = detector.libc = mock.Mock()
    del mapper, detector
    gc.collect()
    assert library.mock_calls[0][0] == "apriltag_detector_destroy"


@needs_neon
@pytest.mark.parametrize("pose", POSES.values(), ids=POSES)
def test_gaze_is_mapped_to_within_half_a_degree(mapper, markers, pose):
    assert mapper.locate(pose.photograph(film_with(markers)), 0)
    assert worst_error_deg(mapper, pose) < 0.5


@needs_neon
def test_two_markers_are_enough_and_a_lost_screen_is_soon_lost_gaze(mapper, markers):
    assert mapper.locate(ASKEW.photograph(film_with(markers[2:])), 0)
    assert not mapper.locate(Pose().photograph(film_with(markers[3:])), 0.1)
    assert worst_error_deg(mapper, ASKEW) < 0.5
    assert math.isnan(mapper.to_screen(800, 600, 0.6)[0])


@needs_neon
def test_the_screen_is_followed_through_small_and_large_turns_of_the_head(mapper, markers):
    for turn_deg in (0, 2, 15):
        pose = Pose(turn_deg=(0, turn_deg, 0))
        assert mapper.locate(pose.photograph(film_with(markers)), 0)
        assert worst_error_deg(mapper, pose) < 0.5


@needs_neon
def test_no_marker_covers_a_validation_target(markers):
    for marker, (x, _) in itertools.product(markers, TARGETS):
        assert not marker.left - 0.01 < x < marker.left + marker.width + 0.01


@pytest.mark.parametrize("options", [{}, {"address": ":8080"}])
def test_no_phone_is_looked_for(options):
    with pytest.raises(DeviceError, match="neon:ADDRESS"):
        neon.Neon(options, None)


def test_a_missing_package_is_named(tmp_path, monkeypatch):
    (tmp_path / "pupil_labs.py").write_text("raise ModuleNotFoundError(name='pupil_labs')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "'neon' extra" in what_is_missing("neon")


@needs_neon
@pytest.mark.slow
def test_gaze_from_a_phone_is_on_the_screen_and_on_our_clock(phone, monkeypatch, caplog):
    monkeypatch.setattr(supervisor, "RETRY_INTERVAL_S", 0.1)
    # The stand-in eye writes its capture time into x.
    phone.gaze_px = lambda time_s: ASKEW.project(time_s % 1, 0.25)
    with open_tracker(phone.choice) as tracker:
        reader = tracker.new_reader()
        gather(reader, 5, lambda sample: not sample.valid)
        phone.show(ASKEW.photograph(film_with(tracker.markers)))
        samples, read_s = zip(*gather(reader, 200), strict=True)
        time_s, x, y = np.array(samples).T
        assert max(ASKEW.angle_deg(at, (at[0], 0.25)) for at in zip(x, y, strict=True)) < 0.5
        assert np.median(np.abs((time_s - x + 0.5) % 1 - 0.5)) < 0.005
        assert np.median(np.diff(time_s)) == pytest.approx(1 / neon_phone.GAZE_HZ, rel=0.02)
        assert np.median(read_s - time_s) > neon_phone.LATENCY_S - 0.005

        whole, phone.units = phone.units, [*phone.units[:2], b"\xffdamaged"]
        gather(reader, 5, lambda sample: not sample.valid)
        phone.units = whole
        gather(reader, 5)
        assert not caplog.messages  # Only the scene's stream was started again.

        for state in ("worn", "online"):
            setattr(phone, state, False)
            gather(reader, 5, lambda sample: not sample.valid)
            setattr(phone, state, True)
            gather(reader, 5)
        marked_s = now_s()
        tracker.mark("TRIAL 1", marked_s)
    (event,) = phone.events
    assert event["name"] == "TRIAL 1"
    assert event["timestamp"] / 1e9 == pytest.approx(neon_phone.phone_time_s(marked_s), abs=0.02)


@needs_neon
@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "cure"), [("online", "check the address"), ("plugged", "check their cable")]
)
def test_an_absent_phone_or_glasses_is_one_clear_error(phone, state, cure):
    setattr(phone, state, False)
    with pytest.raises(GazecastError, match=rf"^neon: no [^\n]+; {cure}"):
        open_tracker(phone.choice)


@needs_neon
@needs_desktop
@pytest.mark.slow
@pytest.mark.parametrize("command", ["view", "calibrate"])
def test_the_markers_that_our_windows_draw_locate_the_screen(
    phone, mapper, noise_video, tmp_path, command
):
    pose = Pose(eye_mm=(100, 0, -600), turn_deg=(0, 8, 5), screen_mm=(500, 400))
    with contextlib.ExitStack() as stack:
        desktop = stack.enter_context(virtual_desktop(tmp_path))
        words = [command, "--tracker", phone.choice]
        if command == "view":
            words.append(stack.enter_context(serving(noise_video, "--loop"))[1])
        stack.enter_context(started(*words, env=desktop.env))
        assert desktop.shows(lambda pixels: pixels[2, 2, 0] == pixels[-2, -2, 0] == 255)
        eventually(lambda: mapper.locate(pose.photograph(desktop.pixels()), 0))
    assert worst_error_deg(mapper, pose) < 0.5
