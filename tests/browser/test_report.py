import csv
import json

import numpy as np
import pytest

from gazecast_cli.main import run
from tests.support.browser import needs_chromium
from tests.support.gaze import simulated, write_gaze
from tests.support.processes import gazecast, serving

MARKUP = "=<img src=x onerror=alert(1)> $\\frac$ &amp;"


def call(*arguments):
    return run(list(map(str, arguments)))


def numbers(folder, name):
    (path,) = folder.glob(f"*-{name}.csv")
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.reader(file))[1:]


@needs_chromium
@pytest.mark.slow
def test_a_report_of_real_runs_stands_alone_and_shows_markup_as_text(
    tmp_path, monkeypatch, capsys, browser, noise_video
):
    monkeypatch.chdir(tmp_path)
    with serving(noise_video) as (_, url):
        assert gazecast("view", url, "--headless", "--seconds=2", "--keep", MARKUP).returncode == 0
    gaze = write_gaze(tmp_path / f"{MARKUP}.csv", simulated(4)).name
    call("encode", noise_video, "--gaze", gaze, "--frames=5", "-o", f"{MARKUP}.mp4")
    for name, arguments in {
        "e.json": ("evaluate", gaze, f"{MARKUP}/gaze.csv", "--delay-ms=50,500"),
        "q.json": ("quality", noise_video, f"{MARKUP}.mp4", "--gaze", gaze, "--frames=5"),
    }.items():
        capsys.readouterr()
        assert call(*arguments, "--json") == 0
        (tmp_path / name).write_text(capsys.readouterr().out)
    flags = "--source", noise_video, "--title", MARKUP, "--plots", "plots"
    assert call("report", MARKUP, "e.json", "q.json", "-o", "r.html", *flags) == 0

    with browser.new_context() as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "r.html").as_uri())
        assert page.inner_text("h1") == page.title() == MARKUP
        assert page.locator("h2").first.inner_text() == f"Stream: {MARKUP}"
        titles = page.locator("h3").all_inner_texts()
        widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert len(widths) == len(titles) == len(list((tmp_path / "plots").iterdir())) / 3
    assert min(widths) > 400
    assert titles[:4] == ["Bitrate", "Delay by stage", "Containment", "Window size"]
    assert titles.count("Foveated beside uniform") == 2

    summary = json.loads((tmp_path / MARKUP / "summary.json").read_text())
    times_s, rates = np.array([row[1:] for row in numbers(tmp_path / "plots", "bitrate")], float).T
    mean = np.average(rates, weights=np.gradient(times_s))
    assert mean == pytest.approx(summary["kbps"], rel=0.3)
    pair = min((tmp_path / "plots").glob("*beside-uniform.csv")).name[3:-4]
    (tmp_path / "plots" / max((tmp_path / "plots").glob(f"*{pair}.csv")).name).unlink()
    (_, foveated), (_, uniform) = numbers(tmp_path / "plots", pair)
    assert float(uniform) == pytest.approx(float(foveated), rel=0.15)
    gains = numbers(tmp_path / "plots", "resolution-gain")
    assert gains[0][0] == f"'{gaze}"
    expected = [each["aprg"] for each in json.loads((tmp_path / "e.json").read_text())]
    assert [float(row[2]) for row in gains] == pytest.approx(expected)


def test_gaze_alone_is_evaluated_for_all_three_figures(tmp_path):
    gaze = write_gaze(tmp_path / "g.csv", simulated(2))
    assert call("report", gaze, "-o", tmp_path / "r.html") == 0
    assert (tmp_path / "r.html").read_text().count("<td>hesa, TGC 70</td>") == 6


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[]", "not the JSON"),
        ('{"version": 1, "frames_shown": NaN}', "not the JSON"),
        ('{"version": 2}', "upgrade"),
        ("shown_s,cx,cy,rx,ry\n", "no column"),
        ("hello", "not a gaze file"),
    ],
)
def test_another_kind_of_file_is_named_and_nothing_is_written(tmp_path, capsys, content, words):
    (tmp_path / "a").write_text(content)
    assert call("report", tmp_path / "a", "-o", tmp_path / "r.html", "--plots", tmp_path / "p") == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
