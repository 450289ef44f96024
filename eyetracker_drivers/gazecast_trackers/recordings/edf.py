"""EyeLink's binary format, through the SR Research library that the `eyelinkio` package carries.

The library prints, and can crash on a damaged file, so it runs in a child process: this module as
a script, which writes ASC. eyelinkio's own reader is not used because it discards the timestamps.
"""

import ctypes
import importlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TextIO

from gazecast_trackers.recordings.asc import read_asc
from gazecast_trackers.recordings.export import Export, FormatError, refuse_column_flags
from gazecast_trackers.recordings.options import ReadOptions

SIGNATURE = b"SR_RESEARCH"

# How long the child may take.
_START_S = 60
_SECONDS_PER_MB = 3
_SAMPLE = 200
_MESSAGE = 24
_RECORDING = 30
_HAS_GAZE = 0x0400
_MISSING = 1e8 - 1
_BOTH_EYES = ("LEFT", "RIGHT")
_EYES = {1: ("LEFT",), 2: ("RIGHT",), 3: _BOTH_EYES}


def read_edf(path: Path, options: ReadOptions) -> Export:
    """Raises `FormatError` if the library is missing, hangs or cannot read the file."""
    refuse_column_flags(options, "an EyeLink EDF file")
    if importlib.util.find_spec("eyelinkio") is None:
        raise FormatError(
            "reading EDF needs the eyelinkio package; pip install 'eyelinkio<0.4', "
            "or convert the file with edf2asc"
        )
    command = [sys.executable, "-P", "-m", __name__, os.fspath(path.absolute())]
    limit_s = _START_S + _SECONDS_PER_MB * path.stat().st_size / 1e6
    with (
        # The library cannot open a name that is not ASCII, so the child works on a copy here.
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+", encoding="utf-8") as asc,
    ):
        try:
            subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=asc,
                stderr=subprocess.DEVNULL,
                timeout=limit_s,
                check=True,
            )
        except subprocess.TimeoutExpired:
            raise FormatError(
                f"SR Research's library has not read it in {limit_s:.0f} s; try edf2asc -failsafe"
            ) from None
        except subprocess.CalledProcessError:
            raise FormatError(
                "SR Research's library cannot read it; try edf2asc -failsafe"
            ) from None
        asc.seek(0)
        return read_asc(iter(asc), options, "EyeLink EDF")


def _write_asc(path: str, out: TextIO) -> None:
    api = importlib.import_module("eyelinkio.edf._edf2py")
    status = ctypes.c_int(1)
    shutil.copyfile(path, "copy.edf")
    file = api.edf_open_file(b"copy.edf", 2, 1, 1, ctypes.byref(status))
    if not file or status.value:
        sys.exit(1)
    eyes: tuple[str, ...] = ()
    while kind := api.edf_get_next_data(file):
        item = api.edf_get_float_data(file).contents
        if kind == _SAMPLE:
            sample = item.fs
            out.write(str(sample.time))
            for eye in eyes:
                side = _BOTH_EYES.index(eye)
                x = sample.gx[side]
                y = sample.gy[side]
                out.write(f" {x:.1f} {y:.1f} 0" if max(x, y) < _MISSING else " . . 0")
            out.write("\n")
        elif kind == _MESSAGE and item.fe.message:
            message = item.fe.message.contents
            raw = ctypes.string_at(ctypes.addressof(message) + 2, message.len).rstrip(b"\0")
            out.write(f"MSG {item.fe.sttime} {' '.join(raw.decode(errors='replace').split())}\n")
        elif kind == _RECORDING and item.rec.state:
            eyes = _EYES[item.rec.eye]
            space = "GAZE" if item.rec.sflags & _HAS_GAZE else "HREF"
            out.write(f"START {item.rec.time} {' '.join(eyes)}\n")
            if item.rec.record_type != 2:  # Events only.
                out.write(f"SAMPLES {space} RATE {item.rec.sample_rate}\n")
        elif kind == _RECORDING:
            out.write("END\n")


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w", encoding="utf-8") as pipe:
        os.dup2(2, 1)
        _write_asc(sys.argv[1], pipe)
