"""Faces, previewers and the wavelet codec, as a user calls them."""

import subprocess

import av
import numpy as np
import pytest

from gazecast.video.picture import plane_array
from gazecast_cli.main import run
from tests.support import media
from tests.support.gaze import scripted, write_gaze
from tests.support.portrait import portrait
from tests.support.processes import COMMAND, serving, view


def call(*arguments):
    return run(list(map(str, arguments)))


def planes(picture):
    if picture.format.is_rgb or picture.format.has_palette:
        return [picture.to_ndarray(format="rgb24")]
    return [plane_array(plane).copy() for plane in picture.planes]


def middle(plane):
    """Around (0.3, 0.5), where `gaze` rests."""
    height, width = plane.shape[:2]
    return plane[round(0.46 * height) : round(0.54 * height), round(0.28 * width) : width // 3]


@pytest.fixture
def gaze(tmp_path):
    recording = scripted(lambda _: (0.3, 0.5), 6)
    recording.time_s[:] -= 1
    return write_gaze(tmp_path / "gaze.csv", recording)


@pytest.fixture
def previewers(tmp_path):
    return [
        write_gaze(tmp_path / f"p{n}.csv", scripted(lambda t: (0.3 if t < 2 else 0.7, 0.5), 4))
        for n in range(3)
    ]


def colourful(path, codec, pixels, count=2):
    random = np.random.default_rng(0)
    rgb = (random.integers(0, 256, (178, 318, 3), np.uint8) for _ in range(count))
    pictures = (av.VideoFrame.from_ndarray(each, "rgb24") for each in rgb)
    return media.write_video(path, pictures, codec=codec, pix_fmt=pixels)


@pytest.mark.parametrize(
    ("source", "codec", "pixels", "output"),
    [
        ("a.mkv", "ffv1", "yuv420p", "b.y4m"),
        ("a.mkv", "ffv1", "yuv422p", "b.mkv"),
        ("a.mkv", "ffv1", "yuv444p", "b.mp4"),
        ("a.mkv", "ffv1", "gray", "b.mkv"),
        ("a.mkv", "ffv1", "bgr0", "b.mkv"),
        ("a.mov", "png", "rgb24", "b.mp4"),
        ("a.mkv", "mjpeg", "yuvj420p", "b.mkv"),
        ("a.png", "png", "rgb24", "b.png"),
        ("a.png", "png", "gray", "b.png"),
    ],
)
def test_through_a_file_the_fovea_is_the_sources_own(tmp_path, gaze, source, codec, pixels, output):
    source = colourful(tmp_path / source, codec, pixels, 1 if source == "a.png" else 2)
    assert call("encode", source, "--gaze", gaze, "--codec=wavelet", "-o", tmp_path / "a.gcw") == 0
    assert call("decode", tmp_path / "a.gcw", "-o", tmp_path / output) == 0
    for ours, theirs in zip(media.decode(source), media.decode(tmp_path / output), strict=True):
        for one, other in zip(planes(ours), planes(theirs), strict=True):
            assert (middle(one) == middle(other)).all()
            assert (one[:, -40:] != other[:, -40:]).any()


@pytest.mark.slow
def test_live_the_fovea_is_the_sources_own(tmp_path, gaze):
    source, saved = colourful(tmp_path / "a.mkv", "ffv1", "bgr0", 1), tmp_path / "live.gcw"
    with serving(source, "--loop", "--codec", "wavelet") as (_, url):
        summary = view(url, tmp_path, f"--tracker=replay:{gaze}", "--seconds=2", "--save", saved)
    assert summary["frames_shown"] > 5
    assert summary["delay_ms"]["p50"] > 0
    assert call("decode", saved, "-o", tmp_path / "b.mkv") == 0
    (original,), frames = planes(media.decode(source)[0]), media.decode(tmp_path / "b.mkv")
    assert all((middle(planes(frame)[0]) == middle(original)).all() for frame in frames)
    assert np.median([(planes(frame)[0] == original).mean() for frame in frames]) < 0.5


def test_a_cut_file_leaves_no_output_and_its_start_can_be_had(tmp_path, gaze, capsys):
    source, file = colourful(tmp_path / "a.mkv", "ffv1", "gray"), tmp_path / "a.gcw"
    call("encode", source, "--gaze", gaze, "--codec=wavelet", "-o", file)
    file.write_bytes(file.read_bytes()[:-100])
    assert call("decode", file, "-o", tmp_path / "b.mkv") == 2
    assert "--frames 1" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == {"a.mkv", "a.gcw", "gaze.csv"}
    assert call("decode", file, "-o", tmp_path / "b.mkv", "--frames", 1) == 0


@pytest.mark.parametrize("command", ["encode", "serve"])
def test_faces_are_followed_without_a_tracker(tmp_path, command):
    pictures = [portrait(320, 180, [(0.7, 0.5)], 0.3, seed) for seed in range(4)] * 8
    source, output = media.write_video(tmp_path / "a.mkv", pictures), tmp_path / "b.mp4"
    flags = "--attention", "face", "--qp-range", "10:20"
    if command == "encode":
        assert call("encode", source, *flags, "-o", output) == 0
    else:
        with serving(source, "--loop", "--no-refresh", *flags) as (_, url):
            view(url, tmp_path, "--tracker=none", "--seconds=1.5", "--save", output)
    _, qps = media.coded_qps(output)[-1]
    assert (qps.min(), qps.max()) == (10, 20)
    assert media.sharpest_point(qps) == pytest.approx((0.7, 0.5), abs=0.06)


def test_previewers_filter_or_quantise_or_both(tmp_path, previewers):
    source = media.write_video(tmp_path / "a.mkv", media.noise_pictures(320, 180, 9, spread=12))
    sizes, highest = {}, {}
    for name, flags in {
        "plain": ["--strength=0"],
        "filter": ["--apply=filter"],
        "qp": [],
        "both": ["--apply=both"],
    }.items():
        output = tmp_path / f"{name}.mp4"
        assert call("encode", source, "--previewers", *previewers, "-o", output, *flags) == 0
        sizes[name], highest[name] = output.stat().st_size, media.coded_qps(output)[0][1].max()
    assert sizes["both"] < min(sizes["filter"], sizes["qp"])
    assert max(sizes["filter"], sizes["qp"]) < 0.8 * sizes["plain"]
    assert (highest["filter"], highest["qp"] > 27) == (23, True)


def test_the_filtered_video_can_be_piped_to_another_encoder(tmp_path, previewers):
    source = media.write_video(tmp_path / "a.mkv", media.noise_pictures(320, 180, 3, spread=4))
    command = [*COMMAND, "encode", source, "--previewers", *previewers, "--filtered", "-"]
    (tmp_path / "b.y4m").write_bytes(subprocess.run(command, capture_output=True).stdout)
    for ours, theirs in zip(media.decode(source), media.decode(tmp_path / "b.y4m"), strict=True):
        before, after = planes(ours)[0], planes(theirs)[0]
        assert (middle(before) == middle(after)).all()
        assert after[:, -40:].std() < before[:, -40:].std() / 2


@pytest.mark.slow
def test_saved_volumes_serve_a_viewer_with_no_tracker_on_every_loop(tmp_path, previewers):
    source = media.write_video(tmp_path / "a.mkv", media.noise_pictures(320, 180, 30))
    volumes, saved = tmp_path / "v.gcv", tmp_path / "b.mp4"
    assert call("encode", source, "--previewers", *previewers, "--save-volumes", volumes) == 0
    # A refresh codes only what has changed, so its QPs say nothing of the volumes.
    with serving(source, "--loop", "--volumes", volumes, "--no-refresh") as (_, url):
        view(url, tmp_path, "--tracker=none", "--seconds=2.6", "--save", saved)
    for _, qps in media.coded_qps(saved):
        assert media.sharpest_point(qps) == pytest.approx((0.3, 0.5), abs=0.06)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--gaze, --previewers"),
        ("--attention face --qp-range 40:30", "second qp"),
        ("--attention face --qp-range 30", "LOW:HIGH"),
        ("--attention face --qp-range 30:40 --qp 20", "drop --qp"),
        ("--attention face --face-model none.onnx", "cannot read the face model"),
        ("--attention face --codec wavelet", "end its name in .gcw"),
        ("--attention face --rings blocks:5,9", "add --codec wavelet"),
        ("--attention face --codec wavelet --rings miles:1,2", "unit of rings"),
        ("--attention face --apply qp", "need --previewers"),
        ("--volumes a.mkv", "holds no volumes"),
        ("--previewers none.csv", "no such file"),
        ("--previewers gaze.csv --save-volumes gaze.csv", "also an input"),
        ("--previewers gaze.csv --filtered b.avi", "must end in"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, monkeypatch, capsys, gaze, flags, words):
    monkeypatch.chdir(tmp_path)
    media.write_video(tmp_path / "a.mkv", media.numbered(2))
    assert call("encode", "a.mkv", "-o", "b.mp4", *flags.split()) == 2
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert {path.name for path in tmp_path.iterdir()} == {"a.mkv", "gaze.csv"}
