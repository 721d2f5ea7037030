"""One worker against two, on a backlog that appears once they have shared out the partitions."""

import json
import time
from contextlib import ExitStack
from itertools import islice
from urllib.request import urlopen

import psutil

from benchmarks.scoring import Figure, print_table
from shiftwatch.kafka.local_broker import free_ports

from .arena import Arena, as_json, readings, spread

_RECORDS = 4_000_000
_SETTLE_SECONDS = 12


def one_against_two(arena: Arena, rounds: int) -> list[Figure]:
    results = {1: [], 2: []}
    for _ in range(rounds):
        for workers, runs in results.items():
            runs.append(_work_off(arena, workers))
    rows = [
        (workers, *(spread([run[column] for run in runs]) for column in (0, 1)))
        for workers, runs in results.items()
    ]
    header = ("Workers", "Million events a second", "CPU µs per event")
    print_table(f"Workers, sharing {psutil.cpu_count()} cores with the broker", header, rows)
    return []


def _work_off(arena: Arena, workers: int) -> tuple[float, float]:
    topic = arena.new_topic()
    # An open transaction hides the backlog from the workers until it is whole.
    producer = arena.producer(**{"transactional.id": topic, "transaction.timeout.ms": 600_000})
    with ExitStack() as stack:
        ports, contenders = free_ports(workers), []
        for port in ports:
            running = arena.running(
                "ours", topic, 2 * _RECORDS, f"app-{topic}", **{"web.port": port}
            )
            contenders.append(stack.enter_context(running))
        producer.init_transactions()
        producer.begin_transaction()
        for number, (key, value) in enumerate(islice(readings(1000), _RECORDS)):
            producer.produce(topic, as_json(10**12 + number, value), key)
            if number % 100_000 == 0:
                producer.flush()
        time.sleep(_SETTLE_SECONDS)
        producer.commit_transaction()
        cpu, start = sum(each.cpu_seconds() for each in contenders), time.monotonic()
        while sum(map(_records_read, ports)) < _RECORDS:
            time.sleep(0.1)
        seconds = time.monotonic() - start
        return _RECORDS / seconds / 1e6, 1e6 * (
            sum(each.cpu_seconds() for each in contenders) - cpu
        ) / _RECORDS


def _records_read(port: int) -> int:
    with urlopen(f"http://127.0.0.1:{port}/data/overview") as response:
        return json.load(response)["monitors"][0]["records"]
