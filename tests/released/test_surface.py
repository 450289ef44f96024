"""Every name and flag of the release is still there, and takes what it took."""

import json

import click
import pytest

from tests.released import surface
from tests.released.material import FILES

RELEASED = json.loads((FILES / "surface.json").read_text())
POSITIONAL = "positional_only", "positional_or_keyword"
VARIADIC = "var_positional", "var_keyword"
# Nobody unpacks a longer tuple, so that one may grow at its end.
LONGEST_UNPACKED = 6
# Flags that parse their own text, in each form that the release's help and docs gave.
SPELLINGS = {
    "--strength": ["off", "gentle", "balanced", "strong", "0", "1.25", "4"],
    "--qp-range": ["30:40"],
    "--rings": ["window:1,3", "degrees:2,5", "blocks:5,9"],
    "--video-rect": ["10,20,640x360"],
    "--columns": ["time,x,y", "1,2,3,4,5"],
    "--input-option": ["video_size=1280x720"],
    "--udp-ports": ["50000-50100", "50000:50100"],
    "--screen-px": ["1920x1080"],
    "--screen-mm": ["530.5x298"],
    "--size": ["1280x720", "1280x", "x720"],
    "gazecast evaluate --delay-ms": ["0", "50,100", "10000"],
}


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    return surface.public_names() | surface.public_objects(tmp_path_factory.mktemp("objects"))


def broken_calls(released, today):
    """Each way in which a call that the release took would now fail, or mean something else."""
    by_name = {name: rest for name, *rest in today}
    positions = [name for name, kind, _, _ in today if kind in POSITIONAL]
    faults = []
    for position, (name, kind, optional, default) in enumerate(released):
        if kind in VARIADIC:
            continue
        if name not in by_name:
            faults.append(f"{name} is gone")
            continue
        kind_now, optional_now, default_now = by_name.pop(name)
        if kind in POSITIONAL and positions[position : position + 1] != [name]:
            faults.append(f"{name} has moved")
        if kind_now == "positional_only" != kind:
            faults.append(f"{name} cannot be given by name")
        if optional and not optional_now:
            faults.append(f"{name} is now required")
        # None leaves a default to be worked out later, which a signature cannot show.
        if None not in (default, default_now) and default != default_now:
            faults.append(f"{name} was {default} by default")
    for name, (kind, optional, _) in by_name.items():
        if not optional and kind not in VARIADIC:
            faults.append(f"{name} is new and required")
    return faults


def broken_uses(released, today):
    faults = broken_calls(released.get("parameters", []), today.get("parameters", []))
    if "members" not in released:
        return faults
    for name, parameters in released["members"].items():
        if name not in today["members"]:
            faults.append(f"{name} is gone")
        elif parameters is not None:
            found = broken_calls(parameters, today["members"][name] or [])
            faults += [f"{name}: {fault}" for fault in found]
    fields = today["fields"]
    if len(released["fields"]) > LONGEST_UNPACKED:
        fields = fields[: len(released["fields"])]
    if released["fields"] and fields != released["fields"]:
        faults.append(f"it unpacks as {today['fields']}")
    if released["dataclass"] and not today["dataclass"]:
        faults.append("dataclasses.replace no longer takes it")
    return faults + [f"it is no {base}" for base in released["bases"] if base not in today["bases"]]


def broken_flags(words, released, command):
    today = surface.flags(command)
    faults = [f"{name} is gone" for name in released if name not in today]
    for name, param in today.items():
        was, now = released.get(name, {}), surface.describe_flag(param)
        if now.get("required") and not was.get("required"):
            faults.append(f"{name} is now required")
        if name not in released:
            continue
        if now.get("words") not in (was.get("words"), -1):
            faults.append(f"{name} takes another number of words")
        if was.get("repeatable") and not now.get("repeatable"):
            faults.append(f"{name} cannot be repeated")
        if was.get("variable", now.get("variable")) != now.get("variable"):
            faults.append(f"{was['variable']} is not read")
        if "default" in was and now.get("default", was["default"]) != was["default"]:
            faults.append(f"{name} was {was['default']} by default")
        spellings = SPELLINGS.get(f"{words} {name}", SPELLINGS.get(name, []))
        for value in was.get("accepts", []) + spellings:
            try:
                param.type.convert(value, param, None)
            except click.BadParameter:
                faults.append(f"{name} refuses {value}")
    return faults


def test_every_public_name_can_be_used_as_it_was(names):
    faults = [f"{name} is gone" for name in RELEASED["names"] if name not in names]
    for name in RELEASED["names"].keys() & names.keys():
        found = broken_uses(RELEASED["names"][name], surface.describe(names[name]))
        faults += [f"{name}: {fault}" for fault in found]
    assert faults == []


def test_every_command_takes_what_it_took():
    today = surface.commands()
    faults = [f"{words} is gone" for words in RELEASED["commands"] if words not in today]
    for words in RELEASED["commands"].keys() & today.keys():
        found = broken_flags(words, RELEASED["commands"][words], today[words])
        faults += [f"{words}: {fault}" for fault in found]
    assert faults == []


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        (lambda a, b=2, new=0, *, c=3, more=0: None, None),
        (lambda a, b=2: None, "c is gone"),
        (lambda a, new=0, b=2, *, c=3: None, "b has moved"),
        (lambda a, /, b=2, *, c=3: None, "a cannot be given by name"),
        (lambda a, b=2, *, c: None, "c is now required"),
        (lambda a, b=5, *, c=3: None, "b was 2 by default"),
        (lambda a, b=2, *, c=3, new: None, "new is new and required"),
    ],
)
def test_additions_pass_and_each_kind_of_break_is_found(today, fault):
    released = surface.describe(lambda a, b=2, *, c=3: None)
    assert broken_uses(released, surface.describe(today)) == ([fault] if fault else [])


def test_the_variable_for_tobiis_python_is_read(gazecast, monkeypatch, tmp_path):
    monkeypatch.setenv("GAZECAST_TOBII_PYTHON", str(tmp_path / "no-such-python"))
    rows = {row["name"]: row for row in json.loads(gazecast("trackers --json"))}
    assert "no-such-python" in rows["tobii"]["missing"]
    for row in json.loads((FILES / "trackers.json").read_text()):
        assert row.keys() <= rows[row["name"]].keys()
