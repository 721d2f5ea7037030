"""The part of `shiftwatch check` that puts real records through the decoder and the monitor."""

import dataclasses
import shlex
from collections import Counter
from functools import cache, partial

import numpy as np
from confluent_kafka import Message

from ..columns import NO_KEY
from ..decode.decoder import Decoded, Decoder
from ..decode.errors import Reason, quote
from ..decode.survey import Survey
from ..files.names import find_name
from ..monitor.backtest import Backtest
from ..settings.kafka import KafkaSettings
from ..settings.mistakes import nearest
from ..settings.monitor import MonitorSettings
from ..text import counted
from ..times import SECOND, format_time
from .checklist import Checklist

# A larger share of rejected, late or outlying records points to the settings.
_TOLERATED_SHARE = 0.1
_MOST_LISTED = 15
_YEAR_1980 = 315_532_800 * SECOND


def check_sample(
    monitor: MonitorSettings, kafka: KafkaSettings, messages: list[Message], checklist: Checklist
) -> None:
    if not messages:
        checklist.warning(f"{monitor.topic} is empty, so {monitor.label} could not be tried.")
        return
    sample = _Sample(monitor, kafka, messages, checklist)
    sample.report_rejects()
    if len(sample.decoded.columns):
        sample.report_keys()
        sample.report_times()
        sample.report_rows()
        sample.run_monitor()
    elif not sample.decoded.rejects:
        checklist.warning(f"The latest records of {monitor.topic} hold no readings.")


class _Sample:
    def __init__(
        self,
        monitor: MonitorSettings,
        kafka: KafkaSettings,
        messages: list[Message],
        checklist: Checklist,
    ) -> None:
        self._monitor = monitor
        self._messages = messages
        self._checklist = checklist
        self._decoder = Decoder(monitor, kafka)
        payloads = [message.value() for message in messages]
        self._survey = cache(partial(Survey, monitor, kafka, payloads))
        # Offsets of different partitions do not compare, so places in the sample stand in for them.
        self.decoded: Decoded = self._decoder.decode(
            [message.key() for message in messages],
            payloads,
            np.arange(len(messages)),
            np.array([message.timestamp()[1] for message in messages], np.int64),
        )
        self._partitions = [messages[place].partition() for place in self.decoded.columns.positions]

    def report_rejects(self) -> None:
        rejects = self.decoded.rejects
        is_serious = len(rejects) > _TOLERATED_SHARE * len(self._messages)
        report = self._checklist.problem if is_serious else self._checklist.warning
        for reason, count in Counter(reject.reason for reject in rejects).most_common():
            first = next(reject for reject in rejects if reject.reason == reason)
            message = self._messages[first.record]
            advice = self._advice(reason, first.detail)
            if reason == Reason.MALFORMED and (payload := message.value()):
                advice = f"It holds {quote(payload).removeprefix('b')}."
            report(
                f"{count:,} of the latest {counted(len(self._messages), 'record')} would be dead "
                f"letters ({reason}). At partition {message.partition()}, offset "
                f"{message.offset()}: {first.detail}. {advice}".strip()
            )

    def report_keys(self) -> None:
        if self._monitor.key:
            return
        homes = set(zip(self.decoded.columns.keys, self._partitions, strict=True))
        spread = Counter(key for key, _ in homes)
        if spread.pop(NO_KEY, 0) > 1:
            self._checklist.warning(
                "Records without a key form one series per partition. If a field tells the series "
                "apart, name it with --key."
            )
        if scattered := [key for key, count in spread.items() if count > 1]:
            self._checklist.warning(
                f"The key {self._decoder.key_label(scattered[0])!r} is in several partitions, and "
                "would be a separate series in each. Name the field that holds it with --key."
            )

    def report_times(self) -> None:
        times = self.decoded.columns.times
        if self._monitor.time is None:
            if fields := self._survey().time_fields():
                self._checklist.ok(
                    f"Times are the records' timestamps; --time could name {_listed(fields)}."
                )
        elif (known := times[~np.isnan(times)]).size and known.max() < _YEAR_1980:
            self._checklist.warning(
                f"The latest time reads as {format_time(known.max())}. Check --time and time_unit."
            )

    def report_rows(self) -> None:
        if self._monitor.value or self.decoded.records is None:
            return
        times, numbers = self._survey().time_fields(), self._survey().numeric_fields()
        if times and numbers and all(field.startswith("[") for field in (times[0], numbers[0])):
            self._checklist.problem(
                "Every item of an array is taken as a reading, yet one looks like a time. To read "
                f"the array as one row, add --time '{times[0]}' --value '{numbers[0]}'."
            )

    def run_monitor(self) -> None:
        columns, monitor = self.decoded.columns, self._monitor
        if not monitor.key:
            places = zip(self._partitions, columns.keys, strict=True)
            columns = dataclasses.replace(columns, keys=[b"%d/%b" % place for place in places])
        backtest = Backtest(monitor)
        found = Counter(event.body["type"] for event in backtest.process(columns).events)
        tally = backtest.monitor.tally
        if tally["filtered"] == len(columns):
            self._checklist.problem(
                f"`where` turns down all {counted(len(columns), 'reading')}. "
                f"The records have the fields {_listed(self._survey().fields())}."
            )
        elif not tally["used"]:
            self._checklist.problem(
                f"No reading has a value in {', '.join(monitor.numeric_fields)}. {self._numbers()}"
            )
        else:
            self._checklist.ok(
                f"{monitor.label}: {counted(tally['used'], 'reading')} of "
                f"{counted(len(backtest.states), 'key')} gave "
                f"{counted(found['changepoint'], 'changepoint')} and "
                f"{counted(found['outlier'], 'outlier')}{_left_out(tally, self.decoded)}."
            )
        if found["outlier"] > _TOLERATED_SHARE * len(columns):
            self._checklist.warning(
                "So many outliers suggest that several series are mixed. Check --value, --key and "
                "--where."
            )
        if tally["late"] > _TOLERATED_SHARE * len(columns):
            self._checklist.warning(
                f"{tally['late']:,} readings are older than the one before them. If several series "
                "share a key, tell them apart with --key."
            )

    def _advice(self, reason: str, detail: str) -> str:
        if reason not in (Reason.MISSING_FIELD, Reason.NOT_A_NUMBER, Reason.BAD_TIME):
            return ""
        survey, monitor, columns = self._survey(), self._monitor, self.decoded.columns
        wanted = slice(None) if columns.filtered is None else ~columns.filtered
        rejected = {reject.record for reject in self.decoded.rejects if reject.reason == reason}
        usable = set(columns.positions[wanted].tolist())
        if len(rejected) > 1 and (condition := survey.separating_condition(usable, rejected)):
            return f"To skip other types of message, add --where {shlex.quote(condition)}."
        if usable:
            return ""
        fields = (*monitor.numeric_fields, *monitor.key, monitor.time or "")
        field = next((field for field in fields if repr(field) in detail), "")
        guess = _likely_meant(field, survey.fields()) if reason == Reason.MISSING_FIELD else ""
        if field == monitor.time:
            return f"{guess}Fields with times: {_listed(survey.time_fields())}."
        if field in monitor.key:
            return f"{guess}Fields: {_listed(survey.fields())}."
        return guess + self._numbers()

    def _numbers(self) -> str:
        survey = self._survey()
        advice = f"Numeric fields: {_listed(survey.numeric_fields())}."
        if survey.arrays and not self._monitor.decode.readings:
            setting = shlex.quote(f"decode.readings={next(iter(survey.arrays))}")
            advice += f" To read every item of the array, add --set {setting}."
        return advice


def _likely_meant(field: str, fields: list[str]) -> str:
    if alike := find_name(field, fields):
        return f"Did you mean {alike}? On a topic, names must match exactly. "
    return nearest(field, fields)


def _left_out(tally: Counter[str], decoded: Decoded) -> str:
    counts = {
        "left out by `where`": tally["filtered"],
        "with a missing value": tally["missing"],
        "tombstones": decoded.tombstones,
    }
    return "".join(f"; {count:,} {remark}" for remark, count in counts.items() if count)


def _listed(fields: list[str]) -> str:
    more = f" and {len(fields) - _MOST_LISTED} more" if len(fields) > _MOST_LISTED else ""
    return ", ".join(field[:80] for field in fields[:_MOST_LISTED]) + more or "none"
