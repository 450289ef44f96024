"""The public API is whole: exported, documented, and in the reference."""

import importlib
import inspect
import re
import typing

import pytest

from docs.reference import generate

PACKAGES = {name: importlib.import_module(name) for name in generate.PACKAGES}
EXPORTED = [getattr(package, name) for package in PACKAGES.values() for name in package.__all__]


def members(kind):
    """The public attributes of a class and of its bases in this project, by name."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("gazecast"):
            found |= dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
    return {name: member for name, member in found.items() if not name.startswith("_")}


def functions(thing):
    """What a program can call of an exported thing, including its properties."""
    if inspect.isfunction(thing):
        return [thing]
    if not inspect.isclass(thing):
        return []
    found = list(members(thing).values())
    if thing.__name__ not in generate.MADE_BY_A_FUNCTION:
        found.append(thing.__init__)
    for inner in ("fget", "func", "__func__"):
        found = [getattr(member, inner, member) for member in found]
    return [each for each in found if inspect.isfunction(each) and "gazecast" in each.__module__]


def classes_in(hint):
    if isinstance(hint, list):
        parts = hint
    else:
        parts = typing.get_args(hint)
        if inspect.isclass(hint):
            yield hint
    for part in parts:
        yield from classes_in(part)


def test_every_type_in_a_public_signature_is_exported():
    hidden = set()
    for thing in EXPORTED:
        owners = [*functions(thing), thing] if inspect.isclass(thing) else functions(thing)
        for owner in owners:
            for name, hint in typing.get_type_hints(owner).items():
                for kind in classes_in(hint):
                    ours = kind.__module__.startswith("gazecast")
                    # A private descriptor, as of `Settings.strength`, takes and gives plain values.
                    plain = hasattr(kind, "__get__") or name.startswith("_")
                    if ours and not plain and kind not in EXPORTED:
                        hidden.add(f"{kind.__name__}, in {owner.__qualname__}: {name}")
    assert sorted(hidden) == []


@pytest.mark.parametrize("package", PACKAGES.values(), ids=PACKAGES)
def test_every_public_name_has_a_docstring(package):
    bare = [name for name in package.__all__ if not generate.definition(package, name)[1]]
    for name in package.__all__:
        for function in functions(getattr(package, name)):
            if function.__name__ != "__init__" and not function.__doc__:
                bare.append(function.__qualname__)
    assert bare == []


@pytest.mark.parametrize(("name", "file_name"), generate.PACKAGES.items())
def test_the_reference_is_up_to_date_and_has_every_public_name(name, file_name):
    text = (generate.HERE / file_name).read_text(encoding="utf-8")
    assert text == generate.page(name), "a docstring has changed; run `make reference`"

    sections = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", text, re.MULTILINE | re.DOTALL))
    assert sorted(sections) == sorted(PACKAGES[name].__all__)
    for heading in sections:
        kind = getattr(PACKAGES[name], heading)
        if inspect.isclass(kind):
            own = "".join(sections.get(base.__name__, "") for base in kind.__mro__)
            listed = re.findall(r"^(?:\| `|### \w+\.)(\w+)", own, re.MULTILINE)
            assert set(members(kind)) <= set(listed), heading
