"""The entry point: registers the commands and turns errors into exit statuses."""

import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from ..errors import FatalError, UserError
from .check import check
from .demo import demo
from .detect import detect
from .fit import fit
from .replay import replay
from .run import run
from .state import state
from .tail import tail

app = typer.Typer(
    name="shiftwatch",
    help="Tells, per key, when a feed's behaviour changed and which values were freaks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (demo, run, detect, replay, tail, check, fit):
    app.command()(_command)
app.add_typer(state, name="state")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"shiftwatch {metadata.version('shiftwatch')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # Small matrices gain nothing from threads, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    try:
        app(prog_name="shiftwatch")
    except (UserError, FatalError) as error:
        from .output import notify

        notify(f"Error: {error}")
        sys.exit(2 if isinstance(error, UserError) else 1)
