"""The files in deploy/, with the real programs that they are for."""

import shutil
import subprocess
import sys

import pytest

from gazecast.errors import LinkError
from tests.support.browser import chromium, eventually, frames_shown, needs_chromium, reaches
from tests.support.cable import cable
from tests.support.deployment import DEPLOY, balanced, busiest, needs, relay
from tests.support.gaze import scripted
from tests.support.namespaces import SERVER, inside, needs_namespaces, needs_tun, on
from tests.support.processes import serving
from tests.support.watcher import Watcher

STILL = scripted(lambda time_s: (0.5, 0.5), 30)


@pytest.mark.slow
@needs_namespaces
@needs_tun
@needs("haproxy")
def test_behind_haproxy_a_killed_servers_viewer_moves_to_the_other(
    noise_video, tmp_path, monkeypatch
):
    def refused():
        with pytest.raises(LinkError, match="server is full"):
            Watcher().watch(url, STILL, 0.1)

    flags = noise_video, "--loop", "--max-viewers", 1
    with cable() as link, balanced(link.server, tmp_path, *flags) as (servers, url, certificate):
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        watcher = Watcher([(0.5, lambda: busiest(servers).kill()), (6, refused)])
        with inside(link.client):
            run = watcher.watch(url, STILL, 7, reconnect_s=5)
    assert (run.summary.reconnects, run.summary.ended) == (1, "bye")


@needs_namespaces
@needs_tun
@needs_chromium
@needs("turnserver")
@pytest.mark.parametrize(("transport", "open_port"), [("udp", 3478), ("tcp", 0)])
@pytest.mark.slow
def test_both_viewers_play_through_coturn_with_direct_paths_blocked(
    noise_video, tmp_path, transport, open_port
):
    flags = "--host", SERVER, "--turn", f"turn:{SERVER}:3478?transport={transport}"
    flags += "--turn-secret", "secret", "--loop", "--max-kbps", 1000, "--transport", "webrtc"
    with (
        cable(udp_only=open_port) as link,
        relay(link.server, tmp_path, "secret"),
        serving(noise_video, *flags, on=on(link.server)) as (server, _),
        inside(link.client),
    ):
        url = server.stdout.readline().strip()
        assert Watcher().watch(url, STILL, 1).summary.frames_shown >= 3
        with chromium(flags=[]) as browser:
            page = browser.new_page()
            page.goto(url)
            page.mouse.move(600, 300)
            reaches(page, "playing")
            eventually(page, lambda: frames_shown(page) > 2)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_the_unit_passes_systemds_checker(tmp_path):
    text = (DEPLOY / "gazecast.service").read_text()
    unit = tmp_path / "gazecast.service"
    unit.write_text(text.replace("=/opt/gazecast/bin/gazecast", f"={sys.executable}"))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (result.returncode, unit.name in result.stderr) == (0, False), result.stderr
