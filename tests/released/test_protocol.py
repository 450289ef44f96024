"""Version 1 on the wire: the release's clients with today's server, and the other way round."""

import base64
import json
import re
import struct
import time
import zlib

import av
import numpy as np
import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from tests.released import version1
from tests.released.material import FILES, LEFT, macroblock
from tests.released.shapes import lacking
from tests.released.version1 import messages
from tests.support.processes import environment, serving
from tests.support.servers import get

TOKEN = "a-token-that-is-long-enough"
FAR_CORNER = -1, -1
QP_MAPS = [{"type": "control", "qp_maps": True}]


def recorded(name):
    return version1.load(FILES / "wire" / f"{name}.txt")


@pytest.fixture(scope="module")
def url(scene):
    """Set up by the release's example file, a staircase's setting, a variable and flags."""
    files = "--config", FILES / "gazecast.toml", "--config", FILES / "study-staircase/setting.toml"
    env = environment(GAZECAST_QP="21", GAZECAST_TOKEN=TOKEN)
    with serving(scene, *files, "--host", "127.0.0.1", env=env) as (_, url):
        yield url


def assert_understood(released, today):
    """Each type that the release sent comes, with every field that it had."""
    for kind in {message["type"] for message in released}:
        samples = [message for message in today if message["type"] == kind]
        assert samples, f"no {kind} came"
        expected = [message for message in released if message["type"] == kind]
        assert lacking(expected[-1], samples[-1], kind) == []


def most(verdicts):
    """Not all, because the window starts wide."""
    return np.mean(verdicts) > 0.7


def tracking(heard):
    """The `frame` messages of those that followed gaze, by timestamp. A stall opens the window."""
    told = {frame["rtp"]: frame for frame in messages(heard, "frame") if frame["tracking"]}
    assert len(told) >= 5
    return told


def qp_maps(frames):
    decoder = av.CodecContext.create("h264", "r")
    decoder.options = {"export_side_data": "venc_params"}
    pictures = [picture for data in frames for picture in decoder.decode(av.Packet(data))]
    assert len(pictures) == len(frames)
    return [picture.side_data["VIDEO_ENC_PARAMS"].qp_map() for picture in pictures]


@pytest.mark.parametrize("client", ["viewer-h264", "page"])
async def test_a_released_client_plays_h264_and_sound_that_follow_its_gaze(url, client):
    script = messages(recorded(client))
    extras = [QP_MAPS[0] | {"timings": True}]
    heard = await version1.play(url, script, TOKEN, before_play=extras)
    assert_understood(messages(recorded("server-h264")), messages(heard))
    (welcome,) = messages(heard, "welcome")
    assert (welcome["qp"], welcome["strength"], welcome["wavelet"]) == (21, 1.619, None)
    assert messages(heard)[-1]["reason"] == "bye"

    frames = version1.h264_frames(heard)
    told = tracking(heard)
    maps = [qps for rtp, qps in zip(frames, qp_maps(frames.values()), strict=True) if rtp in told]
    assert len(maps) >= len(told) - 1  # The last may still be on its way.
    assert most([qps[FAR_CORNER] >= qps[macroblock(LEFT)] + 4 for qps in maps])
    for frame in told.values():
        assert frame["window"][:2] == pytest.approx(LEFT, abs=0.02)
        assert len(zlib.decompress(base64.b64decode(frame["qp_map"]))) == maps[0].size
    assert {len(timing["stages_ms"]) for timing in messages(heard, "timing")} == {8}
    assert messages(heard, "stats")[-1]["aegc"] > 90

    sound = av.CodecContext.create("opus", "r")
    blocks = [sound.decode(av.Packet(p.payload))[0] for p in version1.packets(heard, "opus")]
    assert max(abs(block.to_ndarray()).max() for block in blocks) > 0.1


def wavelet_parts(frame):
    """The side information, inflated, and each plane's stream. See docs/howto/wavelet.md."""
    assert struct.unpack_from("<I", frame)[0] == zlib.crc32(frame[4:])
    parts, rest = [], frame[4:]
    while rest:
        end = 4 + struct.unpack_from("<I", rest)[0]
        parts.append(rest[4:end])
        rest = rest[end:]
    return zlib.decompress(parts[0]), *parts[1:]


def stored_frames(path):
    rest = path.read_bytes().split(b"\n", 2)[2][4:]
    head = struct.Struct("<IddI")
    while length := head.unpack_from(rest)[0]:
        yield rest[head.size : head.size + length]
        rest = rest[head.size + length :]


async def test_the_released_viewer_gets_wavelet_frames_that_it_can_decode(scene):
    script, released = messages(recorded("viewer-wavelet")), recorded("server-wavelet")
    with serving(scene, "--loop", "--codec", "wavelet") as (_, url):
        heard = await version1.play(url, script, before_play=QP_MAPS)
    assert_understood(messages(released), messages(heard))
    header = messages(released, "welcome")[0]["wavelet"]
    assert header.items() <= messages(heard, "welcome")[0]["wavelet"].items()
    frames = version1.websocket_frames(heard)
    first = wavelet_parts(next(iter(frames.values())))
    later = [wavelet_parts(frames[rtp]) for rtp in tracking(heard)]
    # Before any gaze a frame is lossless, and so must be the very one that the release coded.
    assert first in map(wavelet_parts, stored_frames(FILES / "exact.gcw"))
    rings = [np.frombuffer(parts[0], np.uint8, 24).reshape(4, 6) for parts in later]
    assert most([(each[macroblock(LEFT)], each[FAR_CORNER]) == (0, 2) for each in rings])


@pytest.mark.parametrize("codec", ["h264", "wavelet"])
def test_todays_viewer_plays_what_the_released_server_sent(gazecast, tmp_path, codec):
    recording = recorded(f"server-{codec}")
    with version1.replaying_server(recording) as (url, said):
        gazecast(f"view {url} --headless --tracker replay:left.csv --reconnect-s 0 --keep kept")

    # That server drops a viewer for a message of a type that it does not know.
    script = messages(recorded(f"viewer-{codec}"))
    assert {message["type"] for message in said} <= {message["type"] for message in script}
    assert_understood([m for m in script if m["type"] not in ("bye", "gaze")], said)
    assert codec in said[0]["codecs"]

    summary, stats = (
        json.loads((tmp_path / "kept/summary.json").read_text()),
        messages(recording)[-2],
    )
    assert lacking(json.loads((FILES / "kept-h264/summary.json").read_text()), summary) == []
    assert (summary["ended"], summary["aegc"]) == ("bye", stats["aegc"])
    assert summary["delay_ms"]["p50"] == stats["delay_p50_ms"]
    assert summary["sound_s"] > 0
    heading, *rows = (tmp_path / "kept/timings.csv").read_text().splitlines()
    assert heading.startswith((FILES / "kept-h264/timings.csv").read_text().splitlines()[0])
    assert len(rows) == len(messages(recording, "timing"))
    if codec == "wavelet":
        sent = list(version1.websocket_frames(recording).values())
        assert list(stored_frames(tmp_path / "kept/stream.gcw")) == sent
    else:
        sent = qp_maps(version1.h264_frames(recording).values())
        with av.open(str(tmp_path / "kept/stream.mp4")) as saved:
            saved.streams.video[0].codec_context.options = {"export_side_data": "venc_params"}
            maps = [each.side_data["VIDEO_ENC_PARAMS"].qp_map() for each in saved.decode(video=0)]
        np.testing.assert_array_equal(maps, sent)


def test_a_stored_accuracy_widens_the_window(gazecast, tmp_path, monkeypatch):
    text = (FILES / "accuracy-sim.json").read_text()
    # It counts for four hours only.
    recent = re.sub(r'(?<="measured_unix_s":)[\d.]+', str(time.time() - 3 * 3600), text)
    (tmp_path / "accuracy-sim.json").write_text(recent)
    monkeypatch.setenv("GAZECAST_HOME", str(tmp_path))
    with version1.replaying_server(recorded("server-h264")) as (url, said):
        gazecast(f"view {url} --headless --tracker sim --reconnect-s 0")
    errors_deg = {message["error_deg"] for message in said if message["type"] == "picture"}
    assert errors_deg == {json.loads(text)["accuracy_deg"]}


@pytest.mark.parametrize(
    "hello", [{"version": 1, "token": "another"}, {"version": 0, "token": TOKEN}]
)
async def test_a_refusal_is_an_error_message_and_close_code_1008(url, hello):
    async with connect(url.replace("http", "ws") + "/ws", proxy=None) as socket:
        await socket.send(json.dumps({"type": "hello"} | hello))
        refusal = json.loads(await socket.recv())
        await socket.wait_closed()
    assert (refusal["type"], refusal["retry"], socket.close_code) == ("error", False, 1008)
    assert refusal["message"]


async def test_the_routes_answer_as_they_did(url):
    assert await get(url, "/healthz") == (200, "ok")
    assert await get(url, "/readyz") == (200, "ready")
    for path in ("/", "/index.html", "/?any=query"):
        status, page = await get(url, path)
        assert (status, page.lower()[:15]) == (200, "<!doctype html>")
    assert (await get(url, "/nothing"))[0] == 404
    assert (await get(url, "/metrics"))[0] == 401
    with pytest.raises(InvalidStatus, match="403"):
        await connect(url.replace("http", "ws") + "/ws", proxy=None, origin="https://a.example")


async def test_every_metric_is_still_there(url):
    def series(text):
        lines = text.splitlines()
        types = {line for line in lines if line.startswith("# TYPE")}
        return types | {line.split()[0] for line in lines if not line.startswith("#")}

    status, text = await get(url, "/metrics", f"Authorization: Bearer {TOKEN}")
    assert status == 200
    assert series((FILES / "wire/metrics.txt").read_text()) - series(text) == set()
