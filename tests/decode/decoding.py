"""Running the decoder on a few records, with results that compare with ==."""

import math
from typing import NamedTuple

import numpy as np
import orjson

from shiftwatch.decode.decoder import Decoder
from shiftwatch.settings.kafka import KafkaSettings
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.times import format_time

STAMP_MS = 1_700_000_000_000


class Reading(NamedTuple):
    key: bytes
    time: str | None
    values: tuple
    fold: float = 0.0


def decoder(registry=None, **monitor):
    url = registry and registry.url
    return Decoder(MonitorSettings(**monitor), KafkaSettings(registry={"url": url}))


def run(decoder, payloads, keys=None, stamp_ms=STAMP_MS):
    """What is not bytes or None is sent as JSON. Offsets start at 100."""
    encoded = [each if isinstance(each, bytes | None) else orjson.dumps(each) for each in payloads]
    count = len(encoded)
    keys = [b"k"] * count if keys is None else keys
    return decoder.decode(keys, encoded, np.arange(count) + 100, np.full(count, stamp_ms))


def fates(decoder, payloads, keys=None, stamp_ms=STAMP_MS):
    """For each record, its Reject, or its readings; one that `where` turned down is its key."""
    columns, records, rejects, _ = run(decoder, payloads, keys, stamp_ms)
    places = list(range(len(payloads))) if records is None else records.tolist()
    assert columns.positions.tolist() == [place + 100 for place in places]
    assert len(columns.keys) == len(columns.times) == len(columns.values) == len(places)
    results = [[] for _ in payloads]
    for row, place in enumerate(places):
        if columns.filtered is not None and columns.filtered[row]:
            results[place].append(columns.keys[row])
            continue
        values = tuple(None if math.isnan(value) else value for value in columns.values[row])
        fold = 0.0 if columns.folds is None else columns.folds[row]
        time = format_time(columns.times[row])
        results[place].append(Reading(columns.keys[row], time, values, fold))
    for reject in rejects:
        assert results[reject.record] == [], "a rejected record gave readings"
        results[reject.record] = reject._replace(record=0)
    return results


def reading(payload, registry=None, **monitor):
    ((only,),) = fates(decoder(registry, **monitor), [payload])
    return only


def rejection(payload, registry=None, **monitor):
    (only,) = run(decoder(registry, **monitor), [payload]).rejects
    return only


def values_of(decoder, payloads):
    """Each record's first values, or the reason it was rejected."""
    return [
        [each.values[0] for each in fate] if isinstance(fate, list) else fate.reason
        for fate in fates(decoder, payloads)
    ]
