"""`gazecast doctor`: its figures, its cures, and what it keeps to itself."""

import getpass
import json
import socket
import sys
from asyncio import selector_events
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast.codecs.h264 import x264
from gazecast.gaze.samples import GazeSample
from gazecast_cli.doctor import capacity, examination, tracker, trial
from gazecast_cli.doctor.checks import findings_of
from gazecast_cli.doctor.privacy import without_personal
from gazecast_cli.main import run
from gazecast_trackers.delivery import Delivery, delivery_of
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.gaze import scripted, write_gaze
from tests.support.processes import gazecast

HD, FULL_HD, QHD, UHD = capacity.SIZES


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(tracker, "LISTEN_S", 0.3)
    monkeypatch.setattr(trial, "SETTLE_S", 0.1)
    monkeypatch.setattr(trial, "COUNT_S", 0.3)


@pytest.mark.slow
def test_the_report_covers_everything_and_holds_nothing_personal(tmp_path):
    gaze = write_gaze(tmp_path / "Jane Roe.csv", scripted(lambda t: (0.123456, 0.654321), 60))
    result = gazecast("doctor", "--json", "--tracker", f"replay:{gaze}")
    report = json.loads(result.stdout)
    checks = {each["check"]: each for each in report["checks"]}
    assert (result.returncode, report["version"], report["ok"]) == (0, 1, True), result.stdout
    assert list(checks) == [
        "system", "tracker", "qp_control", "display", "webrtc", "websocket", "capacity"
    ]  # fmt: skip
    assert all((each["cure"] is None) == (each["status"] == "ok") for each in checks.values())
    assert checks["capacity"]["figures"]["trials"]
    for private in ("Jane", "0.123", "0.654", "token", tmp_path.name, Path.home().name + "/"):
        assert private not in result.stdout + result.stderr


def test_a_failure_is_a_line_with_its_cure_and_status_1(tmp_path, monkeypatch, capsys):
    (tmp_path / "Jane Roe.csv").write_text("time_s,x,y\n0.0,0.123456,oops\n")
    run_check = examination.run_check
    monkeypatch.setattr(
        examination, "run_check", lambda *words: run_check(*words) if "tracker" in words else []
    )
    assert run(["doctor", "--tracker", f"replay:{tmp_path / 'Jane Roe.csv'}"]) == 1
    system, failure = capsys.readouterr().out.splitlines()
    assert system.split()[:3] == ["System", "ok", "gazecast"]
    assert failure == (
        "Tracker     failed   the recording cannot be replayed; `gazecast gaze info FILE` says why"
    )


def test_an_unknown_tracker_is_a_mistake_and_nothing_is_run(capsys):
    assert run(["doctor", "--tracker", "tobi"]) == 2
    output = capsys.readouterr()
    assert (output.out, "choose from" in output.err) == ("", True)


@pytest.mark.parametrize(
    ("start_up", "timeout_s", "result"),
    [
        ("import time; time.sleep(600)", 0.2, "had not ended after 0.2 s"),
        ("import os; os.write(1, b'/home/jane \\xff'); os._exit(11)", 30, "with status 11"),
    ],
)
def test_a_check_that_hangs_or_crashes_is_one_finding(
    tmp_path, monkeypatch, start_up, timeout_s, result
):
    (tmp_path / "sitecustomize.py").write_text(start_up)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(examination, "TIMEOUT_S", timeout_s)
    (finding,) = examination.run_check("display")
    assert (finding.status, result in finding.result) == ("failed", True)
    assert "report" in finding.cure


def test_an_x264_that_ignores_the_map_is_found_out(monkeypatch):
    assert [finding.status for finding in findings_of("qp_control")] == ["ok"]
    x264.verify_qp_control.cache_clear()
    monkeypatch.setattr(x264.X264Encoder, "set_qps", lambda encoder, qps: None)
    (finding,) = findings_of("qp_control")
    assert (finding.status, "pip install" in finding.cure) == ("failed", True)


@pytest.mark.slow
def test_a_firewall_that_drops_udp_fails_webrtc_alone(monkeypatch):
    monkeypatch.setattr(selector_events._SelectorDatagramTransport, "sendto", lambda *sent: None)
    monkeypatch.setattr("gazecast.wire.rtc.peer.CONNECT_TIMEOUT_S", 0.5)
    webrtc, websocket = findings_of("transports")
    assert (webrtc.check, webrtc.status, "firewall" in webrtc.cure) == ("webrtc", "failed", True)
    assert (websocket.check, websocket.status != "failed") == ("websocket", True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_is_only_a_warning(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"):
        monkeypatch.delenv(name, raising=False)
    (finding,) = findings_of("display")
    assert (finding.status, "--headless" in finding.cure) == ("warning", True)


@pytest.mark.slow
@needs_desktop
def test_a_display_is_named_with_its_size(tmp_path, monkeypatch):
    with virtual_desktop(tmp_path) as desktop:
        monkeypatch.delenv("SDL_VIDEODRIVER", raising=False)
        monkeypatch.setenv("DISPLAY", desktop.env["DISPLAY"])
        (finding,) = examination.run_check("display")
    assert (finding.status, finding.result[:8]) == ("ok", "1000x800")


@pytest.mark.parametrize(
    ("reached_fps", "status", "result"),
    [
        ({HD: 60, FULL_HD: 20, QHD: 9, UHD: 4}, "ok", "up to 1280x720 at 60 fps, for one"),
        ({HD: 60, FULL_HD: 40, QHD: 40, UHD: 30}, "ok", "3840x2160 at 30 fps in layers, or 1280x"),
        ({HD: 60, FULL_HD: 25, QHD: 58, UHD: 9}, "ok", "1920x1080 needs --layers on"),
        ({HD: 60}, "warning", "no time to try more than 1280x720"),
        ({(640, 360): 45, HD: 12}, "warning", "up to 640x360 at 30 fps,"),
        ({(640, 360): 11, HD: 3}, "warning", "only 11 fps at 640x360"),
    ],
)
def test_capacity_names_the_largest_size_for_each_rate(reached_fps, status, result):
    finding = capacity.judge_capacity(reached_fps)
    assert (finding.status, result in finding.result) == (status, True), finding.result


@pytest.mark.parametrize(("left_s", "tried"), [(0, 1), (7, 2), (12, 4)])
def test_capacity_tries_only_the_sizes_that_there_is_time_for(monkeypatch, left_s, tried):
    sizes = []
    monkeypatch.setattr(capacity, "now_s", lambda: 3.0 * len(sizes))
    monkeypatch.setattr(capacity, "_frames_a_second", lambda size: sizes.append(size) or 60)
    list(capacity.check_capacity(left_s))
    assert sizes == list(capacity.SIZES[:tried])


@given(
    rate_hz=st.sampled_from([30, 60, 250, 1000]),
    burst=st.integers(1, 5),
    late_s=st.floats(0, 0.1),
)
def test_a_sound_tracker_misses_nothing_however_its_samples_are_bunched(rate_hz, burst, late_s):
    count = 3 * rate_hz // burst * burst
    samples = [GazeSample(index / rate_hz, 0.5, 0.5) for index in range(count)]
    read_s = [(index // burst * burst + burst - 1) / rate_hz + late_s for index in range(count)]
    delivery = delivery_of(samples, read_s, 3)
    assert delivery.rate_hz == pytest.approx(rate_hz)
    assert (delivery.lost_percent, delivery.missing_percent) == (0, 0)
    middle_ms = 1000 * (late_s + (burst - 1) / 2 / rate_hz)
    assert delivery.age_p50_ms == pytest.approx(middle_ms, abs=1e-6)


@pytest.mark.parametrize("gone", [slice(100, 130), slice(270, 300), slice(2, None, 10)])
def test_lost_and_missing_samples_are_told_apart(gone):
    times_s = np.delete(np.arange(300) / 100, gone)
    samples = [GazeSample(t, 0.5, 0.5) if i % 4 else GazeSample(t) for i, t in enumerate(times_s)]
    delivery = delivery_of(samples, times_s + 0.004, 3)
    assert delivery.rate_hz == pytest.approx(100)
    assert (delivery.lost_percent, delivery.missing_percent) == pytest.approx((25, 10), abs=1)


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        ({"lost_percent": 100}, "look at the screen"),
        ({"missing_percent": 30}, "cable"),
        ({"age_p95_ms": 120}, "late gaze"),
        ({"rate_hz": 10}, "higher rate"),
    ],
)
def test_each_poor_figure_has_its_cure(fault, cure):
    sound = {"rate_hz": 60, "lost_percent": 5, "missing_percent": 0}
    sound |= {"age_p50_ms": 9, "age_p95_ms": 14}
    assert tracker.judge_delivery("tobii", Delivery(**sound), needs_markers=False).status == "ok"
    finding = tracker.judge_delivery("tobii", Delivery(**sound | fault), needs_markers=False)
    assert (finding.status, cure in finding.cure) == ("warning", True)


def test_a_replays_rate_is_measured(tmp_path):
    samples = "".join(f"{index / 500},0.5,0.5\n" for index in range(30_000))
    (tmp_path / "gaze.csv").write_text(f"time_s,x,y\n{samples}")
    (finding,) = findings_of("tracker", f"replay:{tmp_path / 'gaze.csv'}")
    assert (finding.figures["rate_hz"], finding.figures["lost_percent"]) == (500, 0)


def test_a_silent_tracker_fails(monkeypatch):
    monkeypatch.setattr(tracker, "PATIENCE_S", 0.01)
    (finding,) = findings_of("tracker", "none")
    assert (finding.status, "calibrate" in finding.cure) == ("failed", True)


@pytest.mark.parametrize(
    ("text", "choice", "public"),
    [
        (r"under C:\Users\Jane Roe\py 3.10\python.exe: no SDK", None, "under ...: no SDK"),
        ("No such file: '/Users/jane roe/Jane Roe.csv'", None, "No such file: '...'"),
        (r"cannot read \\nas\jane\key: denied", None, "cannot read ...: denied"),
        ("cannot read ~/jane/key; try again", None, "cannot read ...; try again"),
        ("no stream named 'P07 Jane' was found", "lsl:P07 Jane", "no stream named '...' was found"),
        ("nothing at lab-pc:50020", "pupil:lab-pc", "nothing at ...:50020"),
        ("one of 192.0.2.7 or 127.0.0.1", None, "one of ... or 127.0.0.1"),
        ("see http://127.0.0.1:1/#token=abc", None, "see http://127.0.0.1:1/#token=..."),
        ("jane@janes-mac may not", None, "...@... may not"),
        ("pip install a/b, 5 kbit/s", None, "pip install a/b, 5 kbit/s"),
    ],
)
def test_an_errors_text_loses_what_is_personal(monkeypatch, text, choice, public):
    monkeypatch.setattr(getpass, "getuser", lambda: "jane")
    monkeypatch.setattr(socket, "gethostname", lambda: "janes-mac")
    assert without_personal(text, choice) == public
