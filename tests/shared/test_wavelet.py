import struct
import tracemalloc
import zlib

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings, VideoFormat, Window
from gazecast.codecs.wavelet import haar, zerotree
from gazecast.codecs.wavelet.file import WaveletFile, write_wavelet
from gazecast.codecs.wavelet.frames import WaveletEncoder, decode_frame, max_frame_bytes
from gazecast.codecs.wavelet.rings import ring_map
from gazecast.errors import InputError, ProtocolError
from gazecast.settings import RingSizes
from gazecast.video.picture import SUBSAMPLING, plane_array
from gazecast.wire import pieces

SMALL = VideoFormat(40, 24, 30)
SMALL_RINGS = np.array([[0, 1, 2], [1, 2, 0]], np.uint8)


def picture_of(video, seed, kind="noise"):
    random, picture = (
        np.random.default_rng(seed),
        av.VideoFrame(video.width, video.height, video.pixels),
    )
    for plane in picture.planes:
        shape = plane.height, plane.width
        plane_array(plane)[:] = {
            "noise": random.integers(0, 256, shape),
            "extremes": 255 * random.integers(0, 2, shape),
            "sparse": 100 + 90 * (random.random(shape) < 0.02),
        }[kind]
    return picture


def coded(video, picture, rings):
    encoder = WaveletEncoder(video)
    encoder.load(picture)
    return encoder.encode(rings)


def plan_at(x, y, radius=0.0):
    loop = GazeLoop(Screen(), 30, Settings())
    loop.observe([GazeSample(0, x, y)], 0)
    return loop.plan(0)._replace(window=Window(x, y, radius, radius))


def test_the_transform_is_the_papers_pair_of_equations():
    block = np.random.default_rng(1).integers(0, 256, (16, 16))
    low, bands = block, []
    for _ in range(3):
        r, d = (low[:, ::2] + low[:, 1::2]) // 2, low[:, ::2] - low[:, 1::2]
        low = (r[::2] + r[1::2]) // 2
        bands = [(d[::2] + d[1::2]) // 2, r[::2] - r[1::2], d[::2] - d[1::2], *bands]
    result = np.empty((1, 256), np.int16)
    haar.forward(block.astype(np.uint8), np.zeros((1, 2), np.int64), result)
    found = np.split(result[0], np.cumsum([band.size for band in (low, *bands)])[:-1])
    assert [sorted(band) for band in found] == [sorted(band.flat) for band in (low, *bands)]
    assert haar.low_band(block.astype(np.uint8)).tolist() == low.tolist()


@given(
    st.integers(1, 70),
    st.integers(1, 70),
    st.sampled_from(list(SUBSAMPLING)),
    st.sampled_from(["noise", "extremes", "sparse"]),
    st.integers(0, 999),
)
def test_the_inner_ring_is_exact_at_any_size_in_any_layout(width, height, pixels, kind, seed):
    video = VideoFormat(width, height, 30, pixels=pixels)
    rings = np.random.default_rng(seed).integers(
        0, 3, (-(-height // 16), -(-width // 16)), np.uint8
    )
    source = picture_of(video, seed, kind)
    data = coded(video, source, rings)
    decoded, found = decode_frame(data, video)
    assert (found == rings).all()
    assert len(data) <= max_frame_bytes(video)
    inner = (rings == 0).repeat(16, 0).repeat(16, 1)[:height, :width]
    for ours, theirs, (x, y) in zip(
        source.planes, decoded.planes, SUBSAMPLING[pixels], strict=True
    ):
        assert (plane_array(ours) == plane_array(theirs))[inner[::y, ::x]].all()


def test_the_middle_ring_keeps_half_the_bit_planes_and_the_outer_only_the_low_band():
    details = np.zeros((1, 256), np.int16)
    details[0, [4, 17, 70, 255]] = 0b10110110, -0b01011111, 0b00001111, 0b00010000
    near = np.array([False])
    decoded = zerotree.decode(zerotree.encode(details, near), near)
    assert decoded[0, [4, 17, 70, 255]].tolist() == [0b10110111, -0b01010111, 0, 0b00010111]

    video = VideoFormat(16, 16, 30, pixels="gray")
    source = picture_of(video, 0)
    outer, _ = decode_frame(coded(video, source, np.full((1, 1), 2, np.uint8)), video)
    means = plane_array(source.planes[0]).reshape(2, 8, 2, 8).mean((1, 3))
    assert abs(plane_array(outer.planes[0]) - means.repeat(8, 0).repeat(8, 1)).max() <= 3


def test_zerotrees_make_empty_descendants_almost_free():
    details, exact = np.zeros((1, 256), np.int16), np.array([True])
    details[0, 4] = 255
    # Eight passes over 252 coefficients would take 2016 decisions. With zerotrees it is some 260.
    assert len(zerotree.encode(details, exact)) < 40


def test_the_papers_rings_have_25_and_56_and_219_blocks():
    rings = ring_map(VideoFormat(320, 240, 30), plan_at(0.51, 0.5), RingSizes("blocks", 5, 9))
    assert np.bincount(rings.ravel()).tolist() == [25, 56, 219]
    assert (rings[5:10, 8:13] == 0).all()


@given(st.floats(-0.2, 1.2), st.floats(-0.2, 1.2), st.floats(0, 0.3))
def test_the_lossless_ring_holds_the_window_and_its_margin(x, y, radius):
    rings = ring_map(VideoFormat(333, 187, 30), plan_at(x, y, radius), RingSizes())
    rx, ry = np.add(Screen().fractions(1), radius)
    rows, columns = np.indices((187, 333))
    inside = ((columns / 333 - x) / rx) ** 2 + ((rows / 187 - y) / ry) ** 2 < 1
    assert not rings[rows[inside] // 16, columns[inside] // 16].any()
    assert (rings == 2).any()


def test_rings_in_degrees_ignore_the_windows_size():
    video, sizes = VideoFormat(1920, 1080, 30), RingSizes("degrees", 2, 4)
    rings = ring_map(video, plan_at(0.5, 0.5, 0.4), sizes)
    # At 41 pixels to the degree.
    assert [(rings[33] <= ring).sum() for ring in (0, 1)] == [12, 22]


def test_without_gaze_the_whole_picture_is_lossless():
    settings, source = Settings(codec="wavelet"), picture_of(SMALL, 3)
    foveator = Foveator(SMALL, GazeLoop(Screen(), 30, settings), settings)
    foveator.load(source)
    decoded, _ = decode_frame(foveator.encode(0).data, SMALL)
    assert (decoded.to_ndarray() == source.to_ndarray()).all()


@given(st.data())
def test_a_frame_forged_with_a_right_checksum_decodes_or_is_refused(data):
    body = bytearray(coded(SMALL, picture_of(SMALL, 0), SMALL_RINGS)[4:])
    for _ in range(data.draw(st.integers(1, 4))):
        body[data.draw(st.integers(0, len(body) - 1))] = data.draw(st.integers(0, 255))
    try:
        outcome = decode_frame(struct.pack("<I", zlib.crc32(body)) + body, SMALL)[0].width
    except InputError as error:
        outcome = str(error)[:7]
    assert outcome in (40, "a frame")


def test_a_compression_bomb_takes_no_memory():
    bomb = zlib.compress(bytes(50_000_000))
    body = b"".join(struct.pack("<I", len(part)) + part for part in (bomb, b"", b"", b""))
    tracemalloc.start()
    with pytest.raises(InputError, match="do not fit"):
        decode_frame(struct.pack("<I", zlib.crc32(body)) + body, SMALL)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


@pytest.fixture
def file(tmp_path):
    with write_wavelet(tmp_path / "a.gcw", SMALL) as writer:
        for index in range(2):
            rings = np.full_like(SMALL_RINGS, 2)
            writer.write(coded(SMALL, picture_of(SMALL, index), rings), index / 30, 1 / 30)
    return tmp_path / "a.gcw"


def test_every_cut_and_every_changed_byte_of_a_file_is_noticed(file):
    whole = file.read_bytes()
    assert [frame.time_s for frame in WaveletFile(file).frames()] == [0, 1 / 30]
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]):
            file.write_bytes(damaged)
            with pytest.raises(InputError, match=r"damaged|not a wavelet"):
                list(WaveletFile(file).frames())
    file.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="cut short; --frames 1 decodes"):
        list(WaveletFile(file).frames())


def test_a_file_of_version_1_still_opens(tmp_path):
    (tmp_path / "a.gcw").write_bytes(bytes.fromhex(VERSION_1))
    (frame,) = WaveletFile(tmp_path / "a.gcw").frames()
    assert frame.picture.to_ndarray().tolist() == [[0, 50, 255], [7, 200, 9]]


def test_pieces_join_again_and_an_endless_frame_is_refused():
    data, joiner = np.random.default_rng(0).bytes(600_000), pieces.Joiner(600_000)
    whole = pieces.Media(data, 7, is_sound=False)
    assert [joiner.add(piece) for piece in pieces.split(data, 7)] == [None, None, whole]
    with pytest.raises(ProtocolError, match="impossible length"):
        list(map(joiner.add, pieces.split(data + b"!", 8)))


VERSION_1 = """
67617a656361737420776176656c65740a7b2276657273696f6e223a312c227769647468223a332c2268656967687422
3a322c22667073223a33302e302c22706978656c73223a2267726179222c2266756c6c5f72616e6765223a747275652c
22636f6c6f7572223a5b322c322c325d7d0ab52371a85f0000000000000000000000111111111111a13f7470fdb617de
bbf40d00000078016330f9acf0120004d702314600000000f6e18ce36ef5f78d3eb22284fab51c0fa68391225e65b661
5bec45aac6f9af317f15dfa702f649972e0cfe721cca89397e5df2c0a7f25cf0acf403d89cb37adc32b5acefb1000000
00000000000000000000000000000000008d9bd50f
"""


@pytest.mark.parametrize(("live", "block_s"), [(False, 1e-4), (True, 1e-6), (True, 1e-4)])
def test_live_a_window_too_large_for_the_frame_period_is_narrowed(live, block_s):
    settings = Settings(codec="wavelet")
    loop = GazeLoop(Screen(), 30, settings, delay_s=1)
    loop.observe([GazeSample(0, 0.5, 0.5)], 0)
    foveator = Foveator(VideoFormat(640, 360, 30), loop, settings, live=live)
    foveator._coder.block_s = block_s
    ((qps, plan),) = foveator.aim_for([loop], 0)
    slow = live and block_s > 1e-5
    assert ((qps < settings.qp + 16).sum() < 1 / 30 / 1e-4, plan.window != loop.plan(0).window) == (
        slow,
    ) * 2
    assert qps[11, 20] == settings.qp
