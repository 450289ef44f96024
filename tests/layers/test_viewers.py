"""Layers as each viewer draws them: a program, the window and the page, with a card and without."""

import contextlib
import itertools
import json
import threading

import av
import numpy as np
import pytest

from gazecast import LinkError, Settings
from gazecast.video.arrays import ArrayConverter
from gazecast_client import connect
from gazecast_server import FrameServer
from tests.support import browser, media
from tests.support.card import blurred, card, error_around
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.processes import gazecast, started

# A low strength, so that x264's own errors of colour cannot hide a viewer's.
ON = Settings(layers="on", predictor="hesa", tgc=0, strength=0.25)
SIZE = 960, 560
CARD = card(*SIZE)


def is_sharp_only_at(seen, x, y, original=CARD):
    return (
        error_around(seen, original, x, y) < 8
        and error_around(seen, original, (x + 0.5) % 1, (y + 0.5) % 1) > 10
        and np.abs(blurred(seen) - blurred(original)).max() < 7
    )


@contextlib.contextmanager
def flickering(pixels=CARD, settings=ON, **options):
    """A server whose picture is never still, as its bottom rows change."""

    def send():
        for step in itertools.count():
            if stop.wait(0.05):
                return
            changing = pixels.copy()
            changing[-16:] = np.roll(pixels[-16:], 2 * (step % 2), 1)
            server.send(changing)

    stop, sender = threading.Event(), threading.Thread(target=send)
    with FrameServer(*pixels.shape[1::-1], port=0, settings=settings, **options) as server:
        sender.start()
        try:
            yield server
        finally:
            stop.set()
            sender.join()


def follow(stream, point, frames):
    for _ in range(frames):
        frame = None
        while frame is None:
            stream.send_gaze(*point)
            frame = stream.next_frame(timeout_s=0.02)
        stream.shown(frame)
        yield frame


@pytest.mark.parametrize(("transport", "workers"), [("webrtc", 0), ("websocket", 1)])
def test_a_program_gets_whole_pictures_that_are_sharp_at_its_gaze(transport, workers):
    with FrameServer(*SIZE, port=0, settings=ON, workers=workers) as server:
        server.send(CARD)
        with connect(server.url, transport=transport) as stream:
            for point in (0.25, 0.3), (0.7, 0.6):
                sharp = []
                for step in range(12):
                    pixels = np.roll(CARD, 80 * (step % 2), 1)
                    wanted = server.send(pixels)
                    frame = next(f for f in follow(stream, point, 20) if f.id == wanted)
                    sharp.append(is_sharp_only_at(frame.pixels, *point, pixels))
                assert sum(sharp[2:]) >= 9
    assert stream.summary().codec == "layers"


def test_without_gaze_a_picture_that_is_sent_once_becomes_sharp_everywhere():
    with FrameServer(*SIZE, port=0, settings=ON) as server, connect(server.url) as stream:
        server.send(CARD)
        corners = [(x, y) for x in (0, 1) for y in (0, 1)]
        while frame := stream.next_frame(timeout_s=20):
            if max(error_around(frame.pixels, CARD, *corner) for corner in corners) < 8:
                break
    assert frame.id == 1


def test_a_large_picture_is_converted_in_full_only_for_a_viewer_that_needs_it(
    monkeypatch, tmp_path
):
    pixels, converted, convert = card(2560, 1440), [], ArrayConverter.convert_wrapped

    def noting(self, picture):
        converted.append((picture.width, picture.format.name))
        return convert(self, picture)

    monkeypatch.setattr(ArrayConverter, "convert_wrapped", noting)
    with FrameServer(2560, 1440, port=0) as server:
        server.send(pixels)
        with connect(server.url) as stream:
            assert next(follow(stream, (0.5, 0.5), 1)).pixels.shape == pixels.shape
        assert (stream.summary().codec, converted.count((2560, "rgb24"))) == ("layers", 0)
        with connect(server.url, save=tmp_path / "s.mp4") as stream:
            next(follow(stream, (0.5, 0.5), 1))
        assert (stream.summary().codec, converted.count((2560, "rgb24"))) == ("h264", 1)
    assert media.decode(tmp_path / "s.mp4")[0].width == 2560


def test_a_broadcast_has_layers_only_if_its_server_insists():
    with (
        FrameServer(*SIZE, port=0, broadcast=True) as server,
        connect(server.url, layers="on") as stream,
    ):
        assert stream.summary().codec == "h264"
    with FrameServer(*SIZE, port=0, broadcast=True, settings=ON) as server:
        with connect(server.url) as stream:
            assert next(follow(stream, (0.5, 0.5), 1)).pixels.shape == CARD.shape
        with pytest.raises(LinkError, match="broadcast is in layers"):
            connect(server.url, layers="off")


@pytest.mark.slow
def test_a_saved_layered_stream_decodes_whole_across_changes_of_arrangement(tmp_path):
    saved = tmp_path / "s.mp4"
    with FrameServer(*SIZE, port=0) as server:
        server.send(CARD)
        with connect(server.url, layers="on", save=saved) as stream:
            next(follow(stream, (0.5, 0.5), 1))
            while error_around(stream.next_frame(timeout_s=20).pixels, CARD, 0, 0) > 8:
                pass
    assert len({picture.width for picture in media.decode(saved)}) > 1
    assert gazecast("decode", saved, "-o", tmp_path / "seen.mkv").returncode == 0
    pictures = media.decode(tmp_path / "seen.mkv")
    assert len(pictures) == stream.summary().frames_received
    assert {(picture.width, picture.height) for picture in pictures} == {SIZE}


@pytest.mark.slow
@needs_desktop
@pytest.mark.parametrize("driver", [{"SDL_RENDER_DRIVER": "opengl"}, {}], ids=["card", "cpu"])
def test_the_window_composes_them_and_its_overlay_outlines_them(tmp_path, driver):
    pixels = card(1000, 800)

    def outlined(screen):
        return (np.abs(screen - (0x6C, 0xC7, 0xFF)).max(2) < 3).sum() > 500

    with virtual_desktop(tmp_path) as desktop, flickering(pixels) as server:
        options = "--fullscreen", "--summary", tmp_path / "s.json"
        with started("view", server.url, *options, env=desktop.env | driver) as viewer:
            for x, y in (0.3, 0.25), (0.75, 0.6):

                def sharp(screen, x=x, y=y):
                    desktop.do("mousemove", round(1000 * x), round(800 * y))
                    return is_sharp_only_at(screen, x, y, pixels)

                assert desktop.shows(sharp)
            desktop.do("key", "o")
            assert desktop.shows(outlined)
            desktop.do("key", "q")
            assert viewer.wait(20) == 0
    assert json.loads((tmp_path / "s.json").read_text())["codec"] == "layers"


# This machine may have no graphics card, so its WebGL in software stands in for one.
ANY_WEBGL = """{
  const get = HTMLCanvasElement.prototype.getContext;
  HTMLCanvasElement.prototype.getContext = function (kind, options) {
    return get.call(this, kind, { ...options, failIfMajorPerformanceCaveat: false });
  };
}"""
USES_WEBGL = "(player) => !player.shadowRoot.querySelector('.painted').getContext('2d')"


@pytest.mark.slow
@browser.needs_chromium
@pytest.mark.parametrize(
    ("webgl", "transport"), [(True, "webrtc"), (False, "webrtc"), (False, "websocket")]
)
def test_the_page_composes_them_also_after_a_resize(webgl, transport):
    def sharp_at(x, y):
        box = page.locator("#picture").bounding_box()
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        (shot,) = av.CodecContext.create("png", "r").decode(av.Packet(page.screenshot(clip=box)))
        seen = shot.reformat(*SIZE, "rgb24").to_ndarray()
        if shot.width != SIZE[0]:
            return np.abs(blurred(seen) - blurred(CARD))[1:-1].max() < 7
        return error_around(seen, CARD, x, y) < 8 < error_around(seen, CARD, 0.5, 0.5)

    flag = "--enable-unsafe-swiftshader" if webgl else "--disable-webgl"
    with (
        browser.own_network() as flags,
        flickering(transport=transport) as server,
        browser.chromium([*flags, flag]) as chromium,
        browser.tab(chromium, viewport={"width": SIZE[0], "height": SIZE[1] + 200}) as page,
    ):
        page.add_init_script(ANY_WEBGL)
        page.goto(server.url)
        browser.reaches(page, "playing")
        for point in (0.15, 0.3), (0.85, 0.6):
            browser.eventually(page, lambda point=point: sharp_at(*point))
        assert page.eval_on_selector(browser.PLAYER, USES_WEBGL) == webgl
        page.set_viewport_size({"width": SIZE[0] // 2, "height": SIZE[1]})
        shown = browser.frames_shown(page)
        browser.eventually(page, lambda: browser.frames_shown(page) > shown + 12)
        browser.eventually(page, lambda: sharp_at(0.5, 0.5))
