"""The adaptive recursion, bound to its settings."""

import math
from typing import Final

import numpy as np

from ..._arrays import Floats
from ..._engine import Batch
from .._settings import Settings, families_of
from . import cube_root
from .state import LANES, Plan, state_words
from .walk import walk

THRESHOLD: Final = 12.0  # nats
CALM: Final = 4.0
GATE: Final = 5.0  # sd
_SPARE_VALUES: Final = 10  # kept beyond the confirmation, for changes that take longer to tell


class AdaptiveMethod:
    def __init__(self, settings: Settings, fields: int) -> None:
        families = families_of(settings, fields)
        self.positive = [field for field, family in enumerate(families) if family != "gaussian"]
        if self.positive and settings.known_sd:
            raise ValueError(
                f"known_sd is {settings.known_sd!r}, but not every field is gaussian; "
                "leave it out or set method to published"
            )
        # Any one field can raise the alarm, so each must clear a higher bar.
        multiplicity = math.log(fields)
        self.plan = Plan(
            fields=fields,
            blocks=math.ceil(settings.run_lengths / LANES),
            window=max(16, 1 << (settings.confirmation + _SPARE_VALUES - 1).bit_length()),
            confirmation=settings.confirmation,
            threshold=THRESHOLD * settings.sensitivity**-0.4 + multiplicity,
            calm=CALM + multiplicity,
            gate=GATE * settings.sensitivity**-0.15,
            known_sd=float(settings.known_sd or 0.0),
        )
        self.state_words = state_words(self.plan)
        self.warm_up = self.plan.window
        self.outlier_lag = self.plan.window - 1

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        values = cube_root.apply(batch.values, self.positive) if self.positive else batch.values
        scratch = np.empty(self.plan.blocks * LANES)
        end, found = walk(
            states, batch.slots, batch.stamps, values, start, findings, trace, self.plan, scratch
        )
        if self.positive:
            cube_root.undo(findings[:found], trace[start:end], self.positive)
        return end, found
