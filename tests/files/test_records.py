"""What `replay` sends must decode to what `detect` reads."""

import numpy as np
import orjson
import pytest

from shiftwatch.decode.decoder import Decoder
from shiftwatch.files.source import open_source
from shiftwatch.settings.file import FileSettings
from shiftwatch.settings.kafka import KafkaSettings
from shiftwatch.settings.monitor import MonitorSettings
from tests.files.reading import lines, read_path
from tests.files.test_json import MIXED
from tests.files.test_ordering import AUTUMN, BERLIN, SPRING, night, table
from tests.files.test_resavings import NOTICED, SILENT


def records_of(path, needs_value=True, spellings=(), **monitor):
    settings = MonitorSettings(**monitor)
    with open_source(path, settings, FileSettings(), print, needs_value=needs_value) as source:
        return list(source.records(spellings))


def assert_decoded_alike(path, **monitor):
    direct = read_path(path, **monitor)
    keys, payloads = map(list, zip(*records_of(path, **monitor), strict=True))
    offsets = np.arange(len(keys))
    decoder = Decoder(direct.monitor, KafkaSettings())
    decoded = decoder.decode(keys, payloads, offsets, np.full(len(keys), -1))
    columns = decoded.columns
    assert decoded.rejects == []
    assert columns.folds is None
    assert [key.decode() for key in columns.keys] == direct.keys
    np.testing.assert_array_equal(columns.positions, direct.joined("positions"))
    used = np.ones(len(columns), bool)
    if monitor.get("where"):
        np.testing.assert_array_equal(columns.filtered, direct.joined("filtered"))
        used = ~columns.filtered
    for field in ("times", "values"):
        np.testing.assert_array_equal(getattr(columns, field)[used], direct.joined(field)[used])
    return direct


@pytest.mark.parametrize("name", [*SILENT, *NOTICED])
def test_resaved_table_decodes_alike(read, name):
    path = read.write(SILENT[name] if name in SILENT else NOTICED[name][0])
    assert_decoded_alike(path, key="Site", value="Load", where="load>900", timezone=BERLIN)


@pytest.mark.parametrize("rows", [night(AUTUMN, 60)[::-1], night(SPRING, zone="UTC")])
def test_clock_changes_decode_alike(read, rows):
    assert_decoded_alike(read.write(table(rows)), timezone=BERLIN)


@pytest.mark.parametrize("where", ["type=trade", "TYPE=trade", "data.T>5"])
def test_mixed_messages_decode_alike(read, where):
    assert_decoded_alike(
        read.write(MIXED), value="data.p", time="data.T", key="data.s", where=where
    )


def test_every_column_is_normalised_though_no_value_is_named(read):
    content = lines(
        "Datum von;Datum bis;Last;Preis;PLZ;Ort",
        "31.01.2024 00:00;31.01.2024 00:15;1.200,5;7;01067; Dresden",
        "31.01.2024 00:15;31.01.2024 00:30;n/a;8;80331;",
    )
    records = records_of(read.write(content), needs_value=False, timezone=BERLIN)
    assert [list(orjson.loads(payload).values()) for _, payload in records] == [
        ["2024-01-31T00:00:00", "2024-01-31T00:15:00", 1200.5, 7, "01067", "Dresden"],
        ["2024-01-31T00:15:00", "2024-01-31T00:30:00", None, 8, 80331, None],
    ]


def field_of(records, name):
    return [orjson.loads(payload)[name] for _, payload in records]


@pytest.mark.parametrize("where", ["load!=0", "load!=off"])
def test_value_that_a_condition_names_is_still_sent_as_a_number(read, where):
    content = lines("site;load", "a;1.200", "a;0", "a;n/a", "a;2,5")
    assert_decoded_alike(read.write(content), value="load", where=where)


def test_date_holds_its_clock_as_it_does_for_detect(read):
    path = read.write(lines("Date;Time;load", "31.01.2024;09:30;1", "31.01.2024;09:45;5"))
    times = field_of(records_of(path, needs_value=False), "Date")
    assert [f"{time}Z" for time in times] == read_path(path, time="Date").times


@pytest.mark.parametrize(
    "content",
    [
        lines("type;load;Max Volts", "a;1,5;230", "b;2,5;231"),
        lines(
            '{"type": "a", "load": 1.5, "Max Volts": 230}',
            '{"type": "b", "load": 2.5, "Max Volts": 231}',
        ),
    ],
)
def test_other_monitors_get_their_rows_and_their_spellings(read, content):
    records = records_of(read.write(content), spellings=["max_volts"], value="load", where="type=a")
    assert field_of(records, "load") == [1.5, 2.5]
    assert field_of(records, "max_volts") == [230, 231]
