import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from gazecast import Settings
from gazecast_server import serve
from tests.support import media
from tests.support.browser import (
    detail,
    eventually,
    needs_chromium,
    reaches,
    sharp_point,
    sharpens_at,
    tab,
    traffic,
)
from tests.support.gaze import scripted, write_gaze
from tests.support.processes import serving

pytestmark = needs_chromium


def watch(page, url):
    page.goto(url)
    page.mouse.move(400, 325)
    reaches(page, "playing")


def test_the_sharp_region_follows_the_pointer_and_the_delay_is_measured(page, url):
    heard = traffic(page)
    watch(page, url)
    for x, y in ((0.2, 0.25), (0.8, 0.75)):
        page.mouse.move(800 * x, 100 + 450 * y)
        sharpens_at(page, x, y)
    eventually(page, lambda: len(heard["shown"]) > 20)
    shown = {message["rtp"] for message in heard["shown"]}
    eventually(page, lambda: shown - {frame["rtp"] for frame in heard["frame"]}, set())
    eventually(page, lambda: any(stats.get("delay_ms") for stats in heard["stats"][-1:]))
    assert heard["stats"][-1]["delay_ms"] > 0
    assert all(ms >= 0 for ms in heard["stats"][-1]["stages_ms"].values())
    (answer,) = heard["answer"]
    assert "playout-delay" in answer["sdp"]
    assert re.search(r"profile-level-id=(4d|64)001f", answer["sdp"])


def test_it_can_be_used_by_keyboard_alone(page, url):
    page.goto(url)
    reaches(page, "gaze-lost")
    for _ in range(5):
        page.keyboard.press("ArrowLeft")
    sharpens_at(page, 0.25, 0.5)
    page.keyboard.press("Space")
    eventually(page, lambda: detail(page).min() > 0.7 * detail(page).max())
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    sharpens_at(page, 0.25, 0.5)

    page.keyboard.press("d")
    expect(page.locator("#delay-value")).to_have_text(re.compile(r"\d+ ms"))
    expect(page.locator("#bitrate-value")).to_have_text(re.compile(r"\d kbit/s"))
    expect(page.locator("#containment-value")).to_have_text(re.compile(r"\d+ %"))
    page.get_by_label("Strength").first.press("Home")
    eventually(page, lambda: sharp_point(page), None)


def test_the_heat_map_tints_all_but_where_gaze_is(page, url):
    watch(page, url)
    page.mouse.move(200, 325)
    page.keyboard.press("o")

    def tinted():
        far, at_gaze = page.eval_on_selector(
            "#overlay",
            """(overlay) => [700, 208].map(
              (x) => overlay.getContext("2d").getImageData(x, 225, 1, 1).data[3])""",
        )
        return far > 80, at_gaze < 20

    eventually(page, tinted, (True, True))
    assert page.locator("#overlay").bounding_box() == {
        "x": 0,
        "y": 100,
        "width": 800,
        "height": 450,
    }
    expect(page.locator("#transport")).to_have_text("Over WebRTC")


def test_a_phone_is_steered_by_touch(browser, url):
    size = {"width": 400, "height": 800}
    phone = {"has_touch": True, "is_mobile": True, "device_scale_factor": 3}
    with tab(browser, viewport=size, screen=size, **phone) as page:

        def gaze_from_now_on():
            count = len(heard["gaze"])
            eventually(page, lambda: len(heard["gaze"]) > count + 20)
            return heard["gaze"][-1]["samples"][-1][1:]

        heard = traffic(page)
        page.goto(url)
        reaches(page, "gaze-lost")
        page.touchscreen.tap(100, 400)
        reaches(page, "playing")
        assert gaze_from_now_on() == pytest.approx([0.25, 0.5])
        assert heard["picture"][-1]["size_px"] == [1200, 675]
        assert heard["picture"][-1]["size_mm"] == [69, 39]  # Of 6.1 inches.
        for button in page.locator("#bar button:visible").all():
            box = button.bounding_box()
            assert 0 <= box["x"] <= 400 - box["width"]
            assert box["height"] >= 43
        page.tap("#show-details")  # This moves the picture up.
        assert gaze_from_now_on() == pytest.approx([0.25, 0.5])


def test_the_set_up_is_sent_and_remembered(browser, url):
    sizes = {"viewport": {"width": 800, "height": 450}, "screen": {"width": 1600, "height": 1200}}
    with tab(browser, **sizes, device_scale_factor=2) as page:
        watch(page, url)
        page.get_by_text("Set up").first.click()
        page.get_by_label("Screen diagonal").fill("20")
        page.get_by_label("Distance").fill("41.5")
        page.get_by_text("Save").click()
        heard = traffic(page)
        watch(page, url)
        eventually(page, lambda: bool(heard["picture"]))
        first = heard["picture"][0]
    assert (first["size_px"], first["size_mm"], first["distance_mm"]) == (
        [1600, 900],
        [203, 114],
        415,
    )


@pytest.mark.slow
def test_a_chosen_recording_is_replayed_and_a_bad_one_explained(page, url, tmp_path):
    watch(page, url)
    page.get_by_text("Set up").first.click()
    bad = tmp_path / "<b>.csv"
    bad.write_text("time_s,x,y\n0,<i>,1\n")
    page.set_input_files("#replay-file", bad)
    expect(page.get_by_role("alert")).to_contain_text("<b>.csv: Line 2 has “<i>”")
    good = write_gaze(tmp_path / "g.csv", scripted(lambda t: (0.3 if t < 2 else 0.7, 0.25), 4))
    page.set_input_files("#replay-file", good)
    page.get_by_text("Save").click()
    sharpens_at(page, 0.3, 0.25)
    sharpens_at(page, 0.7, 0.25)
    reaches(page, "gaze-lost")
    expect(page.locator("#notice")).to_contain_text("recording has ended")


def test_a_hidden_tab_is_sent_no_frames_and_returns_to_the_present(page, url):
    def hide(hidden):
        # Under Playwright a tab is never really hidden.
        page.evaluate(
            """(value) => {
              Object.defineProperty(document, "hidden", { value, configurable: true });
              document.dispatchEvent(new Event("visibilitychange"));
            }""",
            hidden,
        )

    heard = traffic(page)
    watch(page, url)
    hide(True)
    # The server's figures come four times a second. Nothing else may pass between them.
    eventually(page, lambda: heard["order"][-6:], ["stats"] * 6)
    frames = len(heard["frame"])
    hide(False)
    page.mouse.move(160, 325)
    sharpens_at(page, 0.2, 0.5)
    eventually(page, lambda: len(heard["frame"]) > frames)
    before, after = heard["frame"][frames - 1 : frames + 1]
    assert (after["rtp"] - before["rtp"]) % 2**32 > 90_000


def test_it_recovers_after_the_server_is_killed_and_after_it_is_stopped(page, grain):
    with serving(grain, "--loop") as (server, url):
        watch(page, url)
        server.kill()
        reaches(page, "reconnecting")
        server.wait()
    for x in (0.8, 0.2):
        with serve(grain, loop=True, settings=Settings(strength=2), port=urlsplit(url).port):
            reaches(page, "playing")
            page.mouse.move(800 * x, 325)
            sharpens_at(page, x, 0.5)
        reaches(page, "reconnecting")


def test_a_full_server_refuses(browser, page, grain):
    with serve(grain, loop=True, max_viewers=1, port=0) as server, tab(browser) as other:
        watch(page, server.url)
        other.goto(server.url)
        reaches(other, "refused")
        expect(other.locator("#notice")).to_contain_text("server is full")


def test_a_file_ends_and_can_be_played_again(page, tmp_path):
    with serve(media.write_video(tmp_path / "v.mkv", media.numbered(8), fps=10), port=0) as server:
        heard = traffic(page)
        page.goto(server.url)
        reaches(page, "ended")
        heard.clear()
        expect(page.get_by_text("Play again")).to_be_focused()
        page.keyboard.press("Enter")
        eventually(page, lambda: bool(heard["welcome"] and heard["shown"]))


def test_sound_plays_in_stereo_over_either_transport_until_it_is_switched_off(page, tmp_path):
    # Web Audio cannot tap the loudspeaker, so what goes there is copied to a stream.
    tap = """const { connect } = AudioNode.prototype;
    AudioBufferSourceNode.prototype.connect = function (destination) {
      window.tapped ??= this.context.createMediaStreamDestination();
      connect.call(this, tapped);
      return connect.call(this, destination);
    };"""
    loudest = """async (audio) => {
      const context = new AudioContext();
      const source = context.createMediaStreamSource(audio.srcObject ?? tapped.stream);
      const sides = source.connect(context.createChannelSplitter(2));
      const meters = [0, 1].map((side) => sides.connect(context.createAnalyser(), side));
      const peaks = [0, 0], wave = new Float32Array(2048);
      for (let tries = 0; tries < 200 && peaks[0] < 0.25; tries++) {
        await new Promise((resolve) => setTimeout(resolve, 50));
        for (const side of [0, 1]) {
          meters[side].getFloatTimeDomainData(wave);
          peaks[side] = Math.max(...wave);
        }
      }
      return peaks;
    }"""
    flowing = "(audio) => audio.srcObject ? !audio.paused && !audio.muted : 'tapped' in window"
    page.add_init_script(tap)
    with serve(media.write_film(tmp_path / "a.mp4", 2), loop=True, port=0) as server:
        for transport in ("webrtc", "websocket"):
            watch(page, f"{server.url}/?transport={transport}")
            page.mouse.click(400, 325)
            expect(page.locator("#sound")).to_have_attribute("aria-pressed", "true")
            eventually(page, lambda: page.eval_on_selector("audio", flowing))
            left, right = page.eval_on_selector("audio", loudest)
            assert left > 0.25 > 5 * right
            page.keyboard.press("s")
            page.evaluate("delete window.tapped")
            page.wait_for_timeout(200)
            assert not page.eval_on_selector("audio", flowing)


def test_it_says_that_it_cannot_play_the_wavelet_codec(page, grain):
    with serve(grain, settings=Settings(codec="wavelet"), port=0) as server:
        page.goto(server.url)
        reaches(page, "refused")
        assert "wavelet codec, which a browser cannot play" in page.inner_text("#notice")


def test_the_page_comes_in_one_request_and_loads_again_if_that_is_cut_off(page, url):
    def cut_off(route):
        whole = route.fetch()
        route.fulfill(response=whole, body=whole.body()[:20_000])

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.route(f"{url}/", cut_off, times=1)
    page.goto(url)
    reaches(page, "gaze-lost")
    assert [each for each in requests if not each.startswith("blob:")] == [f"{url}/"] * 2


def test_no_notice_is_covered_by_the_panel_or_the_bar(page, url):
    def overlap(one, other):
        return all(
            one[start] < other[start] + other[size] and other[start] < one[start] + one[size]
            for start, size in (("x", "width"), ("y", "height"))
        )

    def check():
        for width, height in ((1000, 700), (640, 360), (360, 640), (500, 400)):
            page.set_viewport_size({"width": width, "height": height})
            notice = page.locator("#notice").bounding_box()
            assert 0 <= notice["x"] <= width - notice["width"]
            assert 0 <= notice["y"] <= height - notice["height"]
            for cover in ("#details", "#bar"):
                assert not overlap(notice, page.locator(cover).bounding_box()), (cover, width)

    page.goto(url)
    page.keyboard.press("d")
    reaches(page, "gaze-lost")
    check()
    page.evaluate("player.src = 'no:link'")
    reaches(page, "refused")
    check()
