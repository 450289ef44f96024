"""A study's folder: its design, and a file for each finished trial."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec

from gazecast.errors import InputError
from gazecast.output import atomic_folder, atomic_output
from gazecast_analysis.study.design import VERSION, AbDesign, Choice, Design, Trial, Vote, ab_trials
from gazecast_analysis.tables import write_csv

DESIGN_FILE = "study.json"
_MAX_FILE_BYTES = 1 << 20
_TRIAL_NAME = re.compile(r"trial-\d+\.json")


class _Versioned(msgspec.Struct):
    version: int


class Record:
    """One participant's study as it stands in `folder`.

    Raises `InputError` if that holds no study, a damaged one, or one of a later version.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not (folder / DESIGN_FILE).is_file():
            raise InputError(f"{folder} holds no study; name a folder that --results made")
        if _read(folder / DESIGN_FILE, _Versioned).version != VERSION:
            raise InputError(
                f"{folder} is not in version {VERSION} of its format; upgrade gazecast"
            )
        self.design: Design = _read(folder / DESIGN_FILE, Design)
        kind = Vote if isinstance(self.design, AbDesign) else Choice
        # A gap shows as a missing file, and so is never passed over.
        count = len([file for file in folder.iterdir() if _TRIAL_NAME.fullmatch(file.name)])
        self.trials: list[Trial] = [_read(self._trial_file(n), kind) for n in range(1, count + 1)]

    @classmethod
    def begin(cls, folder: Path, design: Design, *, seed_given: bool) -> "Record":
        """Start a study, or take up the same one again.

        Raises `InputError` if `folder` holds one of another design. Unless `seed_given`, the seed
        of `design` is only a random proposal, and the stored one stands.
        """
        if not (folder / DESIGN_FILE).exists():
            with atomic_folder(folder) as scratch:
                _write(scratch / DESIGN_FILE, design)
        record = cls(folder)
        stored = _flat(record.design)
        wanted = _flat(design)
        for name in wanted | stored:
            if stored.get(name) != wanted.get(name) and (name != "seed" or seed_given):
                raise InputError(
                    f"{folder} holds a study whose {name} is {stored.get(name)}, not "
                    f"{wanted.get(name)}; repeat its command to resume it, or name a new folder"
                )
        return record

    @property
    def planned_trials(self) -> int:
        """How many trials the whole study has."""
        if isinstance(self.design, AbDesign):
            return len(ab_trials(self.design))
        return self.design.trials

    @property
    def finished(self) -> bool:
        """Whether no trial is left."""
        return len(self.trials) >= self.planned_trials

    def add(self, trial: Trial) -> None:
        """Keep a finished trial, and bring the table of all trials up to date."""
        _write(self._trial_file(len(self.trials) + 1), trial)
        self.trials.append(trial)
        derived = "score" if isinstance(trial, Vote) else "correct"
        columns = [*trial.__struct_fields__, derived]
        rows = []
        for number, each in enumerate(self.trials, 1):
            cells = [getattr(each, column) for column in columns]
            rows.append([number, *cells])
        write_csv(self.folder / "trials.csv", ("trial", *columns), rows)

    def gaze_file(self, pair: int, role: str, viewing: int) -> Path:
        """Where to record one viewing. Gaze left there by an interrupted trial is moved aside."""
        path = self.folder / "gaze" / f"pair{pair + 1}-{role}-viewing{viewing}.csv"
        try:
            path.parent.mkdir(exist_ok=True)
            if path.exists():
                aside = self.folder / "interrupted"
                aside.mkdir(exist_ok=True)
                path.rename(aside / f"{len(list(aside.iterdir())) + 1:03}-{path.name}")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error
        return path

    def _trial_file(self, number: int) -> Path:
        return self.folder / f"trial-{number:03}.json"


def open_records(folders: Iterable[Path]) -> list[Record]:
    """The study in each folder. A folder that is named twice counts once."""
    distinct = {folder.resolve(): folder for folder in folders}
    return [Record(folder) for folder in distinct.values()]


def _flat(design: Design) -> dict[str, object]:
    """The design's fields and its conditions, side by side."""
    fields: dict[str, Any] = msgspec.to_builtins(design)
    conditions: dict[str, object] = fields.pop("conditions", {})
    return conditions | fields


def _read(path: Path, kind: Any) -> Any:
    try:
        with path.open("rb") as file:
            return msgspec.json.decode(file.read(_MAX_FILE_BYTES), type=kind)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}); restore it from a copy") from error


def _write(path: Path, content: Design | Trial) -> None:
    with atomic_output(path) as scratch:
        scratch.write_bytes(msgspec.json.format(msgspec.json.encode(content)) + b"\n")
