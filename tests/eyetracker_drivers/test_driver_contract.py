"""What every driver must do, through its real process boundary or socket."""

import socket

import numpy as np
import pytest

from gazecast import GazecastError
from gazecast_trackers import read_recording
from tests.support.processes import serving, view
from tests.support.rigs import LATENCY_S, RATE_HZ, gather
from tests.support.sharpness import maps_between, share_sharp_at


def test_samples_are_whole_in_order_and_stamped_with_their_capture(rig):
    with rig.open() as tracker:
        samples, read_s = zip(*gather(tracker, 1500), strict=True)
        time_s, x, y = np.array(samples).T
        assert y == pytest.approx(0.25, abs=1e-4)
        assert (np.diff(time_s) >= 0).all()
        assert len(time_s) / np.ptp(time_s) == pytest.approx(RATE_HZ, rel=0.05)
        # The stand-in eye writes its capture time into x.
        assert np.median(np.abs((time_s - x + 0.5) % 1 - 0.5)) < 0.003
        assert np.median(read_s - time_s) > LATENCY_S - 0.003

        for eyes, expected in ((["left"], 0.24), (["right"], 0.26)):
            rig.set(eyes=eyes)
            assert gather(tracker, 50, lambda sample, y=expected: abs(sample.y - y) < 1e-4)
        rig.set(eyes=[])
        assert gather(tracker, 50, lambda sample: not sample.valid)


def test_unplugging_means_lost_gaze_and_then_reconnection(rig, caplog):
    caplog.set_level("INFO", "gazecast_trackers")
    with rig.open() as tracker:
        gather(tracker, 10)
        rig.set(plugged=False)
        gather(tracker, 3, lambda sample: not sample.valid)
        rig.set(plugged=True)
        gather(tracker, 100)
    assert [text.endswith("until it is back") for text in caplog.messages[-2:]] == [True, False]


def test_an_absent_tracker_is_one_clear_error(rig):
    rig.set(plugged=False)
    name = rig.choice.partition(":")[0]
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        if name == "gazepoint":  # Its stand-in goes on listening.
            rig.choice = f"gazepoint:127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(GazecastError, match=rf"^{name}: no(thing)? [^\n]+; (check|start) "):
            rig.open()


def test_it_drives_the_live_loop(rig, noise_video, tmp_path):
    rig.set(at=(0.8, 0.3))
    saved, record = tmp_path / "saved.mp4", tmp_path / "gaze.csv"
    with serving(noise_video, "--no-refresh") as (_, url):
        options = "--tracker", rig.choice, "--save", saved, "--record", record, "--seconds", 1.2
        summary = view(url, tmp_path, *options)
    assert share_sharp_at(maps_between(saved, 0.15), (0.8, 0.3), 0.05) > 0.85
    assert summary["delay_ms"]["p50"] > 1000 * LATENCY_S
    gaze = read_recording(record)
    assert np.nanmedian((gaze.x, gaze.y), 1) == pytest.approx((0.8, 0.3), abs=1e-4)
    assert len(gaze) / np.ptp(gaze.time_s) == pytest.approx(RATE_HZ, rel=0.1)
