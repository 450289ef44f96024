"""What an ordinary player shows is taken, with the same shape, colour and sound."""

from fractions import Fraction

import av
import numpy as np
import pytest
from av.stream import Disposition

from gazecast import GazecastError, Settings, VideoFormat
from gazecast.video.arrays import to_rgb
from gazecast.video.convert import Converter
from gazecast.video.file import VideoFile
from gazecast.video.lossless import png
from gazecast.video.picture import plane_array
from gazecast_analysis import encode
from gazecast_server.sources.choice import Sourcing, open_source
from tests.support import films, media
from tests.support.gaze import scripted

STILL_GAZE = scripted(lambda time_s: (0.5, 0.5), 3)
GREEN = (48, 176, 64)


@pytest.mark.parametrize(
    ("codec", "rate_hz", "suffix", "kept_as"),
    [
        ("libmp3lame", 8000, ".mp4", "aac"),
        ("libmp3lame", 12_000, ".mp4", "aac"),
        ("libmp3lame", 8000, ".mkv", "mp3"),
        ("libmp3lame", 44_100, ".mp4", "mp3"),
        ("flac", 48_000, ".mov", "aac"),
    ],
)
def test_sound_that_the_output_cannot_hold_becomes_aac(tmp_path, codec, rate_hz, suffix, kept_as):
    source = films.write(tmp_path / "a.mkv", sound=codec, rate_hz=rate_hz)
    out = tmp_path / f"out{suffix}"
    encode(source, out, gaze=STILL_GAZE)
    with av.open(str(out)) as container:
        assert container.streams.audio[0].codec.canonical_name == kept_as
    assert media.sound_onsets_s(out) == pytest.approx(media.sound_onsets_s(source), abs=0.01)


def test_a_gap_in_the_sound_is_filled_for_players_that_ignore_its_timestamps(tmp_path):
    def pause(kind, index, packet):
        if kind == "audio" and packet.pts * packet.time_base > 1.1:
            packet.pts = packet.dts = packet.pts + round(0.2 / packet.time_base)

    source = films.restamped(films.write(tmp_path / "a.mp4"), tmp_path / "gap.mp4", pause)
    encode(source, tmp_path / "out.mp4", gaze=STILL_GAZE)
    assert media.sound_onsets_s(tmp_path / "out.mp4") == pytest.approx([0.5, 1.7], abs=0.01)


@films.needs_ffmpeg
def test_sound_is_never_taken_from_another_programme(tmp_path):
    # The first has the pictures that FFmpeg prefers, and the second the sound.
    source = films.write_programmes(tmp_path / "two.ts", first_has_sound=True)
    assert films.played(VideoFile(source))[2] == pytest.approx(films.BEEPS_S, abs=0.025)
    silent = films.write_programmes(tmp_path / "silent.ts", first_has_sound=False)
    assert VideoFile(silent).soundtrack is None


def test_the_last_picture_is_held_until_the_sound_ends(tmp_path, caplog):
    source = films.write(tmp_path / "narrated.mp4", pictures=1)
    out = tmp_path / "out.mp4"
    assert encode(source, out, gaze=STILL_GAZE).seconds == pytest.approx(2, abs=0.03)
    assert media.sound_onsets_s(out) == pytest.approx(films.BEEPS_S, abs=0.01)
    assert VideoFile(source).duration_s == pytest.approx(2, abs=0.03)
    assert next(VideoFile(source, sound=False).frames()).duration_s == 1 / films.FPS
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_cover_art_is_a_picture_held_for_the_whole_song(tmp_path, caplog):
    with av.open(str(tmp_path / "song.mp3"), "w") as container:
        audio = container.add_stream("libmp3lame", 44_100, layout="stereo")
        cover = container.add_stream("png", width=64, height=48, pix_fmt="rgb24")
        cover.disposition = Disposition.attached_pic
        container.mux(cover.encode(media.quadrants(64, 48)) + cover.encode())
        for frame in (*media.tone(0, 2), None):
            container.mux(audio.encode(frame))
    _, times_s, beeps_s, end_s = films.played(VideoFile(tmp_path / "song.mp3"))
    assert (times_s, end_s) == ([0], pytest.approx(2, abs=0.06))
    assert beeps_s == pytest.approx(films.BEEPS_S, abs=0.01)
    assert not caplog.records


def h264(path, size=(64, 48), aspect=1, coded_with="ITU601", **tags):
    """Three green pictures, each with a white square of 16 rows in its middle."""
    width, height = size
    pixels = np.full((height, width, 3), GREEN, np.uint8)
    half = round(8 / aspect)
    pixels[height // 2 - 8 : height // 2 + 8, width // 2 - half : width // 2 + half] = 255

    def setup(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)

    def picture():
        rgb = av.VideoFrame.from_ndarray(pixels)
        return rgb.reformat(format="yuv420p", dst_colorspace=coded_with, dst_color_range="MPEG")

    pictures = [picture() for _ in range(3)]
    return media.write_video(path, pictures, codec="libx264", options={"crf": "5"}, setup=setup)


def as_shown(video):
    """Each picture as a viewer of the stream has it, who knows only the stream's tags."""
    for frame in video.frames():
        picture = frame.picture
        picture.colorspace, picture.color_primaries, picture.color_trc = video.format.colour
        yield to_rgb(picture).astype(int)


@pytest.mark.parametrize(
    "tags",
    [
        *({"colorspace": matrix} for matrix in (0, 3, 8, 10, 14)),
        *({"color_trc": transfer} for transfer in (3, 9, 10)),
        {"color_primaries": 3},
    ],
    ids=str,
)
def test_a_colour_tag_that_the_scaler_lacks_counts_as_unspecified(tmp_path, tags):
    video = VideoFile(h264(tmp_path / "a.h264", **tags), size=(32, None))
    assert video.format.colour == (2, 2, 2)
    assert next(as_shown(video))[2, 2] == pytest.approx(GREEN, abs=4)


MATRICES = {
    "601": {"coded_with": "ITU601", "colorspace": 6},
    "709": {"coded_with": "ITU709", "colorspace": 1},
    "untagged": {"coded_with": "ITU601"},
}


@pytest.mark.parametrize("names", [("601", "709"), ("709", "601"), ("untagged", "709")], ids=str)
def test_a_change_of_matrix_leaves_one_colour(tmp_path, names):
    parts = [h264(tmp_path / f"{name}.h264", **MATRICES[name]) for name in names]
    shown = [
        pixels[2, 2] for pixels in as_shown(VideoFile(films.joined(tmp_path / "a.h264", *parts)))
    ]
    np.testing.assert_allclose(shown, [GREEN] * 6, atol=4)


@pytest.mark.parametrize("size", [(None, None), (129, 97)])
@pytest.mark.parametrize(
    ("second", "side"),
    [({"size": (48, 64)}, 12), ({"aspect": 2}, 8), ({"size": (32, 48), "aspect": 2}, 16)],
    ids=["turned", "wider", "same shape"],
)
def test_a_change_of_shape_is_fitted_with_bars(tmp_path, second, side, size):
    parts = h264(tmp_path / "1.h264"), h264(tmp_path / "2.h264", **second)
    video = VideoFile(films.joined(tmp_path / "a.h264", *parts), size=size)
    scale = video.format.width / 64
    for index, pixels in enumerate(as_shown(video)):
        assert pixels.shape[:2] == (video.format.height, video.format.width)
        white = pixels.min(2) > 160
        expected = scale * (16 if index < 3 else side)
        assert (white.any(0).sum(), white.any(1).sum()) == pytest.approx((expected,) * 2, abs=2)
        corner = GREEN if index < 3 or side == 16 else (0, 0, 0)
        assert pixels[1, 1] == pytest.approx(corner, abs=5)
    assert index == 5


def test_pixels_that_cannot_be_converted_are_refused_by_name_before_serving(tmp_path, monkeypatch):
    unreadable = av.VideoFrame(64, 48, "bgr4")
    with pytest.raises(GazecastError, match="64x48 bgr4 pictures cannot be converted"):
        Converter(VideoFormat(64, 48, 25)).convert(unreadable)

    path = media.write_video(tmp_path / "a.mkv", media.numbered(1))
    monkeypatch.setattr(
        "gazecast.video.file.PictureDecoder.decode", lambda self, packet: [(unreadable, 1.0)]
    )
    with pytest.raises(GazecastError, match=r"cannot play .*a\.mkv: .* bgr4"):
        open_source(path, Sourcing(), Settings()).__enter__()


@pytest.fixture
def stills(tmp_path):
    folder = tmp_path / "100% done"
    folder.mkdir()
    for number, picture in enumerate(media.numbered(4), 98):
        (folder / f"f{number:03d}.png").write_bytes(png(picture.reformat(format="rgb24")))
    return folder / "f%03d.png"


def test_numbered_stills_play_at_the_rate_given(stills, tmp_path, caplog):
    encode(stills, tmp_path / "out.mp4", gaze=STILL_GAZE, fps=12.5)
    pictures = media.decode(tmp_path / "out.mp4")
    assert [media.number_of(picture) for picture in pictures] == [0, 1, 2, 3]
    assert [picture.time for picture in pictures] == pytest.approx([0, 0.08, 0.16, 0.24])
    assert "--fps" not in caplog.text
    with open_source(str(stills), Sourcing(), Settings()) as (video, _):
        assert video.format.fps == 25
    assert "--fps" in caplog.text


def test_a_missing_still_is_named_and_none_is_overwritten(stills):
    with pytest.raises(GazecastError, match="also an input"):
        encode(stills, stills.with_name("f099.png"), gaze=STILL_GAZE)
    stills.with_name("f099.png").unlink()
    with pytest.raises(GazecastError, match=r"f099\.png is missing"):
        VideoFile(stills)


def test_a_file_with_the_name_of_a_pattern_is_that_file(stills):
    stills.with_name("f101.png").rename(stills)
    (frame,) = VideoFile(stills).frames()
    assert plane_array(frame.picture.planes[0]).mean() == pytest.approx(32, abs=1.5)
