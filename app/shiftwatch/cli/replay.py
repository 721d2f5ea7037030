"""`shiftwatch replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from . import options


def replay(
    context: Context,
    file: Annotated[
        Path, Argument(metavar="FILE", help="Any file that detect reads; - is standard input.")
    ],
    broker: options.Broker = None,
    topic: options.Topic = None,
    key: options.Keys = None,
    value: options.Values = None,
    time: options.Time = None,
    covariate: options.Covariates = None,
    where: options.Where = None,
    timezone: options.Timezone = None,
    rate: Annotated[
        float | None, Option(metavar="N", help="Records a second. Default: as fast as possible.")
    ] = None,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Write a file's rows to a topic as JSON records, in time order."""
    from .replay_job import replay_file

    replay_file(file, options.settings_of(context), rate, config)
