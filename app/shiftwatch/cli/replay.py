"""`shiftwatch replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options


def replay(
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
    from ..settings.loading import load_settings
    from .replay_job import replay_file

    flags = {
        "broker": broker,
        "topic": topic,
        "key": key,
        "value": value,
        "time": time,
        "covariate": covariate,
        "where": where,
        "timezone": timezone,
    }
    replay_file(file, load_settings(config, flags, assignments or ()), rate, config)
