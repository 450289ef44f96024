import json
import socket

import pytest

from gazecast_cli.main import run
from tests.support import media
from tests.support.gaze import scripted, simulated, write_gaze


@pytest.fixture
def gazecast(capsys, tmp_path, monkeypatch, noise_video):
    """Run a command in a folder that holds v.mkv and g.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v.mkv").hardlink_to(noise_video)
    write_gaze(tmp_path / "g.csv", simulated(5))

    def call(command):
        status = run(command.split(" "))
        return status, *capsys.readouterr()

    return call


def test_evaluate_gives_one_object_for_each_file_and_delay(gazecast):
    status, out, err = gazecast("evaluate g.csv g.csv --delay-ms 50,100 --delay-ms 500 --json")
    rows = json.loads(out)
    assert (status, err) == (0, "")
    assert [row["delay_ms"] for row in rows] == [50, 100, 500] * 2
    assert rows[0]["aprg"] > rows[2]["aprg"] >= 1
    assert {"version", "file", "aegc", "aefc", "aefc_150"} <= rows[0].keys()


def test_the_table_has_the_same_figures_and_a_mean(gazecast):
    (row,) = json.loads(gazecast("evaluate g.csv --json")[1])
    lines = gazecast("evaluate g.csv g.csv")[1].splitlines()
    assert [line.split()[:3] for line in lines[2:]] == [
        [name, "50", f"{row['aegc']:.1f}"] for name in ("g.csv", "mean")
    ]


def test_windows_has_one_row_for_each_frame(gazecast, tmp_path):
    gazecast("evaluate g.csv --fps 10 --windows w.csv")
    lines = (tmp_path / "w.csv").read_text().splitlines()
    assert (lines[0], len(lines)) == ("shown_s,cx,cy,rx,ry", 51)


def test_assumed_geometry_is_stated_and_flags_beat_the_file(gazecast, tmp_path):
    write_gaze(tmp_path / "bare.csv", simulated(5), "time_s,x,y\n")
    _, bare, err = gazecast("evaluate bare.csv --json --distance-mm 900")
    assert err == "gazecast: assuming --screen-mm 530x298 for bare.csv\n"
    _, flagged, err = gazecast("evaluate g.csv --json --screen-mm 530x298 --distance-mm 900")
    assert (json.loads(flagged)[0]["aprg"], err) == (json.loads(bare)[0]["aprg"], "")


def test_encode_takes_frames_size_and_a_start_on_the_recordings_clock(gazecast, tmp_path):
    write_gaze(tmp_path / "g.csv", scripted(lambda t: (0.2, 0.5) if t < 20 else (0.8, 0.5), 30))
    status, out, _ = gazecast("encode v.mkv --gaze g.csv -o a:b.mp4 --frames 5 --gaze-start-s 25")
    maps = media.coded_qps(tmp_path / "a:b.mp4")
    assert (status, len(maps)) == (0, 5)
    assert "kbit/s" in out
    assert media.sharpest_point(maps[0][1]) == pytest.approx((0.8, 0.5), abs=0.05)
    gazecast("encode v.mkv --gaze g.csv -o o.mp4 --frames 1 --size x90")
    assert media.decode(tmp_path / "o.mp4")[0].width == 160


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("serve missing.mp4", "no such file"),
        ("serve junk.mp4", "corrupt"),
        ("serve v.mkv --port {busy}", "--port"),
        ("serve v.mkv --qp 99", "qp must be between"),
        ("serve v.mkv --fps nan", "--fps"),
        ("serve v.mkv --size 9000x9000", "8192x4352"),
        ("serve v.mkv --predictor oracle", "hesa"),
        ("view http://127.0.0.1:{closed} --headless --save o.mp4", "gazecast serve"),
        ("view http://127.0.0.1:{closed} --headless --tracker mouse", "needs a window"),
        ("view http://127.0.0.1:{closed} --headless --tracker eye", "no tracker"),
        ("view http://127.0.0.1:{closed} --headless --tracker replay:junk.mp4", "not a gaze"),
        ("view http://127.0.0.1:{closed} --tracker replay:g.csv --summary g.csv", "an input"),
        ("demo v.mkv --headless --save v.mkv", "an input"),
        ("encode junk.mp4 --gaze g.csv -o o.mp4", "corrupt"),
        ("encode v.mkv --gaze missing\n.csv -o o.mp4", "no such file"),
        ("encode v.mkv --gaze v.mkv -o o.mp4", "not a gaze"),
        ("encode v.mkv --gaze g.csv -o v.mkv", "an input"),
        ("encode v.mkv --gaze g.csv -o no/o.mp4", "folder"),
        ("encode v.mkv --gaze g.csv -o o.mp4 --gaze-start-s 99", "--gaze-start-s 0"),
        ("encode v.mkv -o o.mp4", "--gaze"),
        ("evaluate g.csv --delay-ms 50,-1", "--delay-ms"),
        ("evaluate g.csv --delay-ms 50,100 --windows w.csv", "one run"),
        ("evaluate g.csv --screen-mm wide", "WIDTHxHEIGHT"),
        ("evaluate .", "cannot read"),
        ("view http://127.0.0.1:{closed} --headless --record g.csv", "never replaced"),
        ("view http://127.0.0.1:{closed} --headless --trial 2", "replay:FILE"),
        ("view http://127.0.0.1:{closed} --headless --tracker gazepoint::{closed}", "Control"),
        ("calibrate --tracker replay:g.csv", "live tracker"),
        ("gaze convert g.csv -o g.csv", "an input"),
        ("gaze convert g.csv --video-rect 1,2,3", "LEFT,TOP"),
        ("dance", "--help"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(gazecast, tmp_path, command, cause):
    (tmp_path / "junk.mp4").write_bytes(bytes(range(256)) * 20)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    with socket.create_server(("127.0.0.1", 0)) as busy, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        ports = {"busy": busy.getsockname()[1], "closed": closed.getsockname()[1]}
        status, out, err = gazecast(command.format(**ports))
    assert (status, out, len(err.splitlines())) == (2, "", 1), err
    assert cause in err
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == before


TWO_TRIALS = "MEDIA_NAME,TIME,BPOGX,BPOGY,BPOGV,USER\n" + "".join(
    f"{name},{step / 50},{x},0.5,{int(step != 1)},{'go' * (step == 2)}\n"
    for name, x in (("a.mp4", 0.2), ("b.mp4", 0.8))
    for step in range(50)
)


def test_convert_writes_the_plain_format_which_reads_back_the_same(gazecast, tmp_path):
    (tmp_path / "export").write_text(TWO_TRIALS)
    _, out, _ = gazecast("gaze convert export --trial b.mp4 --screen-mm 400x225")
    assert out.splitlines()[:4] == [
        "# screen_mm=400x225 version=1",
        "time_s,x,y",
        "0.000000,0.800000,0.500000",
        "0.020000,,",
    ]
    gazecast("gaze convert export --trial 2 --screen-mm 400x225 -o plain.csv")
    assert gazecast("gaze convert plain.csv")[1] == out


def test_info(gazecast, tmp_path):
    (tmp_path / "export").write_text(TWO_TRIALS)
    facts = json.loads(gazecast("gaze info export --json --messages")[1])
    figures = facts["rate_hz"], facts["loss_percent"], facts["duration_s"]
    assert (facts["format"], *figures) == ("Gazepoint", *map(pytest.approx, (50, 2, 2.96)))
    assert [trial["name"] for trial in facts["trials"]] == ["a.mp4", "b.mp4"]
    assert [each["time_s"] for each in facts["messages"]] == pytest.approx([0.04, 2.02])
    assert "Screen size   not stated" in gazecast("gaze info export")[1]


def test_encode_takes_an_export_a_trial_and_the_videos_place(gazecast, tmp_path):
    (tmp_path / "export").write_text(TWO_TRIALS)
    flags = "--trial b --align-message go --screen-px 1000x500 --video-rect 700,100,320x180"
    assert gazecast(f"encode v.mkv --gaze export -o o.mp4 --frames 9 --delay-ms 0 {flags}")[0] == 0
    _, qps = media.coded_qps(tmp_path / "o.mp4")[-1]
    assert media.sharpest_point(qps) == pytest.approx((100 / 320, 150 / 192), abs=0.04)
