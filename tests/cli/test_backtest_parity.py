"""Real files, replayed into Apache Kafka, give the events that `detect` gives."""

import json

import pytest

from tests.commands import events_from, running_worker, shiftwatch
from tests.event_schemas import checked

AMZN, SMARD = "ticks/amzn-lobster-messages.csv", "load/smard-germany-2024.csv"
TRADES = ["--value", "Price", "--time", "Time", "--where", "Type=4,5"]
GRID = ["--value", "Netzlast [MWh] Originalauflösungen", "--time", "Datum von"]


def trade_faults(rows):
    trades = [row for row in rows if row[1] in ("4", "5")]
    for row in (trades[3000], *trades[8000:]):
        row[4] = str(int(row[4]) + 25_000)


def meter_faults(rows):
    """A spike, and an outage that spans the restart."""
    rows[9000][2] = "25.000,00"
    for row in rows[len(rows) // 2 - 2 : len(rows) // 2 + 20]:
        row[2] = "0,00"


# The presets find nothing in these two files untouched, which would make agreement trivial.
FEEDS = {
    "well log": ("papers/well.txt", [], None),
    "trades": (AMZN, TRADES, None),
    "ticks preset": (AMZN, [*TRADES, "--preset", "ticks"], trade_faults),
    "load preset": (
        SMARD,
        [*GRID, "--preset", "load", "--timezone", "Europe/Berlin"],
        meter_faults,
    ),
    "hourly load": (
        "load/post-covid-hourly.csv",
        ["--value", "Load (kW)", "--time", "Time", "--preset", "load"],
        None,
    ),
}


def planted(path, plant, folder):
    header, *lines = path.read_text("utf-8").splitlines()
    separator = ";" if ";" in header else ","
    rows = [line.split(separator) for line in lines]
    plant(rows)
    (folder / path.name).write_text("\n".join([header, *map(separator.join, rows)]), "utf-8")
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
    name, flags, plant = FEEDS[feed]
    path = planted(data / name, plant, tmp_path) if plant else data / name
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
    assert len(expected) >= 2
    assert comparable(found, timed=bool(flags)) == comparable(expected, timed=bool(flags))
