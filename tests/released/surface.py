"""Describes the public names and the command line of whichever gazecast is installed."""

import dataclasses
import enum
import importlib
import inspect
import math
from pathlib import Path

import click

from tests.released import material

PACKAGES = "gazecast", "gazecast_trackers", "gazecast_server", "gazecast_analysis"
_PROTOCOLS = "__enter__", "__exit__", "__len__", "__iter__", "__call__"


def public_names():
    """Everything in an `__all__`, by its full name."""
    modules = map(importlib.import_module, PACKAGES)
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }


def public_objects(folder):
    """Objects that a program gets its hands on, whether or not their classes are exported."""
    from gazecast import Foveator, GazeLoop, Screen, Settings, VideoFormat
    from gazecast_analysis import compare_gaze, judge_quality
    from gazecast_trackers import read_recording

    video = VideoFormat(material.WIDTH, material.HEIGHT, material.FPS)
    loop = GazeLoop(Screen(), video.fps, Settings())
    foveator = Foveator(video, loop, Settings())
    foveator.load(material.picture(0))
    coded = foveator.encode(0.0)
    foveator.close()
    recording = read_recording(material.write_gaze(folder / "gaze.csv", turn_s=2))
    scene = material.write_scene(folder / "scene.mkv", seconds=0.1)
    comparison = compare_gaze([recording] * 2, [recording] * 2, fps=2)
    return {
        "GazeLoop()": loop,
        "GazeLoop().score": loop.score,
        "GazeLoop().delay": loop.delay,
        "GazeLoop().plan()": loop.plan(0.0),
        "Foveator().encode()": coded,
        "Settings().rings": Settings().rings,
        "VideoFormat().colour": video.colour,
        "read_recording()": recording,
        "read_recording().geometry": recording.geometry,
        "compare_gaze()": comparison,
        "compare_gaze().dispersion": comparison.dispersion,
        "compare_gaze().dispersion.a": comparison.dispersion.a,
        "judge_quality()": judge_quality(scene, scene, [recording], preset=None),
    }


def describe(thing):
    """What a caller can rely on in a function, a class or an object."""
    if inspect.isfunction(thing):
        return {"parameters": _parameters(thing)}
    kind = thing if inspect.isclass(thing) else type(thing)
    description = {
        "bases": [base.__name__ for base in (Exception, tuple) if issubclass(kind, base)],
        "fields": list(getattr(kind, "_fields", ())),
        "dataclass": dataclasses.is_dataclass(kind),
        "members": {},
    }
    inherited = {*dir(Exception), *dir(tuple)} if description["bases"] else set()
    declared = {name for base in kind.__mro__ for name in inspect.get_annotations(base)}
    for name in sorted({*dir(thing), *declared} - inherited):
        if name in _PROTOCOLS or not name.startswith("_"):
            member = inspect.getattr_static(thing, name, None)
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            description["members"][name] = _parameters(getattr(kind, name)) if is_method else None
    if thing is kind and not issubclass(kind, Exception):
        description["parameters"] = _parameters(kind)
    return description


def _parameters(function):
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        optional = parameter.default is not parameter.empty
        default = _plain(parameter.default) if optional else None
        parameters.append([parameter.name, parameter.kind.name.lower(), optional, default])
    return parameters


def _plain(value):
    """A default as JSON has it. None if it is worked out later, or is no simple value."""
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value] or None
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    simple = isinstance(value, bool | int | float | str) and not isinstance(value, enum.Enum)
    return value if simple else None


def commands(command=None, words="gazecast"):
    """Every command and group, by the words that call it."""
    from gazecast_cli.main import cli

    command = command or cli
    found = {words: command}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), f"{words} {name}")
    return found


def flags(command):
    """The options under each of their spellings, and the arguments under their positions."""
    arguments = [param for param in command.params if isinstance(param, click.Argument)]
    found = {f"argument {number}": param for number, param in enumerate(arguments, 1)}
    for option in (param for param in command.params if param not in arguments):
        found |= dict.fromkeys((*option.opts, *option.secondary_opts), option)
    return found


def describe_flag(param):
    """What a script can rely on in an option or an argument. What does not apply is left out."""
    kind = param.type
    values = list(getattr(kind, "choices", ()))
    for end in ("min", "max"):
        if getattr(kind, end, None) is not None and not getattr(kind, f"{end}_open"):
            values.append(getattr(kind, end))
    description = {
        "words": 0 if getattr(param, "is_flag", False) else param.nargs,
        "required": param.required,
        "repeatable": param.multiple,
        "variable": param.envvar,
        "accepts": [str(value) for value in values],
    }
    description = {key: value for key, value in description.items() if value}
    default = _plain(param.default)
    return description if default in (None, False) else description | {"default": default}


def snapshot(folder: Path):
    names = public_names() | public_objects(folder)
    return {
        "names": {name: describe(thing) for name, thing in names.items()},
        "commands": {
            words: {name: describe_flag(param) for name, param in flags(command).items()}
            for words, command in commands().items()
        },
    }
