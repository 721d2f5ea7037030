"""`shiftwatch check`."""

from typing import Annotated

from typer import Context, Option

from . import options


def check(
    context: Context,
    broker: options.Broker = None,
    topic: options.Topic = None,
    value: options.Values = None,
    time: options.Time = None,
    key: options.Keys = None,
    covariate: options.Covariates = None,
    where: options.Where = None,
    timezone: options.Timezone = None,
    detector: options.Detector = None,
    preset: options.Preset = None,
    transform: options.Transforms = None,
    app_id: options.AppId = None,
    state_dir: options.StateDir = None,
    sample: Annotated[
        int,
        Option(metavar="N", min=1, max=1_000_000, help="How many of the latest records to try."),
    ] = 2000,
    as_json: Annotated[bool, Option("--json", help="JSON Lines, even on a terminal.")] = False,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Test what `run` would do with the same flags, and say what to fix. Writes no records."""
    from .check_job import check_everything

    check_everything(options.settings_of(context), sample, as_json=as_json)
