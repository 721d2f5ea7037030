"""`shiftwatch tail`."""

from typing import Annotated

from typer import Option

from . import options


def tail(
    broker: options.Broker = None,
    app_id: options.AppId = None,
    new: Annotated[bool, Option("--new", help="Skip what was written before now.")] = False,
    to_end: Annotated[
        bool, Option("--to-end", help="Stop at the end instead of waiting for more.")
    ] = False,
    dead_letters: Annotated[
        bool, Option("--dead-letters", help="Also show records that could not be used.")
    ] = False,
    forecasts: Annotated[bool, Option("--forecasts", help="Also show forecasts.")] = False,
    as_json: Annotated[bool, Option("--json", help="JSON Lines, even on a terminal.")] = False,
    assignments: options.Assignments = None,
    config: options.Config = None,
) -> None:
    """Print the events that workers have committed, and follow new ones."""
    from ..errors import UserError
    from ..kafka.topics import OutputTopics
    from ..settings.loading import load_settings
    from .tail_job import Tail

    if new and to_end:
        raise UserError("--new with --to-end would print nothing; give one of them.")
    settings = load_settings(config, {"broker": broker, "app_id": app_id}, assignments or ())
    outputs = OutputTopics.of(settings.kafka)
    topics = [outputs.changepoints, outputs.outliers]
    topics += [outputs.dead_letters] * dead_letters + [outputs.forecasts] * forecasts
    Tail(settings, topics, as_json=as_json).run(only_new=new, to_end=to_end)
