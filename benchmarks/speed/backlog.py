"""CPU per event while working off a backlog."""

import io
import json
import struct

import fastavro
import numpy as np

from benchmarks.scoring import Figure, print_table
from tests.decode.registry_server import RegistryServer

from .arena import Arena, Encoder, as_json, readings, spread

_KEYS = 1000
_RECORDS = 3_000_000
_QUIX_RECORDS = 600_000  # several of its commits
_FAUST_RECORDS = 20_000
_AVRO = {
    "type": "record",
    "name": "Reading",
    "fields": [{"name": "time", "type": "long"}, {"name": "value", "type": "double"}],
}


def against_peers(arena: Arena, rounds: int) -> list[Figure]:
    with RegistryServer() as registry:
        avro = _avro_encoder(registry.add("readings-value", {"schema": json.dumps(_AVRO)}))
        large = arena.backlog(_RECORDS, readings(_KEYS))
        small = arena.backlog(_RECORDS, readings(_KEYS), batch=10)
        in_avro = arena.backlog(_RECORDS, readings(_KEYS), encode=avro)
        prices = arena.backlog(_RECORDS, readings(_KEYS, prices=True))
        entries = {
            "Floor": ("floor", large, _RECORDS, {}),
            "Shiftwatch": ("ours", large, _RECORDS, {}),
            "Quix Streams": ("quix", large, _QUIX_RECORDS, {}),
            "Stock Faust": ("stock_faust", large, _FAUST_RECORDS, {}),
            "Floor, batches of 10": ("floor", small, _RECORDS, {}),
            "Shiftwatch, batches of 10": ("ours", small, _RECORDS, {}),
            "Shiftwatch, Avro": ("ours", in_avro, _RECORDS, {"registry.url": registry.url}),
            "Shiftwatch, ticks preset": ("ours", prices, _RECORDS, {"preset": "ticks"}),
        }
        # Rounds interleave the contenders, so that a slow spell of the machine hits them alike.
        results = [
            {label: arena.run(*job, **settings) for label, (*job, settings) in entries.items()}
            for _ in range(rounds)
        ]
    cost = {label: np.array([each[label]["microseconds"] for each in results]) for label in entries}
    print_table(
        f"Backlog, {_KEYS:,} keys: median (range) of {rounds} rounds",
        ("Contender", "CPU µs per event", "Ratio to the floor"),
        [
            (label, spread(list(each)), spread(list(each / cost["Floor"])))
            for label, each in cost.items()
        ],
    )

    def ratio(first: str, second: str) -> float:
        return float(np.median(cost[first] / cost[second]))

    small_ratio = ratio("Shiftwatch, batches of 10", "Floor, batches of 10")
    return [
        Figure("Backlog CPU / floor", ratio("Shiftwatch", "Floor"), at_most=3),
        Figure("Backlog CPU / floor, batches of 10", small_ratio, at_most=3),
        Figure("Backlog CPU / Quix Streams", ratio("Shiftwatch", "Quix Streams"), at_most=0.2),
    ]


def with_many_keys(arena: Arena, rounds: int) -> list[Figure]:
    records = 10_000_000  # a hundred for each of the many keys, which takes them past warm-up
    topics = {keys: arena.backlog(records, readings(keys)) for keys in (_KEYS, 100_000)}
    results = [
        {keys: arena.run("ours", topics[keys], records) for keys in topics} for _ in range(rounds)
    ]
    input_bytes = records * (len(next(readings(1))[0]) + len(as_json(10**12, 100.123)))
    print_table(
        f"Keys, {records:,} records",
        ("Keys", "CPU µs per event", "Changelog bytes per input byte, before compression"),
        [
            (
                keys,
                spread([each[keys]["microseconds"] for each in results]),
                spread([each[keys]["changelog_bytes"] / input_bytes for each in results]),
            )
            for keys in topics
        ],
    )
    ratios = [each[100_000]["microseconds"] / each[_KEYS]["microseconds"] for each in results]
    return [Figure("CPU at 100,000 keys / at 1,000", float(np.median(ratios)), at_most=3)]


def over_a_long_run(arena: Arena, rounds: int) -> list[Figure]:
    records = 50_000_000
    topic = arena.backlog(records, readings(_KEYS))
    usual = arena.run("ours", topic, records)["resident"]
    # RocksDB's write buffers take most of a run to fill, which looks like a leak. Here they fill
    # at once, so any growth is real.
    filled = arena.run("ours", topic, records, checkpoint_interval=0.5)["resident"]
    rows = [
        ((tenth + 1) * records // 10, first >> 20, second >> 20)
        for tenth, (first, second) in enumerate(zip(usual, filled, strict=True))
    ]
    print_table("Resident MiB, one run each", ("Records", "Defaults", "Buffers filled"), rows)
    return [
        Figure("Memory at 45 million / at 10 million", usual[-1] / usual[1]),
        Figure("The same, with write buffers filled", filled[-1] / filled[1], at_most=1.1),
    ]


def _avro_encoder(schema_id: int) -> Encoder:
    schema = fastavro.parse_schema(_AVRO)

    def encode(time: int, value: float) -> bytes:
        buffer = io.BytesIO()
        buffer.write(struct.pack(">bI", 0, schema_id))
        fastavro.schemaless_writer(buffer, schema, {"time": time, "value": value})
        return buffer.getvalue()

    return encode
