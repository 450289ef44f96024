"""Writes the reference of each package from its docstrings. Run `make reference`."""

import ast
import importlib
import inspect
import re
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
PACKAGES = {
    "gazecast": "core.md",
    "gazecast_trackers": "trackers.md",
    "gazecast_server": "server.md",
    "gazecast_client": "client.md",
    "gazecast_analysis": "analysis.md",
}
MADE_BY_A_FUNCTION = {"EyeTracker", "RunningServer", "Stream", "StreamFrame"}
"""Programs never call these classes, so their constructors are not public."""
LINE_CHARS = 88


class Field(NamedTuple):
    name: str
    type: str
    default: str
    doc: str


def tree_of(module):
    return ast.parse(Path(module.__file__).read_text(encoding="utf-8"))


def definition(package, name):
    """The statement that defines an exported name, and its docstring."""
    imports = [node for node in tree_of(package).body if isinstance(node, ast.ImportFrom)]
    home = next(node.module for node in imports if name in [each.name for each in node.names])
    body = tree_of(importlib.import_module(home)).body
    for node, doc in with_docs(body):
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == name:
            return node, ast.get_docstring(node) or ""
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return node, doc
    raise LookupError(f"{home} does not define {name}")


def with_docs(body):
    """Each statement, and the text that stands by itself after it."""
    for node, following in zip(body, [*body[1:], None], strict=True):
        match following:
            case ast.Expr(ast.Constant(str(text))):
                yield node, inspect.cleandoc(text)
            case _:
                yield node, ""


def is_property(function):
    return any(ast.unparse(each).endswith("property") for each in function.decorator_list)


def functions_of(kind):
    """Its methods and properties, without the properties' setters."""
    return [
        node
        for node in kind.body
        if isinstance(node, ast.FunctionDef)
        and not any(ast.unparse(each).endswith(".setter") for each in node.decorator_list)
    ]


def fields_of(kind):
    """A class's public attributes: declared ones, those that it sets itself, and properties."""
    fields = {}
    for node, doc in with_docs(kind.body):
        if isinstance(node, ast.AnnAssign):
            name = ast.unparse(node.target)
            fields[name] = Field(name, ast.unparse(node.annotation), default_of(node.value), doc)
    for function in functions_of(kind):
        if is_property(function):
            doc = ast.get_docstring(function) or ""
            fields[function.name] = Field(function.name, ast.unparse(function.returns), "", doc)
    for function in functions_of(kind):
        if function.name == "__init__":
            for field in attributes_set_by(function):
                fields.setdefault(field.name, field)
    return [field for field in fields.values() if not field.name.startswith("_")]


def attributes_set_by(constructor):
    for node, doc in with_docs(constructor.body):
        match node:
            case ast.Assign(targets=[ast.Attribute(ast.Name("self"), name)]):
                yield Field(name, "", "", doc)
            case ast.AnnAssign(ast.Attribute(ast.Name("self"), name), annotation):
                yield Field(name, ast.unparse(annotation), "", doc)


def default_of(value):
    """As it is written, unless that is a call that would mean nothing to a reader."""
    text = "" if value is None else ast.unparse(value)
    return "" if text.startswith(("field(", "dataclasses.field(", "_")) else text


def signature(name, function):
    """A block of code, with a line for each parameter if one line cannot hold them."""
    parameters = []
    for parameter in split_at_commas(ast.unparse(function.args)):
        if parameter not in ("self", "cls"):
            parameters.append(re.sub(r"^(\w+: [^=]+)=", r"\1 = ", parameter))
    returns = ast.unparse(function.returns).strip("'")
    ending = "" if returns == "None" else f" -> {returns}"
    text = f"{name}({', '.join(parameters)}){ending}"
    if len(text) > LINE_CHARS:
        lines = "".join(f"    {parameter},\n" for parameter in parameters)
        text = f"{name}(\n{lines}){ending}"
    return f"```text\n{text}\n```"


def split_at_commas(text):
    """Those inside brackets or in a lambda's arguments do not count."""
    parts = []
    for piece in filter(None, text.split(", ")):
        last = parts[-1] if parts else ""
        opened = sum(map(last.count, "([{")) > sum(map(last.count, ")]}"))
        if opened or re.search(r"lambda [^:]*$", last):
            parts[-1] += f", {piece}"
        else:
            parts.append(piece)
    return parts


def prose(doc):
    """A docstring in Markdown. Its sections on arguments and errors become lists."""

    def section(found):
        text = re.sub(r"\n +", " ", textwrap.dedent(found[2]))
        if found[1] != "Returns":
            text = "\n" + re.sub(r"^([\w*]+): ", r"- `\1`: ", text, flags=re.MULTILINE)
        return f"**{found[1].replace('Args', 'Arguments')}**\n{text}"

    doc = re.sub(r"^(Args|Returns|Raises):\n((?: .*\n?)+)", section, doc, flags=re.MULTILINE)
    return linked(doc)


def linked(text):
    """Docstrings name a page by its path from the project's root."""
    return re.sub(r"\bdocs/([\w/-]+\.md)", r"[\1](../\1)", text)


def table(fields):
    def code(text):
        return f"`{text}`" if text else ""

    columns = {"Attribute": [code(field.name) for field in fields]}
    columns["Type"] = [code(field.type.replace("_Strength", "float | str")) for field in fields]
    columns["Default"] = [code(field.default) for field in fields]
    columns["Meaning"] = [linked(" ".join(field.doc.split())) for field in fields]
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    rows = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows
    )


def class_blocks(kind, exported):
    for base in map(ast.unparse, kind.bases):
        if base in exported:
            yield f"It is a kind of [`{base}`](#{base.lower()}), whose members it shares."
    for function in functions_of(kind):
        if function.name == "__init__" and kind.name not in MADE_BY_A_FUNCTION:
            yield signature(kind.name, function)
            yield prose(ast.get_docstring(function) or "")
    fields = fields_of(kind)
    if fields:
        yield table(fields)
    for function in functions_of(kind):
        if not function.name.startswith("_") and not is_property(function):
            yield f"### {kind.name}.{function.name}"
            yield signature(function.name, function)
            yield prose(ast.get_docstring(function) or "")


def page(package_name):
    """The whole reference of one package, in Markdown."""
    package = importlib.import_module(package_name)
    # Functions come first, as they are where a program starts.
    names = sorted(package.__all__, key=lambda name: (name[0].isupper(), name))
    blocks = [
        f"# `{package_name}`",
        "<!-- `make reference` writes this page. To change it, change the docstrings. -->",
        prose(inspect.getdoc(package)),
        "Positions are fractions from the top left, and times are seconds. The "
        "[glossary](glossary.md) explains the terms.",
        " · ".join(f"[`{name}`](#{name.lower()})" for name in names),
    ]
    for name in names:
        node, doc = definition(package, name)
        blocks.append(f"## {name}")
        if isinstance(node, ast.FunctionDef):
            blocks += [signature(name, node), prose(doc)]
        elif isinstance(node, ast.ClassDef):
            blocks += [prose(doc), *class_blocks(node, names)]
        else:
            blocks += [f"```text\n{ast.unparse(node)}\n```", prose(doc)]
    return "\n\n".join(block.strip() for block in blocks if block) + "\n"


if __name__ == "__main__":
    for package_name, file_name in PACKAGES.items():
        (HERE / file_name).write_text(page(package_name), encoding="utf-8", newline="\n")
        print(f"wrote {HERE / file_name}", file=sys.stderr)
