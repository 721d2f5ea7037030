"""`shiftwatch detect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from . import options

_OUTPUT = "What to write"


def detect(
    context: Context,
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="CSV, TSV, JSON, JSON Lines, Parquet or Excel; - is standard input.",
            show_default=False,
        ),
    ] = Path("-"),
    value: options.Values = None,
    time: options.Time = None,
    key: options.Keys = None,
    covariate: options.Covariates = None,
    where: options.Where = None,
    timezone: options.Timezone = None,
    detector: options.Detector = None,
    preset: options.Preset = None,
    transform: options.Transforms = None,
    report: Annotated[
        Path | None,
        Option(metavar="OUT.html", help="A page to explore, or a .png.", rich_help_panel=_OUTPUT),
    ] = None,
    forecasts: Annotated[
        Path | None,
        Option(metavar="OUT.jsonl", help="Every one-step forecast.", rich_help_panel=_OUTPUT),
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="JSON Lines, even on a terminal.", rich_help_panel=_OUTPUT)
    ] = False,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Find the changepoints and outliers in a file, exactly as the worker would."""
    from .detect_job import detect_in_file

    settings = options.settings_of(context, forecasts=True if forecasts else None)
    detect_in_file(file, settings, report_path=report, forecast_path=forecasts, as_json=as_json)
