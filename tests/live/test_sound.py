import itertools

import av
import numpy as np
import pytest

from gazecast import Settings
from gazecast.video.file import VideoFile
from gazecast.video.sound import BLOCK
from gazecast_analysis.encode import encode
from gazecast_client.sound_buffer import SoundBuffer
from tests.support import media
from tests.support.gaze import SCREEN, simulated
from tests.support.processes import environment, gazecast, serving, view


@pytest.mark.parametrize(
    ("name", "codec", "kept_as"),
    [
        ("a.mp4", "aac", "aac"),
        ("a.mkv", "libopus", "opus"),
        ("a.mkv", "flac", "flac"),
        ("a.mov", "pcm_s16le", "aac"),
        ("a.ts", "mp2", "aac"),
    ],
)
def test_encode_keeps_sound_in_step_and_cuts_it_with_the_pictures(tmp_path, name, codec, kept_as):
    source, out = media.write_film(tmp_path / name, 4, codec, 0.2), tmp_path / "out.mp4"
    encode(VideoFile(source), simulated(4), SCREEN, Settings(), out, delay_s=0, max_frames=23)
    assert media.sound_onsets_s(out) == pytest.approx([0.7, 1.7], abs=0.015)
    with av.open(str(out)) as container:
        assert container.streams.audio[0].codec.canonical_name == kept_as


def test_looped_sound_starts_again_with_the_pictures(tmp_path):
    video = VideoFile(media.write_film(tmp_path / "a.mkv", 1.3, "flac", sound_s=1), loop=True)
    list(itertools.islice(video.frames(), 15))
    samples = np.concatenate(list(itertools.islice(video.soundtrack.blocks(), 200)))
    assert media.onsets_s(samples) == pytest.approx([0.5, 1.8, 3.1], abs=0.005)


def test_the_native_viewer_plays_and_saves_it(tmp_path):
    played, saved = tmp_path / "played.raw", tmp_path / "saved.mp4"
    outputs = {
        "SDL_VIDEODRIVER": "dummy",
        "SDL_AUDIODRIVER": "disk",
        "SDL_DISKAUDIOFILE": str(played),
    }
    with serving(media.write_film(tmp_path / "a.mp4", 2.3)) as (_, url):
        result = gazecast("view", url, "--save", saved, env=environment(**outputs))
    assert result.returncode == 0, result.stderr
    left, right = np.abs(np.fromfile(played, np.int16).reshape(-1, 2).astype(int)).T
    assert left.max() > 10_000 > 10 * right.max()
    first_s, second_s = media.sound_onsets_s(saved)
    assert second_s - first_s == pytest.approx(1, abs=0.005)


def test_sound_can_be_left_out(tmp_path):
    with serving(media.write_film(tmp_path / "a.mp4", 1), "--no-sound") as (_, url):
        assert view(url, tmp_path)["sound_s"] == 0


def test_a_burst_leaves_no_lasting_delay_and_a_late_packet_is_dropped():
    buffer, heard = SoundBuffer(), []
    for number in range(1, 300):
        buffer.add(np.full((BLOCK, 2), number, np.int16), number / 50)
        buffer.add(np.full((BLOCK, 2), -1, np.int16), (number - 1) / 50)
        if number > 30:
            heard.append(buffer.take(BLOCK)[0, 0])
    assert heard[:3] == [1, 2, 3]
    assert heard == sorted(heard)
    assert 299 - heard[-1] <= 4
