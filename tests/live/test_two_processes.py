"""`serve` and `view` as users run them."""

import json
import signal
import statistics
import sys
import time

import numpy as np
import pytest

from gazecast_trackers import read_recording
from tests.support import media
from tests.support.gaze import scripted, simulated, write_gaze
from tests.support.processes import gazecast, serving, started, view, wait_for_line
from tests.support.proxy import delayed_uplink
from tests.support.public_data import DATA, needs_public_data
from tests.support.sharpness import maps_between, share_sharp_at

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def test_the_saved_stream_follows_a_replay_and_starts_afresh_for_each_viewer(noise_video, tmp_path):
    gaze = write_gaze(
        tmp_path / "g.csv", scripted(lambda t: (0.2, 0.3) if t < 2 else (0.8, 0.7), 4)
    )
    saved = tmp_path / "saved.mp4"
    with serving(noise_video, "--no-refresh") as (_, url):
        view(url, tmp_path, "--seconds", 0.5)
        summary = view(url, tmp_path, "--tracker", f"replay:{gaze}", "--save", saved)
    maps = media.coded_qps(saved)
    assert summary["ended"] == "finished"
    assert len(maps) == summary["frames_received"] >= 120 - summary["frames_skipped"]
    assert summary["frames_shown"] <= 120
    assert summary["kbps"] == pytest.approx(saved.stat().st_size * 8 / 4000, rel=0.05)
    assert summary["aegc"] > 90
    for start_s, end_s, expected in ((0.5, 1.7, (0.2, 0.3)), (2.5, 4, (0.8, 0.7))):
        assert share_sharp_at(maps_between(saved, start_s, end_s), expected, 1 / 12) > 0.9


@pytest.mark.slow
def test_60_ms_on_the_uplink_adds_60_ms_of_delay_and_widens_the_window(tmp_path):
    video = media.write_video(tmp_path / "v.mkv", media.numbered(30))
    options = "--tracker", f"replay:{write_gaze(tmp_path / 'g.csv', simulated(9))}", "--seconds", 6
    summaries = []
    with serving(video, "--loop") as (_, url):
        for delay_s in (0, 0.06):
            with delayed_uplink(url, delay_s) as proxy:
                # With WebRTC, gaze would go round the proxy.
                summaries.append(view(proxy, tmp_path, *options, "--transport", "websocket"))
    near, far = summaries
    assert far["delay_ms"]["p50"] - near["delay_ms"]["p50"] == pytest.approx(60, abs=15)
    uplinks = [each["stages_ms"]["uplink"]["p50"] for each in summaries]
    assert uplinks[1] - uplinks[0] == pytest.approx(60, abs=15)
    assert far["radius_deg"] > 1.5 * near["radius_deg"]
    assert far["aprg"] < near["aprg"]


def test_every_frames_stages_are_written_and_add_up_to_its_delay(noise_video, tmp_path):
    # Ten jumps of gaze, which this predictor answers with one refresh each.
    jumps = scripted(lambda t: (0.2 if t % 0.4 < 0.2 else 0.8, 0.5), 3)
    tracker = f"--tracker=replay:{write_gaze(tmp_path / 'g.csv', jumps)}"
    with serving(noise_video, "--fps", 7, "--predictor=hesa", "--tgc=0") as (_, url):
        summary = view(url, tmp_path, tracker, "--seconds", 2.1, "--timings", tmp_path / "t.csv")
    rows = np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)
    stages = np.array([rows[f"{name}_ms"] for name in summary["stages_ms"]])
    assert len(stages) == 8
    assert stages.min() > -0.5
    # A jump just before a new picture needs none, and the stream's start may need one more.
    assert 7 <= rows["refresh"].sum() <= summary["refreshes"] <= 12
    assert len(rows) == pytest.approx(summary["frames_shown"] + summary["refreshes"], abs=2)
    median_ms = np.percentile(stages.sum(0), 50, method="inverted_cdf")
    assert median_ms == pytest.approx(summary["delay_ms"]["p50"], abs=0.2)


def test_size_and_fps_reach_the_viewer(noise_video, tmp_path):
    with serving(noise_video, "--size", "161x91", "--fps", 10, "--no-refresh") as (_, url):
        summary = view(url, tmp_path, "--seconds", 1, "--save", tmp_path / "s.mp4")
    pictures = media.decode(tmp_path / "s.mp4")
    assert (summary["width"], summary["height"], pictures[0].width) == (162, 92, 162)
    assert statistics.mode(np.diff([picture.time for picture in pictures]).round(4)) == 0.1


@posix
@pytest.mark.parametrize(
    ("victim", "number", "status", "ended"),
    [
        ("server", "SIGINT", 0, "shutdown"),
        ("server", "SIGTERM", 0, "shutdown"),
        ("server", "SIGKILL", 2, "error"),
        ("viewer", "SIGINT", 0, "bye"),
        ("viewer", "SIGTERM", 0, "bye"),
    ],
)
@pytest.mark.slow
def test_however_it_stops_what_was_received_is_kept(
    noise_video, tmp_path, victim, number, status, ended
):
    saved, summary = tmp_path / "s.mp4", tmp_path / "s.json"
    flags = "--headless", "--save", saved, "--summary", summary, "--reconnect-s", 0.5
    with (
        serving(noise_video, "--loop", workers=int(victim == "server")) as (server, url),
        started("view", url, *flags) as viewer,
    ):
        wait_for_line(server, "connected")
        while not any(path.stat().st_size > 200_000 for path in tmp_path.iterdir()):
            time.sleep(0.05)
        {"server": server, "viewer": viewer}[victim].send_signal(getattr(signal, number))
        viewer_log = viewer.communicate(timeout=20)[1]
        if victim == "viewer":
            server.terminate()
        server_log = server.communicate(timeout=20)[1]
    assert viewer.returncode == status
    assert server.returncode == (-9 if number == "SIGKILL" else 0)
    assert "Traceback" not in viewer_log + server_log
    assert sorted(tmp_path.iterdir()) == [summary, saved]
    figures = json.loads(summary.read_text())
    assert (figures["ended"], figures["frames_received"]) == (ended, len(media.decode(saved)))


@posix
def test_an_interrupted_encode_leaves_nothing(noise_video, tmp_path):
    gaze = write_gaze(tmp_path / "g.csv", simulated(4))
    slowly = "--size", "1920x1080", "--preset", "slow"
    with started("encode", noise_video, "--gaze", gaze, "-o", tmp_path / "o.mp4", *slowly) as job:
        while not any(path.stat().st_size for path in tmp_path.glob(".*")):
            time.sleep(0.05)
        job.terminate()
        assert job.communicate(timeout=20)[1].strip() == "gazecast: interrupted"
    assert list(tmp_path.iterdir()) == [gaze]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.slow
def test_with_no_display_the_demo_runs_headless_and_compares_bitrates(tmp_path):
    result = gazecast("demo", "--seconds", 2, "--summary", tmp_path / "s.json")
    summary = json.loads((tmp_path / "s.json").read_text())
    assert result.returncode == 0
    assert "runs headless" in result.stderr
    assert f"{summary['uniform_kbps']:,.0f} kbit/s" in result.stdout
    assert summary["kbps"] < summary["uniform_kbps"] / 2


@pytest.mark.slow
@needs_public_data
def test_on_a_real_1080p_clip_the_low_qps_follow_a_real_viewer(tmp_path):
    clip, saved = DATA / "clips/ParkScene", tmp_path / "saved.mp4"
    with serving(clip / "video.avi", "--no-refresh") as (_, url):
        summary = view(url, tmp_path, f"--tracker=replay:{clip}/viewer03.csv.gz", "--save", saved)
    assert (summary["height"], summary["frames_received"] + summary["frames_skipped"]) == (
        1080,
        240,
    )
    gaze, lower = read_recording(clip / "viewer03.csv.gz"), []
    rows, columns = np.indices((68, 120)) + 0.5
    for time_s, qps in media.coded_qps(saved)[12:]:
        at = min(gaze.time_s.searchsorted(time_s), len(gaze) - 1)
        distance = np.hypot(columns - 120 * gaze.x[at], rows - 67.5 * gaze.y[at])
        if gaze.valid[at]:
            lower.append(qps[distance > 30].mean() - qps[distance < 4].mean())
    assert np.median(lower) > 4


@posix
def test_a_recording_survives_the_viewer_being_killed(noise_video, tmp_path):
    record = tmp_path / "gaze.csv"
    with (
        serving(noise_video, "--loop") as (_, url),
        started("view", url, "--headless", "--record", record) as viewer,
    ):
        while not (record.exists() and record.stat().st_size > 1000):
            time.sleep(0.01)
        seen_s, since_s = read_recording(record).time_s[-1], time.monotonic()
        time.sleep(2)
        viewer.kill()
        lasted_s = seen_s + time.monotonic() - since_s
    gaze = read_recording(record)
    assert gaze.time_s[0] == 0
    assert gaze.time_s[-1] > lasted_s - 1


@pytest.mark.slow
def test_the_accuracy_that_calibrate_measures_widens_the_next_viewing(
    noise_video, tmp_path, monkeypatch
):
    monkeypatch.setenv("GAZECAST_HOME", str(tmp_path))
    result = json.loads(gazecast("calibrate", "--tracker=sim", "--target-s=0.4", "--json").stdout)
    assert result["accuracy_deg"] < 0.1
    assert result["precision_deg"] == pytest.approx(0.08, abs=0.02)  # Twice the noise per axis.
    assert result["rate_hz"] == pytest.approx(250)

    stored = tmp_path / "accuracy-sim.json"
    radii = []
    with serving(noise_video, "--predictor=hesa", "--tgc", 0) as (_, url):
        for age_s in (0, 5 * 3600):
            measured = {"version": 1, "accuracy_deg": 2, "measured_unix_s": time.time() - age_s}
            assert json.loads(stored.read_text()).keys() == measured.keys()
            stored.write_text(json.dumps(measured))
            radii.append(view(url, tmp_path, "--seconds", 1)["radius_deg"])
    assert radii[0] - radii[1] == pytest.approx(2, abs=0.1)
