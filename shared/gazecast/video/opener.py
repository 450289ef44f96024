"""Opens a video file for each of its readers, and gives them its packets on one clock."""

import itertools
import math
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import av
from av.container import InputContainer
from av.format import Flags

from gazecast.errors import InputError
from gazecast.settings import MAX_FPS, MIN_FPS
from gazecast.video.lookahead import Lookahead
from gazecast.video.splice import Packet, Splicer, next_packets
from gazecast.video.stills import find_stills
from gazecast.video.streams import best_sound, best_video, is_cover

FALLBACK_FPS = 25.0
"""For pictures that state no rate. It is FFmpeg's default too."""
_MAX_BROADCAST_GAP_S = 10.0
# The rate is measured on the first packets, over spans long enough to hide rounding.
_RATE_PACKETS = 60
_RATE_SPAN = 12


def max_gap_s(container: InputContainer) -> float:
    """The longest gap that is a pause. In formats such as MPEG-TS a longer one is a restart."""
    return _MAX_BROADCAST_GAP_S if _has(container, Flags.ts_discont) else math.inf


def _has(container: InputContainer, flag: Flags) -> bool:
    return bool(container.format.flags & cast(int, flag.value))


def _steady_fps(stamps_s: dict[int, float], stated_fps: float) -> float:
    """The rate that most of these timestamps keep, each under its packet's place in the stream.

    Where there is no such rate, or it is close to the stated one, it is the stated one.
    """
    # Of a run of repeats, only the first can be right.
    runs = itertools.groupby(stamps_s, key=stamps_s.get)
    places = [next(run) for _, run in runs]
    periods_s = []
    for first in places:
        last = next((place for place in places if place >= first + _RATE_SPAN), None)
        if last is not None:
            periods_s.append((stamps_s[last] - stamps_s[first]) / (last - first))
    usual_s = statistics.median_low(periods_s or [0])
    agreeing = sum(abs(period_s - usual_s) < 0.05 * usual_s for period_s in periods_s)
    if 2 * agreeing <= len(periods_s):
        return stated_fps
    fps = 1 / usual_s
    return fps if MIN_FPS <= fps <= MAX_FPS and abs(fps / stated_fps - 1) > 0.02 else stated_fps


class Reading:
    """One pass through an open file."""

    def __init__(self, container: InputContainer, path: Path) -> None:
        """Raises `InputError` if the file holds no video that can be decoded."""
        video = best_video(container)
        # FFmpeg will happily render a text file as a scrolling terminal.
        if video is None or container.format.name == "tty":
            raise InputError(f"{path} holds no video; name a video file")
        if video.codec_context is None:
            raise InputError(f"FFmpeg has no decoder for the video in {path}; convert it first")
        self.container = container
        self.video = video
        self.audio = best_sound(container, video)
        self.may_restart = _has(container, Flags.ts_discont)
        """Whether files of this format can be joined end to end."""
        self.error: av.FFmpegError | None = None
        """Why `packets` ended early, if they did."""
        self._packets = Lookahead(self._demuxed())
        first = next_packets(self._packets, video.index, _RATE_PACKETS)
        stamps_s = {
            place: float(packet.dts * packet.time_base)
            for place, packet in enumerate(first)
            if packet.dts is not None
        }
        self.fps = self._nominal_fps()
        """The rate that the stream is announced with."""
        self.steady_fps = _steady_fps(stamps_s, self.fps)
        """The rate at which pictures come between pauses, by which timestamps are mended."""
        steps = itertools.pairwise(stamps_s.values())
        if any(later_s <= earlier_s for earlier_s, later_s in steps):
            self.fps = self.steady_fps  # FFmpeg has guessed from these very faults.
        self.splicer = Splicer(video, self.audio, self.steady_fps, max_gap_s(container))

    def packets(self) -> Iterator[Packet]:
        """Those of the pictures and of the sound, on one clock, as far as they can be read."""
        return self.splicer.spliced(self._packets)

    def _demuxed(self) -> Iterator[Packet]:
        streams = [self.video] if self.audio is None else [self.video, self.audio]
        try:
            # An empty packet would tell its decoder that the stream has ended.
            yield from (packet for packet in self.container.demux(streams) if packet.size)
        except av.FFmpegError as error:
            self.error = error

    def _nominal_fps(self) -> float:
        if is_cover(self.video):
            return FALLBACK_FPS
        rates = [self.video.average_rate, self.video.guessed_rate]
        if _has(self.container, Flags.no_timestamps):
            rates.reverse()  # A bare stream's average is FFmpeg's default, not a fact.
        fps = float(next(filter(None, rates), FALLBACK_FPS))
        return min(max(fps, MIN_FPS), MAX_FPS)


class Opener:
    """A file, or numbered stills, that can be read any number of times and on any thread."""

    def __init__(self, path: Path, stills_fps: float) -> None:
        """Raises `InputError` if `path` names numbered stills and one is missing."""
        self._path = path
        self.stills = find_stills(path)
        self._stills_fps = stills_fps

    @contextmanager
    def open(self) -> Iterator[Reading]:
        """Start at the beginning. Raises `InputError` if there is no video to read."""
        with self._container() as container:
            yield Reading(container, self._path)

    def _container(self) -> InputContainer:
        path = self._path
        # The whitelist stops a playlist from reaching out to the network.
        options = {"protocol_whitelist": "file"}
        try:
            if self.stills is not None:
                name = self.stills.pattern
                options["start_number"] = str(self.stills.first_number)
                options["framerate"] = f"{self._stills_fps:.9g}"
            elif path.is_file():
                name = str(path)
                options["pattern_type"] = "none"  # A still may have a per cent sign in its name.
            else:
                cause = "it is not a file" if path.exists() else "there is no such file"
                raise InputError(f"cannot read the video {path}: {cause}; check the path")
            return av.open(f"file:{name}", container_options=options, metadata_errors="ignore")
        except PermissionError as error:
            raise InputError(f"cannot read the video {path}: permission denied") from error
        except (av.FFmpegError, OSError) as error:
            raise InputError(
                f"{path} is corrupt or not a video ({error.strerror}); try it in a player"
            ) from error
