"""The code in the manual runs, as a reader would put it together."""

import contextlib
import functools
import re
import shlex
import subprocess
import sys
import textwrap
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from playwright.sync_api import expect

from gazecast_cli.main import run
from gazecast_client import connect
from tests.support import media
from tests.support.browser import chromium, needs_chromium, own_network, reaches, tab
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.gaze import simulated, write_gaze
from tests.support.public_data import PROJECT


def blocks(page, language):
    text = (PROJECT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def run_commands(block):
    for line in block.splitlines():
        assert run(shlex.split(line)[1:]) == 0, line


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    media.write_video(tmp_path / "film.mp4", media.noise_pictures(160, 90, 15), codec="libx264")
    return tmp_path


def test_the_experiments_first_program_plays_the_film(folder, capsys):
    exec(blocks("tutorials/experiment.md", "python")[0], {})
    assert re.search(r"Delay +[\d.]+ ms median", capsys.readouterr().out)


def test_the_experiments_psychopy_loop_is_the_examples():
    loop = textwrap.indent(blocks("tutorials/experiment.md", "python")[3], " " * 12)
    assert loop in (PROJECT / "examples/experiment.py").read_text(encoding="utf-8")


@needs_desktop
@pytest.mark.slow
def test_the_experiment_from_making_a_film_to_reading_its_trials(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, trials, reading, _ = blocks("tutorials/experiment.md", "python")
    making, inspecting = blocks("tutorials/experiment.md", "sh")
    run_commands(making.replace("--seconds 5", "--seconds 1.5"))
    with virtual_desktop(tmp_path) as desktop:
        desktop.do("mousemove", 250, 600)
        with subprocess.Popen([sys.executable, "-c", trials], env=desktop.env) as experiment:
            assert desktop.shows(lambda screen: screen[[5, -5], [5, -5]].max(axis=1).min() > 50)
    assert experiment.returncode == 0

    exec(reading, {})
    assert "position was 0.25, 0.75" in capsys.readouterr().out
    run_commands(inspecting)
    assert "TRIAL 3" in capsys.readouterr().out
    assert media.sharpest_points(tmp_path / "trial3.mp4")[-1] == pytest.approx(
        (0.25, 0.75), abs=0.1
    )


@contextlib.contextmanager
def rings(step, origin="http://127.0.0.1:8000"):
    """The renderer after so many steps, each of which replaces the `with` block. Yields its url."""
    program = ""
    for block in blocks("tutorials/renderer.md", "python")[:step]:
        program = program.partition("with FrameServer")[0] + block
    program = program.replace("port=8765", "port=0").replace("http://127.0.0.1:8000", origin)
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as renderer:
        try:
            yield renderer.stdout.readline().decode().strip()
        finally:
            renderer.kill()


@pytest.mark.slow
@pytest.mark.parametrize(("step", "is_coarse_elsewhere"), [(1, False), (2, True)])
def test_the_renderer_is_fine_where_the_viewer_looks(step, is_coarse_elsewhere):
    def is_fine(pixels):
        """A square of four that was computed once is flat."""
        return np.median(pixels[..., 1].reshape(8, 4, 8, 4).std(axis=(1, 3))) > 20

    with rings(step) as url, connect(url, strength=0.01) as stream:
        for frame in stream:
            stream.send_gaze(0.1, 0.5)
            stream.shown(frame)
            at_gaze = frame.pixels[256:288, 80:112]
            elsewhere = frame.pixels[256:288, 880:912]
            if is_fine(at_gaze) and is_fine(elsewhere) != is_coarse_elsewhere:
                break
            assert frame.time_s < 30


@needs_chromium
@pytest.mark.slow
def test_the_renderer_is_steered_from_its_page_and_from_python(tmp_path):
    files = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    (html,) = blocks("tutorials/renderer.md", "html")
    with own_network() as flags, ThreadingHTTPServer(("127.0.0.1", 0), files) as site:
        origin = f"http://127.0.0.1:{site.server_port}"
        threading.Thread(target=site.serve_forever).start()
        try:
            with rings(3, origin) as url:
                (tmp_path / "index.html").write_text(html.replace("http://127.0.0.1:8765", url))
                with chromium(flags) as browser, tab(browser) as page:
                    page.goto(origin)
                    page.mouse.move(200, 200)
                    reaches(page, "playing")
                    page.get_by_text("Reverse").click()
                    expect(page.locator("p > output")).to_have_text("The rings move inwards.")
                watching = blocks("tutorials/renderer.md", "python")[3]
                command = [sys.executable, "-c", watching.replace("http://127.0.0.1:8765", url)]
                assert "outwards" in subprocess.check_output(command, text=True, timeout=60)
        finally:
            site.shutdown()


def test_the_programs_without_a_server_run(folder, capsys):
    write_gaze(folder / "gaze.csv", simulated(2))
    for program in blocks("howto/own-loop.md", "python"):
        exec(program, {})
    output = capsys.readouterr().out
    assert "15 frames" in output
    assert "(360, 640, 3)" in output
    assert output.count("% held") == 3
