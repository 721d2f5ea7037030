"""Flags that several commands share, and the settings that they make."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

if TYPE_CHECKING:
    from ..settings.root import Settings


def _flag(name: str, metavar: str, text: str, panel: str | None = None) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_WATCH, _DETECT = "What to watch", "How to detect"

Config = Annotated[Path | None, _flag("--config", "FILE", "A TOML settings file.")]
Assignments = Annotated[
    list[str] | None,
    _flag("--set", "NAME=VALUE", "Any setting or detector option, such as alerts.direction=down."),
]
Broker = Annotated[str | None, _flag("--broker", "HOST:PORT", "Kafka's bootstrap servers.")]
AppId = Annotated[
    str | None,
    _flag("--app-id", "ID", "Names the consumer group and the output topics. Default: shiftwatch."),
]
StateDir = Annotated[Path | None, _flag("--state-dir", "DIR", "Where RocksDB keeps its files.")]
Topic = Annotated[str | None, _flag("--topic", "TOPIC", "The input topic.", _WATCH)]
Values = Annotated[
    list[str] | None,
    _flag("--value", "FIELD", "The number to watch. Repeat it to watch several as one.", _WATCH),
]
Time = Annotated[str | None, _flag("--time", "FIELD", "The time of each reading.", _WATCH)]
Keys = Annotated[
    list[str] | None,
    _flag("--key", "FIELD", "What tells one series from another. May be repeated.", _WATCH),
]
Covariates = Annotated[
    list[str] | None,
    _flag("--covariate", "FIELD", "A number that explains the value. May be repeated.", _WATCH),
]
Where = Annotated[
    list[str] | None,
    _flag("--where", "CONDITION", "Use only records that match, such as Type=4,5.", _WATCH),
]
Timezone = Annotated[
    str | None,
    _flag("--timezone", "ZONE", "The zone of local times, such as Europe/Berlin.", _WATCH),
]
Detector = Annotated[
    str | None,
    _flag("--detector", "NAME", "dsm-bocd (the default), scusum, br-ihmm or abco.", _DETECT),
]
Preset = Annotated[str | None, _flag("--preset", "NAME", "ticks or load.", _DETECT)]
Transforms = Annotated[
    list[str] | None,
    _flag("--transform", "NAME", "A step before the detector, such as log. In order.", _DETECT),
]


# Parameters that set the setting of the same name.
_SETTING_FLAGS = {
    *("broker", "app_id", "state_dir", "topic", "value", "time", "key", "covariate", "where"),
    *("timezone", "detector", "preset", "transform"),
}


def settings_of(context: Context, **further: Any) -> "Settings":
    """The settings that a command's shared flags, `--set` and `--config` give."""
    from ..settings.loading import load_settings

    given = context.params
    flags = {name: value for name, value in given.items() if name in _SETTING_FLAGS and value != ()}
    config = given["config"] and Path(given["config"])
    return load_settings(config, flags | further, given["assignments"] or ())
