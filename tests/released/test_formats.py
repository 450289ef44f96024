"""What the release stored opens whole, and what its readers expect is still written."""

import csv
import html
import json
import re
import shutil

import av
import msgspec
import numpy as np
import pytest

from gazecast import Foveator, GazeLoop, Screen, Settings, VideoFormat
from gazecast_analysis.report.inputs import gather
from gazecast_analysis.study.design import ab_trials
from gazecast_analysis.study.record import Record
from gazecast_trackers import read_recording
from tests.released import material
from tests.released.material import FILES, LEFT, RIGHT, macroblock
from tests.released.shapes import lacking

STUDIES = "study-ab", "study-unfinished", "study-staircase"


def stored(name):
    return json.loads((FILES / name).read_text())


def table(path):
    lines = [line for line in path.read_text("utf-8-sig").splitlines() if not line.startswith("#")]
    return list(csv.DictReader(lines))


def pixels(path, layout=None):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format=layout) for frame in container.decode(video=0)])


def only_fields_of(released, today):
    """`today` without the fields that were added since."""
    if isinstance(released, dict):
        return {key: only_fields_of(released[key], today[key]) for key in released}
    if isinstance(released, list):
        return [only_fields_of(*pair) for pair in zip(released, today, strict=True)]
    return today


@pytest.mark.parametrize(
    "name", ["converted.csv", "kept-h264/gaze.csv", "study-ab/gaze/pair1-test-viewing2.csv"]
)
def test_gaze_opens_with_every_sample_and_its_screen(name):
    recording, rows = read_recording(FILES / name), table(FILES / name)
    for column in ("time_s", "x", "y"):
        values = [float(row[column] or "nan") for row in rows]
        np.testing.assert_array_equal(getattr(recording, column), values)
    assert recording.geometry.screen() == Screen((960, 640), (600, 400), 500)


@pytest.mark.parametrize(("folder", "video"), [("kept-h264", "mp4"), ("kept-wavelet", "gcw")])
def test_a_kept_stream_opens_with_its_summary_and_every_timing(folder, video):
    (stream,) = gather([FILES / folder]).streams
    assert stream.video == FILES / folder / f"stream.{video}"
    assert stream.gaze == [FILES / folder / "gaze.csv"]
    summary, read = stored(f"{folder}/summary.json"), msgspec.to_builtins(stream.summary)
    shown = {"width", "height", "seconds", "fps", "kbps", "delay_ms", "stages_ms", "aegc", "aprg"}
    assert shown <= read.keys()
    for key in summary.keys() & read.keys():
        assert only_fields_of(summary[key], read[key]) == summary[key]
    rows = table(FILES / folder / "timings.csv")
    for column in rows[0]:
        assert stream.timings[column].tolist() == [float(row[column]) for row in rows]


def test_evaluations_and_quality_runs_open_with_every_figure():
    names = "evaluation.json", "quality.json", "quality-set.json"
    inputs = gather(FILES / name for name in names)
    for name, read in zip(names, (inputs.runs, *inputs.qualities), strict=True):
        assert only_fields_of(stored(name), msgspec.to_builtins(read)) == stored(name)


def test_a_report_shows_the_stored_figures(gazecast, tmp_path, scene):
    names = "kept-h264", "evaluation.json", "quality-set.json"
    gazecast("report -o r.html --source", scene, *(FILES / name for name in names))
    texts = html.unescape(" ".join(re.findall(r">([^<]+)<", (tmp_path / "r.html").read_text())))
    summary = stored("kept-h264/summary.json")
    assert f"{summary['kbps']:.0f} kbit/s" in texts
    assert f"{summary['delay_ms']['p50']:.1f} ms" in texts
    assert "Foveated beside uniform" in texts
    gains = [run["aprg"] for run in stored("evaluation.json") if run["delay_ms"] == 100]
    assert f"{np.mean(gains):.2f}" in texts
    for test in stored("quality-set.json")["tests"]:
        assert f"{test['gaze_psnr']:.2f}" in texts


@pytest.mark.parametrize(("time_s", "watched", "ignored"), [(2, LEFT, RIGHT), (4.5, RIGHT, LEFT)])
def test_volumes_are_sharp_where_the_previewers_looked(time_s, watched, ignored):
    """The two times lie in different members of the archive."""
    settings = Settings(volumes=FILES / "turn.gcv", qp=20)
    video = VideoFormat(material.WIDTH, material.HEIGHT, material.FPS)
    foveator = Foveator(video, GazeLoop(Screen(), video.fps, settings), settings)
    foveator.load(material.picture(0), time_s)
    qps = foveator.encode(time_s).qps
    foveator.close()
    assert qps[macroblock(watched)] <= 20
    assert qps[macroblock(ignored)] >= 24


def test_lossless_wavelet_files_give_back_their_sources_pixels(gazecast, tmp_path):
    gazecast("decode -o exact.y4m", FILES / "exact.gcw")
    source = [material.picture(index).to_ndarray() for index in range(4)]
    np.testing.assert_array_equal(pixels(tmp_path / "exact.y4m"), source)
    for name, layout, shape in (("rgb", "rgb24", (21, 37, 3)), ("grey", "gray", (21, 37))):
        gazecast(f"decode -o {name}.png", FILES / f"{name}.gcw")
        (picture,) = pixels(tmp_path / f"{name}.png", layout)
        np.testing.assert_array_equal(picture, material.noise(name, *shape))


def test_a_wavelet_file_with_three_rings_decodes_as_it_did(gazecast, tmp_path):
    gazecast("decode -o rings.y4m", FILES / "rings.gcw")
    np.testing.assert_array_equal(pixels(tmp_path / "rings.y4m"), pixels(FILES / "rings.y4m"))


def test_a_saved_wavelet_stream_has_all_its_frames(gazecast, tmp_path):
    gazecast("decode -o stream.mkv", FILES / "kept-wavelet/stream.gcw")
    pictures = pixels(tmp_path / "stream.mkv")
    assert len(pictures) == stored("kept-wavelet/summary.json")["frames_received"]
    np.testing.assert_array_equal(pictures[0], material.picture(0).to_ndarray())


@pytest.fixture
def studies(tmp_path):
    for name in STUDIES:
        shutil.copytree(FILES / name, tmp_path / name)


def test_studies_give_the_results_that_they_gave(gazecast, studies):
    results = json.loads(gazecast("study results --json", *STUDIES))
    assert only_fields_of(stored("study-results.json"), results) == stored("study-results.json")


def test_the_command_that_made_a_study_takes_it_up_again(gazecast, studies, tmp_path, scene):
    for name in ("a", "b", "c", "d", "scene"):
        shutil.copy(scene, tmp_path / f"{name}.mkv")
    for name in ("study-ab/results.csv", "study-staircase/results.csv"):
        (tmp_path / name).unlink()
    pairs = "--pair a.mkv b.mkv --pair c.mkv d.mkv --repeats 1 --lead-in-s 0.1"
    gazecast(f"study ab {pairs} --tracker replay:left.csv --results study-ab")
    staircase = "scene.mkv --tracker sim --trials 3 --interval-s 0.5 --qp 25 --lead-in-s 3"
    gazecast(f"study staircase {staircase} --results study-staircase")
    for name in ("study-ab/results.csv", "study-staircase/results.csv"):
        released = table(FILES / name)
        assert only_fields_of(released, table(tmp_path / name)) == released


@pytest.mark.parametrize("name", ["study-ab", "study-unfinished"])
def test_a_study_goes_on_in_the_order_in_which_it_began(name):
    design = Record(FILES / name).design
    planned = [(t.round, design.pairs[t.pair][1], str(t.test_is_a)) for t in ab_trials(design)]
    held = [(t["round"], t["test"], t["test_is_a"]) for t in table(FILES / name / "trials.csv")]
    assert planned[: len(held)] == held


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("gaze-info.json", "gaze info turn.csv --messages"),
        ("comparison.json", "gaze compare turn.csv left.csv --against turn.csv turn.csv --fps 2"),
        ("evaluation.json", "evaluate turn.csv"),
        ("quality.json", "quality scene.mkv out.mp4 --gaze left.csv --frames 2"),
        ("quality-set.json", "quality scene.mkv out.mp4 out.mp4 --gaze left.csv --frames 2"),
    ],
)
def test_json_output_has_every_field_that_it_had(gazecast, tmp_path, scene, name, command):
    shutil.copy(scene, tmp_path)
    if "out.mp4" in command:
        gazecast("encode scene.mkv --gaze left.csv --frames 2 -o out.mp4")
    released = stored(name)
    if "correlations" in released:
        released["correlations"] = {}  # There are no ratings here.
    assert lacking(released, json.loads(gazecast(f"{command} --json"))) == []


def test_windows_and_converted_gaze_are_written_as_they_were(gazecast, tmp_path):
    gazecast("evaluate turn.csv --fps 2 --windows windows.csv")
    released, today = table(FILES / "windows.csv"), table(tmp_path / "windows.csv")
    assert list(today[0])[:5] == list(released[0])
    assert [row["shown_s"] for row in today] == [row["shown_s"] for row in released]
    (tmp_path / "converted.csv").write_text(gazecast("gaze convert turn.csv"))
    released = table(FILES / "converted.csv")
    assert only_fields_of(released, table(tmp_path / "converted.csv")) == released
