"""The whole settings file."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from .base import Section, one_or_many
from .file import FileSettings
from .kafka import KafkaSettings
from .monitor import MonitorSettings
from .observe import LogSettings, WebSettings
from .worker import WorkerSettings


class Settings(Section):
    kafka: KafkaSettings = KafkaSettings()
    worker: WorkerSettings = WorkerSettings()
    web: WebSettings = WebSettings()
    log: LogSettings = LogSettings()
    file: FileSettings = FileSettings()
    monitor: Annotated[tuple[MonitorSettings, ...], BeforeValidator(one_or_many)] = Field(
        (MonitorSettings(),), min_length=1
    )

    @model_validator(mode="after")
    def _check_monitors_differ(self) -> Self:
        seen = set()
        for monitor in self.monitor:
            if (monitor.topic, monitor.label) in seen:
                raise ValueError(
                    f"two monitors of one topic are both called {monitor.label!r}; "
                    "give each [[monitor]] its own name"
                )
            seen.add((monitor.topic, monitor.label))
        return self
