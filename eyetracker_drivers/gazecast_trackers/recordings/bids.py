"""BIDS eye tracking: a table with no header, described by JSON files beside and above it."""

import json
import re
from pathlib import Path
from typing import Any

from gazecast.geometry import Geometry
from gazecast_trackers.recordings.export import Export, FormatError
from gazecast_trackers.recordings.header import Header, split
from gazecast_trackers.recordings.layout import Eye, Layout
from gazecast_trackers.recordings.options import SECONDS_PER
from gazecast_trackers.recordings.table import SEPARATORS
from gazecast_trackers.recordings.tabular import FoundTable
from gazecast_trackers.recordings.text import open_lines

_NAME = re.compile(r"(.+)_physio\.(tsv|csv|txt)(\.gz)?", re.IGNORECASE)
_ORIGINS = {("top", "left"): "top-left", ("bottom", "left"): "bottom-left"}
_TIME_UNITS = {"second": "s", "millisecond": "ms", "microsecond": "us"}
# A run's folder, then its session, its subject and the dataset's root.
_LEVELS = 4


def is_bids(path: Path) -> bool:
    """Judged by the name, as the table itself has no header."""
    return _NAME.fullmatch(path.name) is not None


def find_bids_table(path: Path, head: list[str]) -> FoundTable:
    """Describe the table from its JSON files. Raises `FormatError` if they do not fit it."""
    sidecar = _metadata(path, "physio")
    if "Columns" not in sidecar:
        raise FormatError("its _physio.json, which names the columns, is missing; put it beside it")
    try:
        names = [str(name) for name in sidecar["Columns"]]
        screen = _metadata(path, "events").get("StimulusPresentation", {})
        layout = _layout(Header(names), sidecar, screen)
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise FormatError(f"its JSON files do not follow BIDS ({error})") from error
    for skipped, line in enumerate(head):
        for separator in SEPARATORS:
            row = split(line, separator)
            if len(row) == len(names) and re.search(r"\d", row[0]):
                return FoundTable(Header(names, separator, below=head[skipped:]), layout, skipped)
    raise FormatError(f"no row has the {len(names)} columns that its JSON file names")


def _layout(header: Header, sidecar: dict[str, Any], screen: dict[str, Any]) -> Layout:
    time = header.find("timestamp")
    x = header.find("xcoordinate")
    y = header.find("ycoordinate")
    if time is None or x is None or y is None:
        raise FormatError("it is not eye tracking: it needs timestamp, x_coordinate, y_coordinate")
    system = sidecar.get("SampleCoordinateSystem", "gaze-on-screen")
    if system != "gaze-on-screen":
        raise FormatError(f"its coordinates are {system!r}, not positions on the screen")

    def units(column: int) -> str:
        return str(sidecar.get(header.names[column], {}).get("Units", "")).lower()

    def pair(name: str, scale: float) -> tuple[float, float] | None:
        value = screen.get(name)
        return (value[0] * scale, value[1] * scale) if isinstance(value, list) else None

    pixels = pair("ScreenResolution", 1.0)
    distance_m = screen.get("ScreenDistance")
    if isinstance(distance_m, list):  # The eye's position, of which the last is its distance.
        distance_m = distance_m[-1]
    geometry = Geometry(
        None if pixels is None else (int(pixels[0]), int(pixels[1])),
        pair("ScreenSize", 1000.0),
        distance_m * 1000.0 if isinstance(distance_m, int | float) else None,
    )
    time_unit = _TIME_UNITS.get(units(time).removesuffix("s"), units(time))
    export = Export(
        "BIDS",
        (time_unit,) if time_unit in SECONDS_PER else tuple(SECONDS_PER),
        "px" if units(x) in ("pixel", "pixels", "px") else None,
        origin=_ORIGINS.get(tuple(screen.get("ScreenOrigin", ("top", "left")))),
        geometry=geometry,
    )
    return Layout(export, time, [Eye(x, y)], strict=True)


def _metadata(path: Path, suffix: str) -> dict[str, Any]:
    """Every JSON file that applies under BIDS' inheritance rule, the nearest winning."""
    entities = set(path.name.split("_")[:-1])
    folders = []
    for folder in path.absolute().parents[:_LEVELS]:
        folders.append(folder)
        if (folder / "dataset_description.json").exists():
            break
    else:
        del folders[1:]  # Not in a dataset, so the folders above have nothing to do with it.
    merged: dict[str, Any] = {}
    for folder in reversed(folders):
        for file in sorted(folder.glob(f"*{suffix}.json"), key=lambda file: len(file.name)):
            if set(file.name.split("_")[:-1]) <= entities:
                try:
                    with open_lines(file) as lines:
                        merged |= json.loads("".join(lines))
                except (ValueError, TypeError) as error:
                    raise FormatError(f"{file.name} is not a valid JSON object") from error
    return merged
