"""Opens a text file however it was compressed, encoded and line-ended."""

import codecs
import gzip
import io
import itertools
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gazecast.errors import InputError
from gazecast.text import encoding_of

MAX_LINE_CHARS = 1 << 20
ZIP_SIGNATURE = b"PK\3\4"

_GZIP_SIGNATURE = b"\x1f\x8b"
_OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
_LEGACY_BYTES = "gazecast-western"
_BATCH_CHARS = 1 << 18
# Real recordings shrink to between a third and a fiftieth.
_MAX_UNPACK_RATIO = 200
_ALWAYS_UNPACKED_BYTES = 32_000_000
_MAX_UNPACKED_BYTES = 8_000_000_000


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as older Windows programs in the West write them."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY_BYTES, _as_western)


def unpack_limit(path: Path) -> int:
    """How many bytes this compressed file may unpack to."""
    if not path.is_file():  # A pipe has no size.
        return _MAX_UNPACKED_BYTES
    in_proportion = _MAX_UNPACK_RATIO * path.stat().st_size
    return min(max(in_proportion, _ALWAYS_UNPACKED_BYTES), _MAX_UNPACKED_BYTES)


@contextmanager
def open_bytes(path: Path, what: str = "gaze") -> Iterator[io.BufferedReader]:
    """Yield the open file. A failure to read, also midway, becomes an `InputError`."""
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError as error:
        raise InputError(
            f"cannot read the {what} file {path}: there is no such file; check the path"
        ) from error
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a damaged or cut-off gzip file; copy it again") from error
    except OSError as error:
        raise InputError(f"cannot read the {what} file {path}: {error.strerror}") from error


@contextmanager
def open_lines(path: Path, what: str = "gaze") -> Iterator[Iterator[str]]:
    """Yield the file's lines. `what` names its content in any `InputError`."""
    with open_bytes(path, what) as file, lines_of(file, path, what) as lines:
        yield lines


@contextmanager
def lines_of(file: io.BufferedReader, path: Path, what: str = "gaze") -> Iterator[Iterator[str]]:
    """Yield the lines of a file from `open_bytes`, of which nothing has been read."""
    start = file.peek(64)
    data: IO[bytes] | gzip.GzipFile = file
    max_chars = None
    if start.startswith(_GZIP_SIGNATURE):
        data = gzip.GzipFile(fileobj=file)
        start = data.peek(64)
        max_chars = unpack_limit(path)
    if start.startswith((ZIP_SIGNATURE, _OLD_WORKBOOK_SIGNATURE)):
        raise InputError(f"{path} is a workbook or an archive; save the {what} as CSV")
    # Another legacy code page can spoil a letter in a message, but never a number.
    with io.TextIOWrapper(data, encoding_of(start), errors=_LEGACY_BYTES) as text:
        yield itertools.chain.from_iterable(_batches(path, text, max_chars))


def _batches(path: Path, text: IO[str], max_chars: int | None) -> Iterator[list[str]]:
    """Whole lines, many at a time, which is far quicker than one by one."""
    chars = 0
    while batch := text.read(_BATCH_CHARS):
        end = text.readline(MAX_LINE_CHARS)
        if len(end) == MAX_LINE_CHARS:
            raise InputError(f"{path} is not a table: a line is over {len(end)} characters")
        chars += len(batch) + len(end)
        if max_chars is not None and chars > max_chars:
            raise InputError(
                f"{path} unpacks to over {max_chars / 1e6:.0f} MB, the limit for a file of its "
                "size; if you trust it, unpack it first"
            )
        yield io.StringIO(batch + end).readlines()
