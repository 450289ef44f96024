"""The clips and gaze that benchmarks run on: those in the user's folder, or generated ones.

docs/benchmarks.md gives the folder's layout.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks import generated, options
from gazecast.errors import InputError
from gazecast_trackers.recordings.aligned import read_aligned
from gazecast_trackers.recordings.options import ReadOptions

VIDEO_SUFFIXES = (".avi", ".mkv", ".mov", ".mp4", ".ts", ".webm", ".y4m")
_NOTES = (".json", ".md")
TUNED_ON = ("BasketballDrive", "Johnny", "ParkScene", "SlideEditing")
"""The public clips that the map and x264's settings were tuned on, with viewers 1 and 2."""


@dataclass(frozen=True)
class Clip:
    """A video, and recordings of people who watched it from their time 0."""

    name: str
    video: Path
    viewers: tuple[Path, ...]

    def gaze(self, number):
        """The file of this viewer, counted from 1, and round again if there are too few."""
        return self.viewers[(number - 1) % len(self.viewers)]

    def recording(self, number):
        """The same, read."""
        return read(self.gaze(number))

    def distinct(self, numbers):
        """The recordings of these viewers, or of as many as there are."""
        if max(numbers) > len(self.viewers):
            numbers = range(1, min(len(numbers), len(self.viewers)) + 1)
        return [self.recording(number) for number in numbers]


def read(path):
    """A recording in any format, on its video's clock."""
    return read_aligned(path, ReadOptions())


def all_clips():
    """Every clip, by name. Raises `InputError` if the user's folder holds none."""
    root = options.data_folder() or generated.folder()
    if not root.is_dir():
        raise InputError(f"{root} is not a folder; check --data")
    if (root / "clips").is_dir():
        root /= "clips"
    found = [clip for folder in (root, *_sorted(root.iterdir())) for clip in _clips_in(folder)]
    if not found:
        raise InputError(f"{root} holds no video with gaze beside it; see docs/benchmarks.md")
    return found


def clips(*names):
    """The clips with these names. Where the material lacks any, its first few stand in."""
    by_name = {clip.name: clip for clip in all_clips()}
    if by_name.keys() >= set(names):
        return [by_name[name] for name in names]
    return list(by_name.values())[: len(names)]


def clip(name):
    """The clip with this name, or else the first."""
    return clips(name)[0]


def files(subfolder):
    """The files in `gaze` or `signing`: the user's if there are any, and otherwise generated."""
    root = options.data_folder()
    if root is None or not (root / subfolder).is_dir():
        root = generated.folder()
    return _files_in(root / subfolder)


def _clips_in(folder):
    """A video alone in its folder has all the gaze there. Others have the files named like them."""
    paths = _files_in(folder) if folder.is_dir() else []
    videos = [path for path in paths if path.suffix.lower() in VIDEO_SUFFIXES]
    gaze = [path for path in paths if path not in videos]
    if len(videos) == 1 and gaze:
        yield Clip(folder.resolve().name, videos[0], tuple(gaze))
        return
    for video in videos:
        own = tuple(path for path in gaze if re.match(rf"{re.escape(video.stem)}[-_.]", path.name))
        if own:
            yield Clip(video.stem, video, own)


def _files_in(folder):
    return [
        path for path in _sorted(folder.iterdir()) if path.is_file() and path.suffix not in _NOTES
    ]


def _sorted(paths):
    return sorted(path for path in paths if not path.name.startswith("."))
