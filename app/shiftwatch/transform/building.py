"""From settings to steps. Only the kernels that a monitor needs are ever imported."""

from ..errors import UserError
from ..settings.monitor import MonitorSettings
from ..settings.transforms import AnyStep, fields_read_by
from .step import Step
from .table import Layout


def build_steps(settings: MonitorSettings) -> tuple[Layout, list[Step]]:
    extras = len(fields_read_by(settings.transform))
    layout = Layout(len(settings.value_fields), len(settings.covariate), extras)
    steps: list[Step] = []
    extra_column = layout.first_covariate + layout.covariates
    for step in settings.transform:
        if step.type in ("ticks", "load") and layout.fields > 1:
            raise UserError(
                f"The {step.type} preset and step watch one value, and monitor "
                f"{settings.label!r} has {layout.fields}. Give each its own [[monitor]]."
            )
        steps += _build(step, layout, settings.timezone, extra_column)
        extra_column += len(step.fields_read)

    start = 0
    for built in steps:
        built.start = start
        start += built.words
        if settings.forecasts and built.unit:
            raise UserError(
                f"Monitor {settings.label!r} turns readings into {built.unit}s, so it has no "
                "forecast for a reading. Turn `forecasts` off, or remove that step."
            )
    return layout, steps


def _build(settings: AnyStep, layout: Layout, zone: str, extra_column: int) -> list[Step]:
    match settings.type:
        case "log" | "difference" | "returns":
            from .elementary import Difference, Log

            steps: list[Step] = [] if settings.type == "difference" else [Log(layout)]
            return steps if settings.type == "log" else [*steps, Difference(layout)]
        case "bars":
            from .bars import Bars

            return [Bars(settings, layout, zone, extra_column)]
        case "imbalance":
            from .bars import Imbalance

            return [Imbalance(settings, layout, zone, extra_column)]
        case "rate":
            from .rate import Rate

            return [Rate(settings, layout)]
        case "regression":
            from .regression import Regression

            return [Regression(settings, layout)]
        case "profile":
            from .profile import Profile

            return [Profile(settings, layout, zone)]
        case "ticks":
            from .ticks import Ticks

            return [Ticks(settings, layout)]
        case "load":
            from .load import Load

            return [Load(settings, layout, zone)]
