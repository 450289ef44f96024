"""Volumes of interest in a file, read a few slices at a time.

docs/reference/formats.md has the layout.
"""

import itertools
import logging
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from gazecast.errors import InputError
from gazecast.output import atomic_output
from gazecast.video.picture import VideoFormat
from gazecast.vision.interest import Interest

VERSION = 1
SLICES_PER_PART = 64
_HEADER = "volumes.json"
_MAX_HEADER_BYTES = 4096

_Side = Annotated[int, Meta(ge=1, le=256)]

log = logging.getLogger(__name__)


class _Versioned(Struct, frozen=True):
    version: int


class Header(_Versioned, frozen=True):
    """The size and rate of the slices, and the video that they were made for."""

    rate_hz: Annotated[float, Meta(ge=1, le=240)]
    rows: _Side
    columns: _Side
    aspect: Annotated[float, Meta(gt=0)]
    video_s: Annotated[float, Meta(ge=0)] | None
    slices: Annotated[int, Meta(ge=1)]


def write_volumes(path: Path, header: Header, parts: Iterable[Interest]) -> None:
    """Write a file of volumes. Each part but the last has `SLICES_PER_PART` slices."""
    contents = (np.rint(255 * part).astype(np.uint8).tobytes() for part in parts)
    named = ((str(number), content) for number, content in enumerate(contents))
    with atomic_output(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in itertools.chain([(_HEADER, msgspec.json.encode(header))], named):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


class Volumes:
    """Where previewers looked, over time. Opening raises `InputError` for an unusable file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as archive, archive.open(_HEADER) as member:
            text = member.read(_MAX_HEADER_BYTES)
            if (version := msgspec.json.decode(text, type=_Versioned).version) != VERSION:
                raise InputError(
                    f"{path} is in version {version} of the volumes format, and this gazecast "
                    f"reads version {VERSION}; upgrade it"
                )
            self.header = msgspec.json.decode(text, type=Header)
        self._number = -1
        self._part = np.empty((0, 0, 0), np.uint8)

    def check(self, video: VideoFormat, video_s: float | None) -> None:
        """Read all of it, so that damage shows now, and see that it was made for such a video."""
        header = self.header
        if abs(header.aspect * video.height / video.width - 1) > 0.03:
            raise InputError(f"{self._path} was made for a picture of another shape; make it again")
        if video_s and header.video_s and abs(video_s - header.video_s) > 0.5:
            log.warning(
                "%s was made for a video of %.1f s, but this one lasts %.1f s",
                *(self._path, header.video_s, video_s),
            )
        with self._open() as archive:
            for number in range(math.ceil(header.slices / SLICES_PER_PART)):
                self._read(archive, number)

    def at(self, time_s: float) -> Interest:
        """The slice for this time in the video. Beyond the last, everything is of interest."""
        index = math.floor(time_s * self.header.rate_hz + 0.25)
        if not 0 <= index < self.header.slices:
            return np.ones((self.header.rows, self.header.columns), np.float32)
        number, index = divmod(index, SLICES_PER_PART)
        if number != self._number:
            with self._open() as archive:
                self._number = number
                self._part = self._read(archive, number)
        return np.asarray(self._part[index] / 255, np.float32)

    def _read(self, archive: zipfile.ZipFile, number: int) -> NDArray[np.uint8]:
        header = self.header
        count = min(header.slices - number * SLICES_PER_PART, SLICES_PER_PART)
        shape = count, header.rows, header.columns
        with archive.open(str(number)) as member:
            return np.frombuffer(member.read(math.prod(shape) + 1), np.uint8).reshape(shape)

    @contextmanager
    def _open(self) -> Iterator[zipfile.ZipFile]:
        try:
            with self._path.open("rb") as file:
                try:
                    with zipfile.ZipFile(file) as archive:
                        yield archive
                except _DAMAGE as error:
                    raise InputError(
                        f"{self._path} is damaged or holds no volumes; --save-volumes writes them"
                    ) from error
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from error


_DAMAGE = zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError, OSError
