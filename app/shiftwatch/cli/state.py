"""`shiftwatch state`."""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer, confirm

from ..errors import UserError
from ..text import printable
from . import options

if TYPE_CHECKING:
    from ..worker.stored_state import StoredState

state = Typer(help="List, show or reset the state that workers keep.", no_args_is_help=True)

_ONLY_IF_SEVERAL = ("topic", "monitor")
_COLUMNS = ("key", "partition", "records", "last_time", "warm_up", "silent")
_TABLE_ROWS = 200

_Topic = Annotated[str | None, Option("--topic", metavar="TOPIC", help="Only this input topic.")]
_Monitor = Annotated[str | None, Option("--monitor", metavar="NAME", help="Only this monitor.")]


class _Start(StrEnum):
    CURRENT = "current"
    EARLIEST = "earliest"
    LATEST = "latest"


@state.command("list")
def list_keys(
    broker: options.Broker = None,
    app_id: options.AppId = None,
    topic: _Topic = None,
    monitor: _Monitor = None,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """List the keys that have stored state, as of their last checkpoint."""
    from ..worker.stored_state import Choice
    from .output import notify, write_json_lines

    count, shown = 0, list[dict[str, Any]]()
    for keys in _open(config, broker, app_id, assignments).keys(Choice(topic, monitor)):
        count += len(keys)
        if sys.stdout.isatty():
            shown += keys[: _TABLE_ROWS - len(shown)]
        else:
            write_json_lines(keys)
    if shown:
        columns = [name for name in _ONLY_IF_SEVERAL if len({key[name] for key in shown}) > 1]
        columns += _COLUMNS
        _print_table(columns, ([_cell(name, key[name]) for name in columns] for key in shown))
    more = f" The first {len(shown)} are shown; a pipe gets all." if 0 < len(shown) < count else ""
    notify(f"{_keys(count)}.{more}")


@state.command("show")
def show_key(
    key: Annotated[str, Argument(help="The key, as events show it.", show_default=False)],
    broker: options.Broker = None,
    app_id: options.AppId = None,
    topic: _Topic = None,
    monitor: _Monitor = None,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Show one key's stored state in each monitor that has it."""
    from ..worker.stored_state import Choice
    from .output import write_json_lines

    stored = _open(config, broker, app_id, assignments)
    found = [each for keys in stored.keys(Choice(topic, monitor, key)) for each in keys]
    if not found:
        raise _no_such_key(key)
    if sys.stdout.isatty():
        _print_table(
            (), ([name, *(_cell(name, each[name]) for each in found)] for name in found[0])
        )
    else:
        write_json_lines(found)


@state.command("reset")
def reset(
    broker: options.Broker = None,
    app_id: options.AppId = None,
    topic: _Topic = None,
    monitor: _Monitor = None,
    key: Annotated[str | None, Option("--key", metavar="KEY", help="Only this key.")] = None,
    everything: Annotated[bool, Option("--all", help="Every monitor of every topic.")] = False,
    start: Annotated[
        _Start, Option("--from", help="Where the monitors go on from; earliest reprocesses.")
    ] = _Start.CURRENT,
    yes: Annotated[bool, Option("--yes", help="Do not ask first, on a terminal.")] = False,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Discard the state of a key, a monitor or a topic. Stop the workers first."""
    limits = {"key": key, "monitor": monitor, "topic": topic}
    chosen = " of ".join(f"{kind} {name!r}" for kind, name in limits.items() if name is not None)
    if everything == bool(chosen):
        raise UserError("Say what to reset: either any of --key, --monitor and --topic, or --all.")
    if key is not None and start is not _Start.CURRENT:
        raise UserError("--from moves a whole monitor; leave out --key, or --from.")

    from ..worker.reset import reset_state
    from ..worker.stored_state import Choice
    from .output import notify

    stored = _open(config, broker, app_id, assignments)
    subject = f"{chosen or 'every monitor'} in application {stored.settings.kafka.app_id}"
    if not yes and sys.stdin.isatty() and sys.stderr.isatty():
        confirm(f"Discard the state of {subject}?", abort=True, err=True)
    count = reset_state(stored, Choice(topic, monitor, key), start.value, notify)
    if key is not None and not count:
        raise _no_such_key(key)
    sequel = {
        _Start.CURRENT: "Workers will go on from where they were.",
        _Start.EARLIEST: "Workers will read the input again, and send its events again.",
        _Start.LATEST: "Workers will skip what is in the input now.",
    }
    notify(f"Reset {subject}: {_keys(count)} discarded. {sequel[start]}")


def _open(
    config: Path | None, broker: str | None, app_id: str | None, assignments: list[str] | None
) -> "StoredState":
    from ..settings.loading import load_settings
    from ..worker.stored_state import StoredState
    from .output import notify

    flags = {"broker": broker, "app_id": app_id}
    return StoredState(load_settings(config, flags, assignments or ()), notify)


def _no_such_key(key: str) -> UserError:
    return UserError(
        f"No state is stored for the key {key!r}; `shiftwatch state list` shows those that have "
        "some. A new key has none until the next checkpoint."
    )


def _keys(count: int) -> str:
    return f"{count:,} key{'s' * (count != 1)}"


def _cell(name: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.0%}" if name == "warm_up" else printable(str(value))


def _print_table(headings: Iterable[str], rows: Iterable[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    columns = [heading.replace("_", " ") for heading in headings]
    table = Table(*columns, box=None, pad_edge=False, show_header=bool(columns))
    for cells in rows:
        table.add_row(*map(Text, cells))
    # So wide that no key is cut or folded; the terminal wraps long lines.
    Console(highlight=False, width=100_000).print(table)
