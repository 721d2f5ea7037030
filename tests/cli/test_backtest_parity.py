"""Real files, replayed into Apache Kafka, give the events that `detect` gives."""

import csv
import json

import pytest

from tests.commands import events_from, running_worker, shiftwatch
from tests.event_schemas import checked

TRADES = ["--value", "Price", "--time", "Time", "--where", "Type=4,5"]
GRID = ["--value", "Netzlast [MWh] Originalauflösungen", "--time", "Datum von"]
FEEDS = {
    "well log": ("papers/well.txt", []),
    "trades": ("ticks/amzn-lobster-messages.csv", TRADES),
    "ticks preset": ("ticks/amzn-lobster-messages.csv", [*TRADES, "--preset", "ticks"]),
    "load preset": (
        "load/smard-germany-2024.csv",
        [*GRID, "--preset", "load", "--timezone", "Europe/Berlin"],
    ),
    "hourly load": (
        "load/post-covid-hourly.csv",
        ["--value", "Load (kW)", "--time", "Time", "--preset", "load"],
    ),
}


def with_a_jump_and_a_bad_print(path, folder):
    """The preset finds nothing in the untouched day, which would make agreement trivial."""
    with path.open() as stream:
        header, *rows = csv.reader(stream)
    trades = [row for row in rows if row[1] in ("4", "5")]
    for row in (trades[3000], *trades[8000:]):
        row[4] = str(int(row[4]) + 25_000)
    with (folder / path.name).open("w") as stream:
        csv.writer(stream).writerows([header, *rows])
    return folder / path.name


def comparable(events, *, timed):
    """Without what names the topic, and without times if they were the records' own."""
    left_out = {"id", "source"} | (set() if timed else {"time", "detected_time"})
    kept = [{name: event[name] for name in event.keys() - left_out} for event in events]
    return sorted(kept, key=lambda event: (event["index"], event["type"]))


@pytest.mark.parametrize("feed", FEEDS)
def test_worker_restarted_midway_without_its_state_agrees_with_detect(
    feed, data, broker, app_id, tmp_path
):
    name, flags = FEEDS[feed]
    path = with_a_jump_and_a_bad_print(data / name, tmp_path) if "ticks" in feed else data / name
    expected = events_from("detect", path, *flags)
    staging, topic = broker.new_topic(1), broker.new_topic(2)
    shiftwatch("replay", path, "--broker", broker.address, "--topic", staging)
    records = [
        (message.key(), message.value(), {"partition": 1}) for message in broker.read(staging)
    ]
    target = ["--broker", broker.address, "--app-id", app_id]

    middle = len(records) // 2
    for life, part in (("first", records[:middle]), ("second", records[middle:])):
        broker.produce(topic, part)
        with running_worker(tmp_path / life, *target, "--topic", topic, *flags) as worker:
            worker.wait_for_records(len(part))
            worker.stop()

    lines = shiftwatch("tail", *target, "--to-end", "--dead-letters").stdout.splitlines()
    found = checked(list(map(json.loads, lines)))
    assert {event["type"] for event in expected} == {"changepoint", "outlier"}
    assert comparable(found, timed=bool(flags)) == comparable(expected, timed=bool(flags))
