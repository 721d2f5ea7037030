"""Combine flags, then SHIFTWATCH_* variables, then the TOML file."""

import codecs
import os
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ..errors import UserError
from .mistakes import describe_mistakes, nearest
from .root import Settings

_PREFIX = "SHIFTWATCH_"
_CONFIG_VARIABLE = "SHIFTWATCH_CONFIG"
# What the tests use, and what Kubernetes defines for every Service named shiftwatch*.
_NOT_SETTINGS = re.compile(
    r"SHIFTWATCH_(DATA|TEST_\w+|(\w+_)?(SERVICE_(HOST|PORT\w*)|PORT_\d+_\w+))"
)
_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://")
# The settings of these tables may be named without the table.
_IMPLIED_SECTIONS = ("monitor", "kafka", "worker")
_MAX_FILE_BYTES = 16 << 20

SettingPath = tuple[str, ...]


def load_settings(
    config: Path | None = None,
    flags: Mapping[str, Any] | None = None,
    assignments: Sequence[str] = (),
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """A monitor's setting given by a flag or variable applies to every monitor.

    Args:
        flags: Values by setting name, such as "broker" or "file.sheet"; None or [] if not given.
        assignments: The NAME=VALUE texts of --set.
    """
    if config is None and environment.get(_CONFIG_VARIABLE):
        config = Path(environment[_CONFIG_VARIABLE])
    tables = {} if config is None else _read_toml(config)
    given_flags = {name: value for name, value in (flags or {}).items() if value not in (None, [])}
    overrides = [
        *_from_environment(environment),
        *((_paths()[name], value) for name, value in given_flags.items()),
        *map(_from_assignment, assignments),
    ]
    for path, value in overrides:
        _assign(tables, path, value)
    try:
        return Settings.model_validate(tables)
    except ValidationError as error:
        raise UserError(describe_mistakes(error, setting_names())) from None


def setting_names() -> list[str]:
    """Every setting's full dotted name."""
    return [".".join(path) for path in _leaves(Settings)]


def _leaves(model: type[BaseModel]) -> Iterator[SettingPath]:
    for name, field in model.model_fields.items():
        options = [field.annotation, *typing.get_args(field.annotation)]
        sections = [
            kind for kind in options if isinstance(kind, type) and issubclass(kind, BaseModel)
        ]
        if sections and name != "transform":
            yield from ((name, *path) for path in _leaves(sections[0]))
        else:
            yield (name,)


@cache
def _paths() -> dict[str, SettingPath]:
    leaves = list(_leaves(Settings))
    paths = {".".join(path): path for path in leaves}
    for section in _IMPLIED_SECTIONS:
        for path in leaves:
            if path[0] == section:
                paths.setdefault(".".join(path[1:]), path)
    return paths


def _from_environment(environment: Mapping[str, str]) -> Iterator[tuple[SettingPath, Any]]:
    variables = {_PREFIX + name.replace(".", "_").upper(): path for name, path in _paths().items()}
    for variable, text in sorted(environment.items()):
        if not variable.startswith(_PREFIX) or variable == _CONFIG_VARIABLE or not text:
            continue
        if _NOT_SETTINGS.fullmatch(variable) or _SERVICE_LINK.match(text):
            continue
        name = variable.replace("__", "_")
        if name in variables:
            yield variables[name], _list_or_text(text)
        elif option := re.fullmatch(r"SHIFTWATCH_(?:MONITOR_)?OPTIONS_(\w+)", name):
            yield ("monitor", "options", option[1].lower()), _toml_or_text(text)
        else:
            advice = nearest(variable, variables) or "Unset it; docs/settings.md lists them all."
            raise UserError(f"The variable {variable} names no setting. {advice}".strip())


def _from_assignment(assignment: str) -> tuple[SettingPath, Any]:
    name, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not name:
        first_word = re.split(r"[\s:]", name)[0]  # the rest may be a secret
        raise UserError(f"--set {first_word} has no value; write --set NAME=VALUE.")
    name = name.replace("-", "_")
    if name in _paths():
        return _paths()[name], _list_or_text(text)
    option = name.removeprefix("monitor.").removeprefix("options.")
    misplaced = option == name and any(known.endswith(f".{name}") for known in _paths())
    if "." in option or misplaced:
        advice = nearest(name, setting_names()) or "docs/settings.md lists every setting."
        raise UserError(f"Unknown setting {name} in --set. {advice}".strip())
    return ("monitor", "options", option), _toml_or_text(text)


def _list_or_text(text: str) -> Any:
    """Text stays text for the models to convert, so that a password of digits is no number."""
    return _toml_or_text(text) if text.startswith(("[", "{")) else text


def _toml_or_text(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _assign(table: dict[str, Any], path: SettingPath, value: Any) -> None:
    if len(path) == 1:
        table[path[0]] = value
        return
    inner = table.setdefault(path[0], {})
    for target in inner if isinstance(inner, list) else [inner]:
        if isinstance(target, dict):  # anything else is for validation to report
            _assign(target, path[1:], value)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read the settings file {path}: {error.strerror}.") from None
    if len(content) > _MAX_FILE_BYTES:
        raise UserError(f"{path} is over {_MAX_FILE_BYTES >> 20} MiB; it is no settings file.")
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", _decode(content)))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}, line {line}, is not UTF-8; save the file as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(
            f"{path} is not valid TOML: {error}. Look there for curly or missing quotes, a "
            "no-break space, or a backslash, which needs 'single' quotes."
        ) from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    return content.decode("utf-8-sig")
