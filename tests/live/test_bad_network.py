"""Both viewers behind an emulated link. The benchmarks hold the times; these hold behaviour."""

import contextlib
import itertools
from urllib.parse import urlsplit

import av
import numpy as np
import pytest

from tests.support import media
from tests.support.browser import chromium, eventually, frames_shown, needs_chromium, reaches
from tests.support.cable import cable
from tests.support.forwarder import published
from tests.support.gaze import scripted
from tests.support.namespaces import SERVER, inside, needs_namespaces, needs_tun, on
from tests.support.processes import serving
from tests.support.watcher import Watcher

pytestmark = [needs_namespaces, needs_tun]
STILL = scripted(lambda time_s: (0.5, 0.5), 20)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    pictures = media.noise_pictures(320, 180, 60, spread=25)
    return media.write_video(tmp_path_factory.mktemp("video") / "v.mkv", pictures)


@contextlib.contextmanager
def far_away(video, **conditions):
    with (
        cable(round_trip_s=0.08, **conditions) as link,
        serving(video, "--loop", "--host", SERVER, on=on(link.server)) as (server, _),
        inside(link.client),
    ):
        yield link, server.stdout.readline().strip()


def test_loss_and_an_outage_are_mended_on_the_same_connection(video, tmp_path):
    with far_away(video, loss=0.02) as (link, url):
        script = (2, lambda: link.set(loss=1)), (3.5, lambda: link.set(loss=0.02))
        run = Watcher(script).watch(url, STILL, 6, save=tmp_path / "s.mp4")
    assert run.summary.reconnects == 0
    assert run.transports[-1] == "webrtc", "an outage of the whole link is not UDP's fault"
    assert run.summary.frames_skipped > 20, "no frame should be coded for a dead link"
    assert (run.times_s > 4).sum() > 20
    assert len(media.decode(tmp_path / "s.mp4")) == run.summary.frames_received


@pytest.mark.parametrize("transport", ["webrtc", pytest.param("websocket", marks=pytest.mark.slow)])
def test_on_a_narrow_link_the_queue_drains_and_the_fovea_stays(video, tmp_path, transport):
    with far_away(video) as (link, url):
        run = Watcher([(1, lambda: link.set(kbps=400))]).watch(
            url, STILL, 8, save=tmp_path / "s.mp4", transport=transport
        )
    times_s, delays_ms = run.delays.T
    assert run.pressures[0] == 0 < run.pressures[-1]
    assert np.median(delays_ms[times_s > 5]) < 300, "the link would buffer 500 ms"
    maps = [qps for time_s, qps in media.coded_qps(tmp_path / "s.mp4") if time_s > 5]
    at_gaze = np.array([qps[5, 9:11].max() for qps in maps])
    far_off = np.array([np.median(qps[:, :3]) for qps in maps])
    assert len(maps) > 30
    assert np.mean((at_gaze <= 25) & (far_off >= 37)) > 0.8, (at_gaze, far_off)
    assert set(run.transports[-30:]) == {transport}


def test_a_viewer_behind_a_plain_tcp_forwarder_gets_picture_and_sound(tmp_path):
    """As through an SSH tunnel: the server seems to be on loopback, and no UDP reaches it."""
    film = media.write_film(tmp_path / "a.mp4", 2.3)
    with far_away(film, udp_only=0) as (_, url), published(urlsplit(url).port):
        tunnel = url.replace(SERVER, "127.0.0.1")
        run = Watcher().watch(tunnel, STILL, 2.2, save=tmp_path / "s.mp4")
    assert (run.summary.transport, run.summary.transport_changes) == ("websocket", 0)
    assert run.summary.frames_shown > 0.7 * len(media.decode(film))
    assert "websocket" in str(run.summary)
    first_s, second_s = media.sound_onsets_s(tmp_path / "s.mp4")
    assert second_s - first_s == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_when_udp_stops_picture_and_sound_go_on_in_the_same_recording(tmp_path):
    film = media.write_film(tmp_path / "a.mp4", 5)
    with far_away(film) as (link, url):
        script = [(1.5, lambda: link.set(udp_only=0))]
        run = Watcher(script).watch(url, STILL, 6, save=tmp_path / "s.mp4")
    summary = run.summary
    assert (summary.transport, summary.reconnects) == ("websocket", 0)
    assert "webrtc" in run.transports
    gap_ms = 1000 * np.diff(run.times_s).max()
    assert 1000 <= gap_ms < 3000
    # The film has 10 pictures a second, so the first 100 ms of a gap are no freeze.
    assert summary.longest_freeze_ms == pytest.approx(gap_ms - 100, abs=80)
    assert len(media.decode(tmp_path / "s.mp4")) == summary.frames_received
    assert summary.sound_s > 3
    # A sound starts each second, and those after the change must still be in step.
    with av.open(tmp_path / "s.mp4") as saved:
        blocks = [(each.time, np.abs(each.to_ndarray()).max()) for each in saved.decode(audio=0)]
    onsets_s = [s for (_, before), (s, peak) in itertools.pairwise(blocks) if before < 0.15 < peak]
    assert onsets_s[-1] - onsets_s[0] == pytest.approx(round(onsets_s[-1] - onsets_s[0]), abs=0.03)
    assert onsets_s[0] < 1.5 < 4 < onsets_s[-1]


@pytest.mark.slow
def test_a_freeze_that_lasts_to_the_end_counts(video):
    with far_away(video) as (link, url):
        script = [(0.5, lambda: link.set(udp_only=0))]
        summary = Watcher(script).watch(url, STILL, 2, transport="webrtc").summary
    assert summary.longest_freeze_ms > 1000
    assert summary.seconds > 1.9
    assert summary.fps < 15


@pytest.mark.slow
def test_an_uplink_that_gains_500_ms_widens_the_window_and_keeps_the_frame_rate(video):
    with far_away(video) as (link, url):
        run = Watcher([(1, lambda: link.set(uplink_s=0.5))]).watch(url, STILL, 6)
    times_s, delays_ms = run.delays.T
    assert (run.times_s > 3).sum() > 3 * 20, "the first release showed 9 frames a second"
    assert np.median(delays_ms[times_s > 3]) > 580
    assert run.transports[-1] == "webrtc"


@needs_chromium
@pytest.mark.slow
def test_chromium_uses_the_parity_and_reports_arrivals(video):
    keep_peer = """const Peer = RTCPeerConnection;
        RTCPeerConnection = function (options) { return (window.peer = new Peer(options)); };"""
    read = "async () => [...(await peer.getStats()).values()].find((s) => s.framesDecoded)"
    with far_away(video, loss=0.03) as (_, url), chromium(flags=[]) as browser:
        page = browser.new_page()
        page.add_init_script(keep_peer)
        page.goto(url)
        page.mouse.move(600, 300)
        reaches(page, "playing")
        eventually(page, lambda: frames_shown(page) >= 90)
        stats = page.evaluate(read)
    assert stats["fecPacketsReceived"] > 0, "parity is sent only once arrival reports show loss"
    assert stats["keyFramesDecoded"] <= 3
