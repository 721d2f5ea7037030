"""`shiftwatch run`."""

import logging

from typer import Context, Exit

from ..errors import FatalError, UserError
from . import options


def run(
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
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Watch Kafka topics and write events to Kafka, until stopped."""
    from ..observe.logs import set_up_logging

    settings = options.settings_of(context)
    set_up_logging(settings.log)

    from ..observe.observed import observed_worker
    from .compiling import announce_compiling

    log = logging.getLogger("shiftwatch")
    announce_compiling(log.info)
    try:
        with observed_worker(settings) as worker:
            worker.run()
    except Exception as error:
        if settings.log.format == "text":
            raise
        # The line that says why a worker ended must be JSON like the rest.
        is_understood = isinstance(error, UserError | FatalError)
        log.critical("%s", error, exc_info=not is_understood)
        raise Exit(2 if isinstance(error, UserError) else 1) from None
