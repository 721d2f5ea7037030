"""A monitor's transforms and detector, as one step from readings to findings."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from shiftwatch_detectors import _findings as column
from shiftwatch_detectors._arrays import Floats
from shiftwatch_detectors._engine import Batch, Engine

from ..errors import UserError
from ..settings.monitor import MonitorSettings
from .building import build_steps
from .recall import Recall
from .step import INTERVAL_SDS, NO_FORECASTS, Output, field_groups, more
from .table import FOUND, ROW, SLOT, UNUSABLE

_ROWS_AT_ONCE = 8192


class Chain:
    """Holds no state. A key's is one row of `state_words`, all zero when new, and the engine's.

    Batches given to a chain have finite numbers only. Their `covariates` are the monitor's
    covariates followed by `fields_read_by(settings.transform)`. `tally["unusable"]` counts the
    readings that a step could not take.
    """

    state_version = 1

    def __init__(
        self, settings: MonitorSettings, make_engine: Callable[[int, int], Engine]
    ) -> None:
        self._settings = settings
        self._layout, self._steps = build_steps(settings)
        used = any(step.uses_covariates for step in self._steps)
        self.engine = make_engine(self._layout.fields, 0 if used else self._layout.covariates)
        self.tally: Counter[str] = Counter()
        self.needs_times = any(step.needs_times for step in self._steps)

        # Findings pass back through the steps as far as the last one that changed the units.
        changed = [place for place, step in enumerate(self._steps) if not step.keeps_units]
        self._way_back = self._steps[max(changed, default=-1) + 1 :][::-1]
        self._judged = any(step.judges_readings for step in self._steps)
        self._most_findings = sum(step.most_findings_per_row for step in self._steps)
        undone = any(step.can_be_undone for step in self._way_back)
        self._recall = Recall(
            self._layout, sum(step.words for step in self._steps), self.engine.outlier_lag, undone
        )
        self.state_words = self._recall.start + self._recall.words if self._steps else 0

    def run(
        self, states: Floats, engine_states: Floats, batch: Batch, forecasts: Floats | None = None
    ) -> Floats:
        """Return findings in the user's units and in row order, ROW being a row of `batch`.

        `forecasts`, shaped (rows, fields, 3) and full of NaN, receives what was expected of each
        reading before it was seen: the centre, and the low and high ends of a 95% interval.
        """
        if not self._steps:
            return self._detect(engine_states, batch, forecasts)
        self._check_times(batch)
        parts = [column.empty_findings(0, self._layout.fields)]
        for start in range(0, len(batch.slots), _ROWS_AT_ONCE):
            table, own, unusable = self._forward(states, batch, start, forecasts)
            self.tally["unusable"] += unusable
            parts.append(own)
            if len(table):
                parts.append(self._detect_and_restore(states, engine_states, table, forecasts))
        findings = np.concatenate(parts)
        return findings[np.argsort(findings[:, column.ROW], kind="stable")]

    def deliver(self, batch: Batch) -> Batch:
        """What the detector would be given of these readings, every key starting afresh."""
        if not self._steps:
            return batch
        self._check_times(batch)
        states = np.zeros((batch.slots.max(initial=0) + 1, self.state_words))
        starts = range(0, max(len(batch.slots), 1), _ROWS_AT_ONCE)
        tables = [self._forward(states, batch, start, None)[0] for start in starts]
        return self._layout.batch(np.concatenate(tables), self.engine.covariates)

    def warm_up(self, state: Floats, readings: int) -> tuple[float, str]:
        """How far a key with this many readings has warmed up (0 to 1), and what remains."""
        stages = [stage for step in self._steps if (stage := step.warm_up(state[step.start :]))]
        if not self._judged:
            delivered = self._recall.delivered(state) if self._steps else readings
            remaining = max(self.engine.warm_up - delivered, 0)
            unit = next((step.unit for step in self._steps[::-1] if step.unit), "value")
            stages.append((1 - remaining / max(self.engine.warm_up, 1), more(remaining, unit)))
        waits = [text for progress, text in stages if progress < 1]
        return float(np.mean([progress for progress, _ in stages])), ", then ".join(waits)

    def _check_times(self, batch: Batch) -> None:
        """A topic's records have timestamps, and a rare one without must not stop the worker."""
        settings = self._settings
        untimed = self.needs_times and settings.time is None and settings.topic is None
        if untimed and len(batch.slots) and np.isnan(batch.stamps[:, 1]).all():
            raise UserError(
                f"Monitor {settings.label!r} has no times, and its preset or transforms work by "
                "the clock. Name the time of each reading with --time."
            )

    def _forward(
        self, states: Floats, batch: Batch, start: int, forecasts: Floats | None
    ) -> tuple[Floats, Floats, int]:
        """The detector's rows, the steps' own findings, and the count of unusable readings."""
        table = self._layout.tabulate(batch, start, min(start + _ROWS_AT_ONCE, len(batch.slots)))
        output = Output(
            column.empty_findings(len(table) * self._most_findings, self._layout.fields),
            np.zeros(2, np.int64),
            NO_FORECASTS if forecasts is None else forecasts,
        )
        for step in self._steps:
            table = table[: step.forward(states, table, output)]
        return table, output.findings[: output.counts[FOUND]].copy(), int(output.counts[UNUSABLE])

    def _detect(self, engine_states: Floats, batch: Batch, forecasts: Floats | None) -> Floats:
        if forecasts is None:
            return self.engine.run(engine_states, batch)
        names = self.engine.trace_names
        trace = np.full((len(batch.slots), len(names)), np.nan)
        findings = self.engine.run(engine_states, batch, trace)
        for field in range(self.engine.fields):
            suffix = f"_{field}" if field else ""
            if f"expected{suffix}" in names:
                centre = trace[:, [names.index(f"expected{suffix}")]]
                sd = trace[:, [names.index(f"sd{suffix}")]]
                forecasts[:, field] = centre + sd * [0, -INTERVAL_SDS, INTERVAL_SDS]
        return findings

    def _detect_and_restore(
        self, states: Floats, engine_states: Floats, table: Floats, forecasts: Floats | None
    ) -> Floats:
        batch = self._layout.batch(table, self.engine.covariates)
        wanted = forecasts is not None and not self._judged
        expected = np.full((*batch.values.shape, 3), np.nan) if wanted else None
        findings = self._detect(engine_states, batch, expected)
        rows = self._recall.rows_of(states, table, findings)
        with np.errstate(all="ignore"):
            accepted = [self._restore(states, *pair) for pair in zip(findings, rows, strict=True)]
            if forecasts is not None and expected is not None:
                ends = np.moveaxis(expected, 2, 0)
                for step in self._way_back:
                    ends = step.restore(ends, table)
                forecasts[table[:, ROW].astype(np.int64)] = np.moveaxis(ends, 0, 2)
        return findings[np.array(accepted, np.bool_)]

    def _restore(self, states: Floats, finding: Floats, row: Floats) -> bool:
        """Restate a finding of the detector in the user's units, and say whether to report it."""
        finding[column.ROW] = row[ROW]
        state = states[int(row[SLOT])]
        groups = field_groups(finding)
        is_outlier = finding[column.KIND] == column.OUTLIER
        for step in self._way_back:
            if not step.accepts(state[step.start : step.start + step.words], finding, row):
                return False
            if is_outlier:
                for figure in (column.VALUE, column.EXPECTED):
                    groups[:, figure] = step.restore(groups[:, figure], row)
            else:
                step.restore_changepoint(finding, row)
        if is_outlier and self._recall.remembers:
            groups[:, column.VALUE] = row[self._layout.first_reading :][: len(groups)]
        return True
