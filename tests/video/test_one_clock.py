"""Whatever happens to a file's timestamps, pictures, sound and gaze keep one clock."""

import itertools
from unittest import mock

import av
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gazecast import Settings
from gazecast.video.file import VideoFile
from gazecast.video.opener import Reading
from gazecast.video.sound import placed
from gazecast.video.timing import PictureClock, Stamped
from gazecast_analysis import encode
from tests.support import films, media
from tests.support.films import BEEPS_S, FPS
from tests.support.gaze import scripted

COUNT = 2 * FPS
JUMP = scripted(lambda time_s: (0.2, 0.25) if time_s < 1 else (0.8, 0.75), 5)
SHIFTS_S = st.sampled_from([0.04, 0.06, 0.12, 0.3, 0.5, 2, 30, 3600])
SHIFTS_S = st.one_of(SHIFTS_S, SHIFTS_S.map(lambda shift_s: -shift_s))
FAULTS = st.one_of(SHIFTS_S, st.sampled_from(["missing", "repeated"]))


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("films")
    return {
        "a.mkv": films.write(folder / "a.mkv"),
        "a.ts": films.write(folder / "a.ts"),
        "b-frames.ts": films.write(folder / "b-frames.ts", bf=2),
        "b-frames.mp4": films.write(folder / "b-frames.mp4", bf=2),
    }


def read_with(change):
    """Muxers refuse most faults, so these are made between the real demuxer and its reader."""
    demuxed = Reading._demuxed

    def spoiled(reading):
        counts = {"video": itertools.count(), "audio": itertools.count()}
        before = {}
        for packet in demuxed(reading):
            kind = packet.stream.type
            fault = change(kind, next(counts[kind]))
            if fault == "missing":
                packet.pts = packet.dts = None
            elif fault == "repeated":
                packet.pts, packet.dts = before.get(kind, (packet.pts, packet.dts))
            elif fault:
                packet.pts += round(fault / packet.time_base)
                packet.dts += round(fault / packet.time_base)
            before[kind] = packet.pts, packet.dts
            yield packet

    return mock.patch.object(Reading, "_demuxed", spoiled)


def assert_in_step(video, parts=1, beeps_within_s=0.025):
    numbers, times_s, beeps_s, end_s = films.played(video)
    assert numbers == [*range(COUNT)] * parts
    assert times_s == pytest.approx(np.arange(parts * COUNT) / FPS, abs=0.002)
    expected_s = [2 * part + beep_s for part in range(parts) for beep_s in BEEPS_S]
    assert beeps_s == pytest.approx(expected_s, abs=beeps_within_s)
    assert end_s == pytest.approx(2 * parts, abs=0.002)


@settings(max_examples=40)
@given(
    name=st.sampled_from(["a.mkv", "a.ts"]),
    pictures=st.tuples(st.integers(1, 25), st.integers(1, 20), FAULTS),
    sound=st.tuples(st.integers(0, 60), st.integers(1, 12), FAULTS),
)
@example(name="a.mkv", pictures=(12, 15, "missing"), sound=(0, 1, 0.04))
def test_a_run_of_bad_timestamps_shifts_nothing(sources, name, pictures, sound):
    def change(kind, index):
        first, length, fault = pictures if kind == "video" else sound
        if isinstance(fault, float) and abs(fault) < 0.2:
            length = 1  # Several that agree, and are nearly right, are as good as the truth.
        return fault if first <= index < first + length else None

    with read_with(change):
        assert_in_step(VideoFile(sources[name]))


@settings(max_examples=25)
@given(
    name=st.sampled_from(["a.mkv", "a.ts", "b-frames.ts", "b-frames.mp4"]),
    picture=st.integers(1, COUNT - 5),
    fault=SHIFTS_S,
)
def test_one_bad_timestamp_moves_no_picture_with_b_frames_either(sources, name, picture, fault):
    with read_with(lambda kind, index: fault if (kind, index) == ("video", picture) else None):
        assert_in_step(VideoFile(sources[name]))


@pytest.mark.parametrize("fault", ["missing", 0.04, 0.08, 0.5, 3600, -3600])
@pytest.mark.parametrize("count", [1, 3])
def test_bad_timestamps_at_the_very_start_shift_nothing(sources, fault, count):
    count = 1 if fault in (0.04, 0.08) else count
    with read_with(lambda kind, index: fault if kind == "video" and index < count else None):
        assert_in_step(VideoFile(sources["a.ts"]))


@pytest.mark.parametrize(("kind", "first"), [("video", COUNT - 1), ("audio", 93)])
def test_a_stray_at_the_very_end_holds_no_picture(sources, kind, first):
    with read_with(lambda own, index: 3600 if own == kind and index >= first else None):
        assert_in_step(VideoFile(sources["a.mkv"]))


@settings(max_examples=20)
@given(
    name=st.sampled_from(["a.ts", "b-frames.ts"]),
    starts_s=st.lists(st.sampled_from([0, 0.7, 1.5, 40, 900]), min_size=2, max_size=3),
)
def test_joined_recordings_play_on_together(sources, tmp_path_factory, name, starts_s):
    folder = tmp_path_factory.mktemp("parts")

    def part(start_s):
        def shift(kind, index, packet):
            packet.pts += round(start_s / packet.time_base)
            packet.dts += round(start_s / packet.time_base)

        return films.restamped(sources[name], folder / f"{start_s}.ts", shift)

    video = VideoFile(films.joined(folder / "joined.ts", *map(part, starts_s)))
    assert_in_step(video, len(starts_s), beeps_within_s=0.042)
    assert video.whole_duration_s() == pytest.approx(2 * len(starts_s), abs=0.05)


@pytest.mark.parametrize(("kind", "first"), [("video", 30), ("audio", 50)])
def test_one_stream_that_steps_back_for_good_runs_on(sources, kind, first):
    with read_with(lambda own, index: -0.8 if own == kind and index >= first else None):
        assert_in_step(VideoFile(sources["a.mkv"]))


@pytest.mark.parametrize(("sound_s", "second_s"), [(1, 2), (3, 3.04)])
def test_a_join_waits_for_the_longer_of_pictures_and_sound(sources, tmp_path, sound_s, second_s):
    first = films.write(tmp_path / "first.ts", sound_s=sound_s)
    video = VideoFile(films.joined(tmp_path / "joined.ts", first, sources["a.ts"]))
    _, times_s, beeps_s, _ = films.played(video)
    assert times_s[COUNT] == pytest.approx(second_s, abs=0.03)
    expected_s = [*np.arange(sound_s) + 0.5, *times_s[COUNT] + np.array(BEEPS_S)]
    assert beeps_s == pytest.approx(expected_s, abs=0.025)


@given(st.lists(st.sampled_from([1, 1, 1, 2, 3, 30, 900]), min_size=1, max_size=30))
def test_true_pauses_are_kept_exactly(steps):
    stamps_s = np.cumsum(steps) / FPS
    clock = PictureClock(FPS)
    frames = list(clock.frames(Stamped(None, stamp_s) for stamp_s in stamps_s))
    assert [frame.time_s for frame in frames] == pytest.approx(stamps_s - stamps_s[0])
    assert not clock.repaired


@given(st.lists(st.one_of(st.none(), st.floats(-5, 5)), max_size=40))
def test_any_timestamps_at_all_give_each_picture_a_time_that_rises(stamps_s):
    frames = list(PictureClock(FPS).frames(map(Stamped, itertools.count(), stamps_s)))
    assert [frame.picture for frame in frames] == list(range(len(stamps_s)))
    assert all(frame.duration_s > 0 for frame in frames)
    assert all(frame.time_s == 0 for frame in frames[:1])


@pytest.mark.parametrize(
    ("name", "bf"), [("slides.mp4", 2), ("slides.mkv", 2), ("slides.ts", 0), ("slides.flv", 2)]
)
def test_a_sound_file_with_long_pauses_is_left_alone(tmp_path, caplog, name, bf):
    ticks = [0, 275, 276, 277, 290, 291, 295]
    path = films.write(tmp_path / name, ticks=ticks, sound_s=12, bf=bf)
    _, times_s, beeps_s, _ = films.played(VideoFile(path))
    assert times_s == pytest.approx(np.array(ticks) / FPS, abs=0.002)
    assert beeps_s == pytest.approx(np.arange(12) + 0.5, abs=0.025)
    assert not caplog.records


def paired(kind, index, packet):
    if kind == "video":
        packet.pts = packet.dts = round(index // 2 * 2 / FPS / packet.time_base) + 21


def stray(kind, index, packet):
    if index == 10:
        packet.pts += 500


def stray_run(kind, index, packet):
    if kind == "video" and 10 <= index < 18:
        packet.pts += 500


def negative(kind, index, packet):
    packet.pts -= 300
    packet.dts -= 300


@pytest.mark.parametrize("change", [paired, stray, stray_run, negative])
def test_encode_puts_gaze_and_sound_on_the_right_pictures(tmp_path, change):
    with av.open(str(tmp_path / "noise.mkv"), "w") as container:
        video = container.add_stream("mjpeg", FPS, width=160, height=96, pix_fmt="yuvj420p")
        audio = container.add_stream("flac", 48_000, layout="stereo")
        for index, picture in enumerate(media.noise_pictures(160, 96, COUNT)):
            picture.pts = index
            container.mux(video.encode(picture))
        for frame in (*media.tone(0.021 * (change is paired), 2, 48_000), None):
            container.mux(audio.encode(frame))
    source = tmp_path / "spoiled.mkv"
    films.restamped(tmp_path / "noise.mkv", source, change, avoid_negative_ts="disabled")
    out = tmp_path / "out.mp4"
    result = encode(source, out, gaze=JUMP, delay_ms=0, settings=Settings(predictor="hesa", tgc=50))
    times_s, maps = zip(*media.coded_qps(out), strict=True)
    assert result.seconds == pytest.approx(2, abs=0.002)
    assert times_s == pytest.approx(np.arange(COUNT) / FPS, abs=0.002)
    assert (
        media.sharpest_point(maps[FPS - 1])[0] < 0.4 < 0.6 < media.sharpest_point(maps[FPS + 8])[0]
    )
    assert media.sound_onsets_s(out) == pytest.approx(BEEPS_S, abs=0.01)


@pytest.mark.parametrize("run", [2, 5, 10])
def test_runs_of_one_timestamp_are_spread_out_again(sources, tmp_path, run):
    def coarse(kind, index, packet):
        if kind == "video":
            packet.pts = packet.dts = packet.pts - 40 * (index % run)

    assert_in_step(VideoFile(films.restamped(sources["a.mkv"], tmp_path / "a.mkv", coarse)))


@pytest.mark.parametrize(
    ("name", "bf", "last"), [("a.mkv", 2, 5), ("a.mp4", 2, 5), ("a.mp4", 0, 20)]
)
def test_stray_times_of_showing_beside_sound_times_of_decoding(tmp_path, name, bf, last):
    def late(kind, index, packet):
        if kind == "video" and 5 <= index <= last:
            packet.pts += round(30 / packet.time_base)

    source = films.write(tmp_path / name, bf=bf)
    assert_in_step(VideoFile(films.restamped(source, tmp_path / f"late-{name}", late)))


def test_a_repair_is_told_once_and_is_not_called_damage(sources, tmp_path, caplog):
    films.played(VideoFile(films.joined(tmp_path / "a.ts", *[sources["a.ts"]] * 3)))
    (message,) = caplog.messages
    assert "timestamps that repeat, stray or restart" in message


def test_gaps_in_sound_are_filled_and_changes_of_rate_followed():
    frames = [*media.tone(10, 1), *media.tone(11.3, 1, 8000)]
    samples = np.concatenate(list(placed(frames, 10.1)))
    assert media.onsets_s(samples) == pytest.approx([0.4, 1.7], abs=0.01)
