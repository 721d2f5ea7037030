"""The names that faust_bridge takes from Faust, mode and aiokafka, none of which they promise."""

import importlib
import inspect
import re
from pathlib import Path

import pytest
from aiokafka.consumer.fetcher import Fetcher
from confluent_kafka import Consumer

import shiftwatch
from shiftwatch.worker.writer import group_metadata

PACKAGE = Path(shiftwatch.__file__).parent
BRIDGE = PACKAGE / "worker" / "faust_bridge"
NAMES = {
    "aiokafka.consumer.consumer:AIOKafkaConsumer": "_coordinator _fetcher",
    "aiokafka.consumer.fetcher:Fetcher": "_create_fetch_waiter _notify _records _subscriptions "
    "_wait_consume_future error_future",
    "aiokafka.consumer.fetcher:FetchError": "check_raise",
    "aiokafka.consumer.fetcher:FetchResult": "_partition_records check_assignment",
    "aiokafka.consumer.fetcher:PartitionRecords": "_aborted_transactions _records "
    "_records_iterator next_fetch_offset",
    "aiokafka.consumer.group_coordinator:GroupCoordinator": "_coordination_task _send_req "
    "check_errors ensure_coordinator_known group_id member_id",
    "aiokafka.consumer.subscription_state:Assignment": "state_value",
    "aiokafka.consumer.subscription_state:TopicPartitionState": "consumed_to highwater lso "
    "timestamp",
    "aiokafka.record.default_records:_DefaultRecordBatchPy": "_buffer",
    "faust.app.base:App": "_new_transport on_rebalance_end",
    "faust.stores.rocksdb:Store": "_db_for_partition _dbs _open_for_partition offset_key "
    "partition_path",
    "faust.tables.manager:TableManager": "_update_channels on_partitions_revoked on_rebalance",
    "faust.tables.table:Table": "_new_store",
    "faust.transport.drivers.aiokafka:AIOKafkaConsumerThread": "_consumer _create_worker_consumer "
    "thread_loop Worker",
    "faust.transport.drivers.aiokafka:Consumer": "_new_consumer_thread _thread callback "
    "on_buffer_full RebalanceListener verify_event_path",
    "faust.transport.drivers.aiokafka:ConsumerRebalanceListener": "_thread",
}


@pytest.mark.parametrize("place", NAMES)
def test_name_is_still_where_the_bridge_looks_for_it(place):
    module, _, name = place.partition(":")
    kind = getattr(importlib.import_module(module), name)
    ancestors = [each for each in kind.__mro__ if re.match("faust|mode|aiokafka", each.__module__)]
    source = "".join(map(inspect.getsource, ancestors))
    for attribute in NAMES[place].split():
        assert hasattr(kind, attribute) or re.search(rf"self\.{attribute}\b[^=\n]*= ", source)


def test_fetcher_still_makes_its_batches_by_the_name_that_the_bridge_replaces():
    assert " = MemoryRecords(part_data[-1])" in inspect.getsource(Fetcher)


def test_every_private_name_that_the_bridge_borrows_is_listed():
    source = "".join(file.read_text() for file in BRIDGE.glob("*.py"))
    used = set(re.findall(r"\.(_[a-z]\w*)", source))
    own = set(re.findall(r"def (_[a-z]\w*)|self\.(_[a-z]\w*)(?::[^=\n]+)? = ", source))
    assert used - {"".join(name) for name in own} <= set(" ".join(NAMES.values()).split())


def test_only_the_bridge_imports_faust_or_the_insides_of_aiokafka():
    borrowing = re.compile(r"^\s*(from|import) (faust|mode|aiokafka(?!\.abc))\b", re.MULTILINE)
    borrowers = {file for file in PACKAGE.rglob("*.py") if borrowing.search(file.read_text())}
    assert {file.parent for file in borrowers} == {BRIDGE}


def test_group_metadata_is_spelled_as_librdkafka_spells_it():
    outsider = Consumer({"group.id": "grüppe", "log_level": 0})
    assert group_metadata("grüppe", -1, "") == outsider.consumer_group_metadata()
    outsider.close()
