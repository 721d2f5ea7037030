"""Settings as the text of a TOML file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, SecretStr

from ..settings.root import Settings

# tomli_w gives every item a line of its own.
_SHORT_LIST = re.compile(r"= \[\n((?:    .{1,40},\n){1,4})]")


def to_toml(settings: Settings, notify: Callable[[str], None]) -> str:
    """Only what was set is written, and never a secret."""
    secrets: list[str] = []
    tables = _plain(settings, "", secrets)
    monitors = tables.pop("monitor")
    for name in secrets:
        variable = f"SHIFTWATCH_{name.replace('.', '_').upper()}"
        notify(f"Left out the secret {name}; supply it as {variable}.")
    # tomli_w would write a short monitor as an inline table, which is hard to extend by hand.
    sections = [tomli_w.dumps(tables)] if tables else []
    for monitor in monitors:
        text = tomli_w.dumps({"monitor": monitor})
        sections.append("[[monitor]]\n" + text.removeprefix("[monitor]\n"))
    return _SHORT_LIST.sub(_on_one_line, "\n".join(sections))


def _on_one_line(items: re.Match[str]) -> str:
    return "= [" + items[1].replace(",\n    ", ", ").strip().removesuffix(",") + "]"


def _plain(value: Any, path: str, secrets: list[str]) -> Any:
    if isinstance(value, BaseModel):
        # A transform's type has a default, yet is what tells the transforms apart.
        wanted = value.model_fields_set | {"type"}
        defaults = {name: field.default for name, field in type(value).model_fields.items()}
        value = {
            name: item
            for name, item in value
            if name in wanted and not item == defaults[name] == ()
        }
    if isinstance(value, dict):
        table = {}
        for name, item in value.items():
            if isinstance(item, SecretStr):
                secrets.append(f"{path}{name}")
            elif item is not None and (plain := _plain(item, f"{path}{name}.", secrets)) != {}:
                table[name] = plain
        return table
    if isinstance(value, list | tuple):
        return [_plain(item, path, secrets) for item in value]
    return str(value) if isinstance(value, Path) else value
