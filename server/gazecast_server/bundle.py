"""Joins the page's JavaScript modules into one script, so that it takes one request.

The modules keep to a few plain forms of `import` and `export`, and anything else is an error.
Besides names from another module, one may import a style sheet, or with `?script` the text of a
joined script, to start a worker with.
"""

import json
import posixpath
import re
from collections.abc import Mapping

_IMPORT = re.compile(
    r'^import (\{\s*\w+(?:,\s*\w+)*,?\s*\}) from "(\.[\w./-]+\.js)";$', re.MULTILINE
)
_IMPORT_STYLES = re.compile(
    r'^import (\w+) from "\./([\w-]+\.css)" with \{ type: "css" \};$', re.MULTILINE
)
_IMPORT_SCRIPT = re.compile(r'^import (\w+) from "\./([\w-]+\.js)\?script";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)
_UNKNOWN_FORM = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)


def bundle(entry: str, sources: Mapping[str, str]) -> str:
    """One script that runs the module `entry`, after all that it imports.

    `sources` has the text of each file by name. Raises `ValueError` for a form that is not
    understood, and for modules that import each other.
    """
    modules = [_as_function(name, sources) for name in _in_order(entry, sources, ())]
    return '(() => {\n"use strict";\nconst modules = {};\n' + "".join(modules) + "})();\n"


def _in_order(name: str, sources: Mapping[str, str], importers: tuple[str, ...]) -> list[str]:
    """This module and all that it needs, each once, and each after what it imports."""
    if name in importers:
        raise ValueError(f"{name} imports itself, through {importers[-1]}")
    names = []
    for _, imported in _IMPORT.findall(sources[name]):
        names += _in_order(_beside(name, imported), sources, (*importers, name))
    names.append(name)
    return list(dict.fromkeys(names))


def _beside(importer: str, path: str) -> str:
    """The name of the module that `importer` finds at this relative path."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(importer), path))


def _as_function(name: str, sources: Mapping[str, str]) -> str:
    """A module in a scope of its own, which gives back what it exports."""

    def module(match: re.Match[str]) -> str:
        return f'const {match[1]} = modules["{_beside(name, match[2])}"];'

    def style_sheet(match: re.Match[str]) -> str:
        variable, file = match.groups()
        text = json.dumps(sources[file])
        return f"const {variable} = new CSSStyleSheet();\n{variable}.replaceSync({text});"

    def script(match: re.Match[str]) -> str:
        variable, file = match.groups()
        return f"const {variable} = {json.dumps(bundle(file, sources))};"

    code = sources[name]
    exported = ", ".join(match[2] for match in _EXPORT.finditer(code))
    code = _EXPORT.sub(r"\1", code)
    code = _IMPORT.sub(module, code)
    code = _IMPORT_STYLES.sub(style_sheet, code)
    code = _IMPORT_SCRIPT.sub(script, code)
    unknown = _UNKNOWN_FORM.search(code)
    if unknown is not None:
        raise ValueError(f"{name} has a form that cannot be bundled: {unknown[0]}")
    return f'modules["{name}"] = (() => {{\n{code}\nreturn {{ {exported} }};\n}})();\n'
