"""`shiftwatch fit`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from ..errors import UserError
from . import options
from .paths import STANDARD_INPUT, check_piped, check_writable, spool_standard_input


def _flag(metavar: str, text: str, **limits: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="What to fit", **limits)


def fit(
    context: Context,
    history: Annotated[
        Path,
        Argument(
            metavar="HISTORY",
            help="Any file that detect reads; - is standard input.",
            show_default=False,
        ),
    ],
    value: options.Values = None,
    time: options.Time = None,
    key: options.Keys = None,
    covariate: options.Covariates = None,
    where: options.Where = None,
    timezone: options.Timezone = None,
    topic: options.Topic = None,
    detector: options.Detector = None,
    preset: options.Preset = None,
    transform: options.Transforms = None,
    alerts_per_day: Annotated[
        float | None, _flag("COUNT", "At most this many changepoints a day, over all keys.")
    ] = None,
    alert_every: Annotated[
        int | None, _flag("READINGS", "At most one changepoint in this many readings.")
    ] = None,
    change_at: Annotated[
        int | None, _flag("INDEX", "SCUSUM's laws: where the change is. Found if omitted.", min=0)
    ] = None,
    hidden_units: Annotated[
        int | None, _flag("COUNT", "SCUSUM's RBM: its size. Default: 4.", min=1, max=64)
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="OUT.toml", help="Write here, not to standard output.")
    ] = None,
    broker: options.Broker = None,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Write a settings file from history: fitted parameters, or an alert budget met."""
    from ..fit.budget import Budget
    from ..fit.job import Wishes, fit_to_file
    from ..fit.settings_file import to_toml
    from .compiling import announce_compiling
    from .output import notify

    settings = options.settings_of(context)
    unbudgeted = alerts_per_day is None and alert_every is None
    budget = None if unbudgeted else Budget(alerts_per_day, alert_every)
    if out is not None:
        for source in filter(None, (history, config)):
            check_writable(out, source)
    check_piped(history, "fit HISTORY")
    announce_compiling(notify)
    with ExitStack() as stack:
        if history == STANDARD_INPUT:
            history = spool_standard_input(stack)
        fitted = fit_to_file(history, settings, Wishes(budget, change_at, hidden_units), notify)

    content = to_toml(fitted, notify).encode()
    if out is None:
        sys.stdout.buffer.write(content)
        return
    try:
        out.write_bytes(content)
    except OSError as error:
        raise UserError(f"Cannot write {out}: {error.strerror}.") from None
    notify(f"Wrote {out}; pass it to detect or run with --config.")
