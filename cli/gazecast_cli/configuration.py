"""Settings from a TOML file and from the environment, beneath the flags."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

import click

from gazecast.errors import InputError
from gazecast.text import encoding_of
from gazecast_cli.options import PATH

VERSION = 1
MAX_BYTES = 64 * 1024


def _flag(param: click.Parameter) -> str:
    """The longest spelling, without its dashes."""
    return max(param.opts, key=len).lstrip("-")


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError(f"it is over {MAX_BYTES // 1024} KiB")
        return tomllib.loads(data.decode(encoding_of(data)))
    except OSError as error:
        raise InputError(f"cannot read the settings {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}") from error


def _load(context: click.Context, own: click.Parameter, paths: tuple[Path, ...]) -> None:
    """Make the files' values the command's defaults, which flags and variables then beat."""
    params = {_flag(param): param for param in context.command.params if param is not own}
    defaults = dict(context.default_map or {})
    for path in paths:
        values = _read(path)
        if str(values.pop("version", VERSION)) != str(VERSION):
            raise InputError(f"{path} is not in version {VERSION} of its format; upgrade gazecast")
        for key, value in values.items():
            param = _find(params, path, key)
            given = _as_typed(param, path, key, value)
            try:
                param.type_cast_value(context, given)
            except click.BadParameter as error:
                raise InputError(f"{path}: {key}: {error.message}") from error
            defaults[str(param.name)] = given
    context.default_map = defaults


def _find(params: dict[str, click.Parameter], path: Path, key: str) -> click.Parameter:
    name = key.lower().replace("_", "-")
    if name not in params:
        near = difflib.get_close_matches(name, params, 1)
        cure = f"did you mean {near[0]}?" if near else "use the name of a flag"
        raise InputError(f"{path}: there is no setting {key!r}; {cure}")
    return params[name]


def _as_typed(param: click.Parameter, path: Path, key: str, value: object) -> str | list[str]:
    """A value as text, so that it meets the same checks as its flag's."""
    items = value if isinstance(value, list) and param.multiple else [value]
    if any(isinstance(item, list | dict) for item in items):
        raise InputError(f"{path}: {key} takes a single value")
    texts = [str(item) for item in items]
    if param.type is PATH:  # A path counts from the file's own folder.
        texts = [str(path.parent / text) for text in texts]
    return texts if param.multiple else texts[0]


def configurable(command: click.Command) -> click.Command:
    """Add --config, and let each flag such as --max-viewers be set by GAZECAST_MAX_VIEWERS."""
    command.params.append(
        click.Option(
            ["--config"],
            type=PATH,
            multiple=True,
            is_eager=True,
            expose_value=False,
            callback=_load,
            metavar="F.toml",
            help="Settings, under the names of these flags. A later file beats an earlier.",
        )
    )
    for param in command.params:
        param.envvar = "GAZECAST_" + _flag(param).upper().replace("-", "_")
    return command
