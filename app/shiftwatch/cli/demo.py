"""`shiftwatch demo`."""

from typing import Annotated

from typer import Option


def demo(
    broker: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Use this Kafka instead of an embedded one."),
    ] = None,
    serve: Annotated[
        bool, Option("--serve", help="Keep the feeds and the live page going until Ctrl-C.")
    ] = False,
) -> None:
    """See a real worker find what was planted in simulated feeds. Needs no Kafka."""
    from .demo_job import run_demo

    run_demo(broker, serve=serve)
