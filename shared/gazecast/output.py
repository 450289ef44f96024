"""Output files that appear whole or not at all, and never in place of an input."""

import itertools
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gazecast.errors import InputError

# On Windows a virus scanner or an indexer often holds a new file open for a moment.
_RETRY_WAITS_S = (0.02, 0.08, 0.3)


class OutputError(InputError):
    """One output could not be written. Others may still be."""


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work is done, outputs that would clobber an input or each other.

    Raises `OutputError` for those, and for any whose folder cannot be written to.
    """
    taken = [(path, "an input") for path in inputs if path is not None]
    for output in outputs:
        if output is None:
            continue
        for path, role in taken:
            if _same_file(output, path):
                raise OutputError(f"cannot write {output}: it is also {role}; choose another name")
        _discard(_reserve_beside(output))
        taken.append((output, "another output"))


@contextmanager
def atomic_output(path: Path) -> Iterator[Path]:
    """Yield a scratch file that replaces `path` if the block succeeds, and vanishes if not.

    Raises `OutputError` if writing fails. If only the replacing fails, as it does on Windows while
    `path` is open in another program, the finished file is kept and the error names it.
    """
    scratch = _reserve_beside(path)
    try:
        yield scratch
    except BaseException as error:
        _discard(scratch)
        if isinstance(error, OSError):
            raise _unwritable(path, error) from error
        raise
    _put_in_place(scratch, path)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Like `atomic_output`, for a folder. `path` must be new or empty."""
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise OutputError(f"cannot write {path}: it exists and is not empty; name a new folder")
        scratch = _scratch_name(path)
        scratch.mkdir()
        try:
            yield scratch
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
    except OSError as error:
        raise _unwritable(path, error) from error
    _put_in_place(scratch, path)


def _put_in_place(finished: Path, path: Path) -> None:
    target = path.resolve()
    try:
        for wait_s in _RETRY_WAITS_S:
            with suppress(PermissionError):
                _move(finished, target)
                return
            time.sleep(wait_s)
        _move(finished, target)
    except OSError as error:
        if not finished.exists():
            raise _unwritable(path, error) from error
        cause = error.strerror or str(error)
        if isinstance(error, PermissionError):
            cause += "; is it open in another program?"
        kept = _keep(finished, target)
        raise OutputError(
            f"cannot replace {path} ({cause}), so the finished output is kept as {kept}"
        ) from error


def _move(finished: Path, target: Path) -> None:
    if finished.is_dir() and target.is_dir():
        target.rmdir()  # Windows renames nothing onto a folder, even an empty one.
    finished.replace(target)


def _keep(finished: Path, target: Path) -> Path:
    """Give a finished output a free name like its target's, if it can be renamed at all."""
    names = (target.with_stem(f"{target.stem}-new{number}") for number in itertools.count(1))
    try:
        return finished.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return finished


def _scratch_name(path: Path) -> Path:
    return path.resolve().with_name(f".gazecast-{secrets.token_hex(4)}.part")


def _reserve_beside(path: Path) -> Path:
    try:
        # A rename would replace a device or a pipe instead of writing to it.
        if path.exists() and not path.is_file():
            raise OutputError(f"cannot write {path}: it is not an ordinary file; name a file")
        scratch = _scratch_name(path)
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise _unwritable(path, error) from error
    return scratch


def _discard(scratch: Path) -> None:
    with suppress(OSError):  # It must not hide the error that led here.
        scratch.unlink()


def _unwritable(path: Path, error: OSError) -> OutputError:
    if isinstance(error, FileNotFoundError):
        return OutputError(f"cannot write {path}: its folder does not exist; create it first")
    return OutputError(f"cannot write {path}: {error.strerror or error}")


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
