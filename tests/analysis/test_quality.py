"""Each measure against a case that is worked out here, without the product's code."""

import gc
import json
import math
import statistics
import tracemalloc

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast.errors import InputError
from gazecast.gaze.samples import Recording
from gazecast.geometry import Geometry
from gazecast.video.lossless import png
from gazecast.video.picture import plane_array
from gazecast_analysis import judge_quality
from gazecast_analysis.quality import fidelity, gazing_area, ladder, savings
from gazecast_analysis.quality.ratings import read_ratings
from gazecast_cli.main import run
from tests.support import media
from tests.support.gaze import scripted, write_gaze
from tests.support.public_data import DATA, needs_public_data, score

# One degree is 16 pixels.
GEOMETRY = Geometry((256, 256), (256, 256), 16 / math.tan(math.radians(1)))
GREY = np.full((256, 256), 100)


def still(path, pixels):
    path.write_bytes(png(av.VideoFrame.from_ndarray(pixels.astype(np.uint8), "gray")))
    return path


def staring(x, y, seconds=1):
    recording = scripted(lambda _: (x, y), seconds, 50)
    return Recording(recording.time_s, recording.x, recording.y, GEOMETRY)


def judged(folder, reference, test, at=(0.5, 0.5)):
    files = still(folder / "a.png", reference), still(folder / "b.png", test)
    return judge_quality(*map(str, files), [staring(*at)], preset=None)


def printed(capsys, *arguments):
    assert run(["quality", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture
def texture():
    return 128 + np.random.default_rng(0).normal(0, 25, (256, 256)).clip(-90, 90)


def test_psnr_at_gaze_by_eccentricity_and_weighted(tmp_path):
    y, x = np.indices((256, 256)) // 8 * 8 + 4
    degrees = np.degrees(np.arctan(np.hypot(x - 64, y - 128) / GEOMETRY.distance_mm))
    errors = 2 + 3 * np.searchsorted([1, 2, 4, 8], degrees)
    result = judged(tmp_path, GREY, GREY + errors, (0.25, 0.5))
    expected = [20 * math.log10(255 / error) for error in (2, 5, 8, 11, 14)]
    assert [ring.psnr for ring in result.by_eccentricity] == pytest.approx(expected)
    assert result.gaze_psnr == pytest.approx(42.11, abs=0.01)
    weighted = np.average(errors**2, weights=1 / (1 + 0.24 * degrees) ** 2)
    assert result.weighted_psnr == pytest.approx(10 * math.log10(255**2 / weighted))
    assert result.psnr == pytest.approx(10 * math.log10(255**2 / np.mean(errors**2)))


def test_ssim_is_wangs_formula_in_a_gaussian_window():
    random = np.random.default_rng(0)
    a = random.integers(0, 256, (13, 19))
    b = (0.7 * a + random.integers(0, 60, a.shape)).round()
    weights = np.exp(-(np.hypot(*np.indices((11, 11)) - 5) ** 2) / 4.5).ravel()
    padded, total = [np.pad(each, 5, "symmetric") for each in (a, b)], 0
    for y, x in np.ndindex(a.shape):
        pair = [each[y : y + 11, x : x + 11].ravel() for each in padded]
        m, n = np.average(pair, 1, weights)
        (v, c), (_, w) = np.cov(pair, aweights=weights, bias=True)
        total += (
            (2 * m * n + 6.5025) * (2 * c + 58.5225) / (m * m + n * n + 6.5025) / (v + w + 58.5225)
        )
    found = fidelity.similarities(a.astype(np.float32), b.astype(np.float32))
    assert found.sum() == pytest.approx(total, rel=1e-4)


def test_identical_pictures_get_the_best_of_each_scale(tmp_path, texture):
    result = judged(tmp_path, texture, texture)
    assert (result.gaze_psnr, result.qm_whole) == (100, 0)
    assert result.gaze_ssim == pytest.approx(1, abs=1e-4)


def test_the_gazing_area_is_above_20_of_255():
    points = np.array([(0.01, 0.01)] * 255 + [(0.1, 0.01)] * 21 + [(0.01, 0.99)] * 20)
    histogram = gazing_area.scaled(gazing_area.count_looks(points))
    assert histogram[[0, 0, 15, 8], [0, 1, 0, 8]].tolist() == [255, 21, 20, 0]
    assert np.argwhere(histogram > gazing_area.THRESHOLD).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize(("across", "down"), [(4, 0), (0, 1), (3, -4)])
def test_qm_of_a_grating_is_its_power_times_bartens_function(across, down):
    def barten(f):
        b = 0.3 * 2**0.15
        return 440 * 1.007**-0.2 * f * math.exp(-b * f) * math.sqrt(1 + 0.06 * math.exp(b * f))

    y, x = np.indices((256, 256))
    grating = GREY + 10 * np.cos(2 * np.pi * (across * x + down * y) / 16)
    qm = gazing_area.spectral_differences(GREY, grating, GEOMETRY.screen(), 100)
    peak = max(map(barten, np.arange(0, 20, 0.01)))
    assert qm == pytest.approx(50 * barten(math.hypot(across, down)) / peak, rel=1e-3)


def test_damage_outside_the_gazing_area_moves_only_the_whole_picture_figure(tmp_path, texture):
    mild = texture + np.random.default_rng(1).normal(0, 2, texture.shape)
    spoilt = mild.copy()
    spoilt[:64, 192:] = 128
    before, after = (judged(tmp_path, texture, test, (0.3, 0.6)) for test in (mild, spoilt))
    assert after.qm_gazing_area == before.qm_gazing_area > 0
    assert after.qm_whole > 3 * before.qm_whole


def test_on_the_test_grid_qm_rises_with_blur_and_noise_and_follows_ratings(
    tmp_path, capsys, texture
):
    image, grid = still(tmp_path / "a.png", texture[:128, :128]), tmp_path / "grid"
    assert run(["degrade", str(image), "-o", str(grid)]) == 0
    assert run(["degrade", str(image), "-o", str(grid)]) == 2
    _, *rows = (grid / "ratings.csv").read_text("utf-8-sig").splitlines()
    assert len(rows) == len(list(grid.glob("*.png"))) == 36
    chosen = [row.split(",")[0] for row in rows[:6] + rows[6::6]]
    ratings = [5, 5, 4, 3, 2, 1, 4, 3, 2, 2, 1]
    lines = (f"{name},{rating}" for name, rating in zip(chosen, ratings, strict=True))
    (grid / "ratings.csv").write_text("\n".join(("file,rating", *lines)))
    gaze = write_gaze(tmp_path / "g.csv", staring(0.5, 0.5, 0.1))
    capsys.readouterr()
    tests = (grid / name for name in chosen)
    result = printed(capsys, image, *tests, "--gaze", gaze, "--ratings", grid / "ratings.csv")
    for key in ("qm_gazing_area", "qm_whole"):
        qm = [test[key] for test in result["tests"]]
        assert (np.diff(qm[:6]) > 0).all()
        assert (np.diff([qm[0], *qm[6:]]) > 0).all()
        pearson = statistics.correlation(qm, ratings)
        assert result["correlations"][key]["pearson"] == pytest.approx(pearson)


def test_ratings_are_averaged_however_the_table_was_saved(tmp_path):
    tests, path = [tmp_path / f"{name}.png" for name in "abc"], tmp_path / "r.csv"
    text = "Ratings\n\nObserver;FILE;Rating\n1;x\\A.png;3,5\n2;a.png;4,5\n\n"
    text += "1;b.png;2\n1;c.png;1\n1;c.png;\n"
    path.write_text(text, "utf-16")
    assert list(read_ratings(path, tests).values()) == [4, 2, 1]
    for wrong, words in (
        ("file,rating\na.png,good", "line 2"),
        ("file,rating\na.png,3,5", "cells"),
    ):
        path.write_text(wrong)
        with pytest.raises(InputError, match=words):
            read_ratings(path, tests)


def test_a_saving_is_read_between_rungs_and_never_beyond_them():
    assert ladder.saving(100, 35, [100, 400], [30, 40]) == pytest.approx(50)
    assert ladder.saving(100, 41, [100, 400], [30, 40]) is None


@given(st.lists(st.integers(0, 3), min_size=7, max_size=7), st.integers(-1, 22), st.integers(0, 6))
def test_the_rungs_around_a_psnr_give_what_the_whole_ladder_gives(rises, psnr, guess):
    psnrs = dict(zip(ladder.RUNGS, np.cumsum(rises).tolist(), strict=True))

    def saving(qps):
        qps = sorted(qps, reverse=True)
        return ladder.saving(100, psnr, [9000 // qp for qp in qps], [psnrs[qp] for qp in qps])

    coded = set()
    wanted = {ladder.RUNGS[guess]}
    while wanted:
        coded |= wanted
        wanted = ladder.rungs_around(psnr, {qp: psnrs[qp] for qp in coded}) - coded
    assert saving(coded) == pytest.approx(saving(ladder.RUNGS))


def test_a_coarser_rung_that_is_as_good_is_needed_too():
    psnrs = dict(zip(ladder.RUNGS, (30, 42.5, 42.5, 41.7, 43.9, 49, 54), strict=True))
    assert ladder.rungs_around(43, psnrs) >= {37, 31, 25}
    assert ladder.rungs_around(50, psnrs) == {19, 13}


@pytest.mark.parametrize("blank_frames", [0, 28])
def test_savings_need_few_rungs_and_survive_a_misleading_trial(tmp_path, monkeypatch, blank_frames):
    pictures = list(media.noise_pictures(64, 48, 40, spread=40))
    for picture in pictures[:blank_frames]:
        plane_array(picture.planes[0])[:] = 16
    reference = media.write_video(tmp_path / "a.mkv", pictures)
    options = {"preset": "ultrafast", "qp": "28"}
    test = media.write_video(tmp_path / "b.mkv", pictures, codec="libx264", options=options)
    coded = []
    code = ladder.Uniform.code
    monkeypatch.setattr(ladder.Uniform, "code", lambda *given: coded.append(1) or code(*given))

    quick = judge_quality(reference, test, [staring(0.5, 0.5)])
    if not blank_frames:
        assert len(coded) == 7 * 15 + 2 * 40
    monkeypatch.setattr(savings, "_TRIAL_FRAMES", 30)
    assert quick == judge_quality(reference, test, [staring(0.5, 0.5)])
    assert None not in (quick.gaze_saving, quick.weighted_saving)


@pytest.mark.parametrize("frames", [[], ["--frames=2"]])
def test_refreshes_of_held_slides_are_judged_against_their_slide(tmp_path, capsys, frames):
    slides = media.write_video(tmp_path / "a.mkv", media.noise_pictures(160, 90, 3), fps=1)
    jumping = scripted(lambda time_s: (0.2, 0.2) if 0.4 < time_s % 1 < 0.9 else (0.8, 0.8), 3)
    common = ["--gaze", str(write_gaze(tmp_path / "g.csv", jumping))]
    test = tmp_path / "b.mp4"
    assert run(["encode", str(slides), *common, "-o", str(test)]) == 0
    capsys.readouterr()
    result = printed(capsys, slides, test, *common, *frames)
    end_s = 2 if frames else 3
    assert result["frames"] == sum(picture.time < end_s for picture in media.decode(test)) > end_s
    assert result["psnr"] > 25  # Another slide would give 13.
    assert result["kbps"] == pytest.approx(result["bytes"] * 8 / end_s / 1000, rel=0.01)
    assert result["gaze_saving"] is not None


@pytest.mark.parametrize("size", ["32x", "40x40"])
def test_it_judges_what_encode_scaled(tmp_path, capsys, size):
    video = media.write_video(tmp_path / "a.mkv", media.noise_pictures(64, 48, 4))
    gaze = write_gaze(tmp_path / "g.csv", staring(0.5, 0.5))
    test = tmp_path / "b.mp4"
    common = ["--gaze", str(gaze), "--size", size, "--fps=15"]
    assert run(["encode", str(video), *common, "--qp=1", "--strength=0", "-o", str(test)]) == 0
    assert run(["quality", str(video), str(test), "--gaze", str(gaze)]) == 2
    assert f"add --size {size}" in capsys.readouterr().err
    assert printed(capsys, video, test, *common)["psnr"] > 55


@pytest.mark.parametrize(
    ("count", "width", "words"),
    [(3, 64, "has 5 frames but .* has 3; .* --frames 3"), (5, 32, "64x48 but .* is 32x48")],
)
def test_a_mismatch_is_named(tmp_path, count, width, words):
    reference = media.write_video(tmp_path / "a.mkv", media.numbered(5))
    test = media.write_video(tmp_path / "b.mkv", media.numbered(count, width))
    with pytest.raises(InputError, match=words):
        judge_quality(reference, test, [staring(0.5, 0.5)])
    if width == 64:
        assert judge_quality(reference, test, [staring(0.5, 0.5)], max_frames=3).frames == 3


def test_gaze_that_is_never_on_the_picture_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no gaze rests"):
        judged(tmp_path, GREY, GREY, (1.5, 0.5))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_length(tmp_path):
    def peak(count):
        video = media.write_video(tmp_path / "a.mkv", media.noise_pictures(320, 30, count))
        viewers = [staring(0.5, 0.5, 50)]
        gc.collect()  # So that each run's garbage is collected at the same points.
        tracemalloc.start()
        assert judge_quality(video, video, viewers, preset=None).frames == count
        bytes_ = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bytes_

    peak(2)
    # The timeline grows until it has its 200 moments, so both lengths are beyond that.
    assert peak(1300) < peak(400) + 200_000


@needs_public_data
def test_it_agrees_with_the_independent_scorer(tmp_path, capsys):
    video, gaze = DATA / "clips/Johnny/video.avi", DATA / "clips/Johnny/viewer03.csv.gz"
    test = tmp_path / "a.mp4"
    run(["encode", str(video), "--gaze", str(gaze), "--frames=20", "-o", str(test)])
    capsys.readouterr()
    ours = printed(capsys, video, test, "--gaze", gaze, "--frames=20")
    theirs = score("score_video.py", video, test, gaze)
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.05)
