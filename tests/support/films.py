"""Small films whose every picture and beep can be told apart, and ways to spoil their clocks."""

import itertools
import os
import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest

from gazecast.video.sound import BLOCK_S
from tests.support import media

FPS = 25
BEEPS_S = [0.5, 1.5]

needs_ffmpeg = pytest.mark.skipif(
    not (shutil.which("ffmpeg") or os.environ.get("CI")), reason="needs the ffmpeg command"
)


def write(path, *, pictures=2 * FPS, ticks=None, sound="aac", sound_s=2, rate_hz=48_000, bf=0):
    """Numbered pictures, with a beep in the second half of each second."""
    with av.open(str(path), "w") as container:
        options = {"bf": str(bf), "preset": "veryfast", "crf": "10", "x264-params": "b-adapt=0"}
        video = container.add_stream("libx264", FPS, options, width=64, height=48)
        audio = container.add_stream(sound, rate_hz, layout="stereo")
        packets = []
        for index, picture in enumerate(media.numbered(len(ticks) if ticks else pictures)):
            picture.pts = ticks[index] if ticks else index
            picture.time_base = Fraction(1, FPS)
            packets += video.encode(picture)
        packets += video.encode()
        for frame in (*media.tone(0, sound_s, rate_hz), None):
            packets += audio.encode(frame)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def restamped(source, path, change, **options):
    """A copy in which `change(kind, index, packet)` has had its way with each packet."""
    with av.open(str(source)) as old, av.open(str(path), "w", options=options) as new:
        streams = [new.add_stream_from_template(stream) for stream in old.streams]
        counts = [itertools.count() for _ in streams]
        for packet in old.demux():
            if packet.size:
                index = packet.stream.index
                change(packet.stream.type, next(counts[index]), packet)
                packet.stream = streams[index]
                new.mux(packet)
    return path


def joined(path, *parts):
    """As `cat` joins them."""
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


def played(video):
    """As `serve` reads a VideoFile: its pictures' numbers and times, its beeps, and its length."""
    frames = list(video.frames())
    end_s = frames[-1].time_s + frames[-1].duration_s
    blocks = list(itertools.islice(video.soundtrack.blocks(), round(end_s / BLOCK_S)))
    numbers = [media.number_of(frame.picture) for frame in frames]
    return numbers, [frame.time_s for frame in frames], media.onsets_s(np.vstack(blocks)), end_s


def write_programmes(path, *, first_has_sound):
    """A broadcast of two programmes. The first has the better pictures, the second's sound hums.

    PyAV cannot group streams into programmes, so this takes the ffmpeg command.
    """
    film = write(path.with_suffix(".mkv"))
    first = ["-map", "0:v", "-map", "0:a"] if first_has_sound else ["-map", "0:v"]
    groups = ("st=0:st=1", "st=2:st=3") if first_has_sound else ("st=0", "st=1:st=2")
    second = "-f lavfi -i color=s=32x32:r=5:d=2 -f lavfi -i sine=d=2"
    coding = "-map 1 -map 2 -c:v:0 copy -c:v:1 mpeg2video -c:a mp2 -b:a 256k -b:a:0 64k"
    programmes = ["-program", groups[0], "-program", groups[1]]
    command = ["ffmpeg", "-v", "error", "-i", film, *second.split(), *first, *coding.split()]
    subprocess.run([*command, *programmes, path], check=True)
    return path
