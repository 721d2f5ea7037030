"""The parts of the worker that need no broker."""

import math
import struct
from itertools import chain
from types import SimpleNamespace

import numpy as np
import pytest
from confluent_kafka import Producer
from hypothesis import given
from hypothesis import strategies as some

from shiftwatch.errors import UserError
from shiftwatch.settings.kafka import check_topic_name
from shiftwatch.settings.root import Settings
from shiftwatch.worker import packs
from shiftwatch.worker.checkpoints import Checkpoints
from shiftwatch.worker.progress import Cursor, Progress, row_prefix, split_row_key
from shiftwatch.worker.replica import Replica
from shiftwatch.worker.shard import ReadClock
from shiftwatch.worker.sources import by_key_source, input_source
from shiftwatch.worker.state_directory import StateDirectory
from shiftwatch.worker.status import Partition, Status
from shiftwatch.worker.writer import new_writer

GOLDEN_PROGRESS = (
    b'{"shiftwatch":1,"lineage":"00ff","serial":7,"topic_id":"abc","partitions":4,'
    b'"cursors":{"load":["b1d06fdc",10,20,30,2]}}'
)


def test_progress_of_the_first_release_still_opens():
    expected = Progress("abc", 4, {"load": Cursor("b1d06fdc", 10, 20, 30, 2)}, "00ff", 7)
    assert Progress.decode(GOLDEN_PROGRESS) == Progress.decode(expected.encode()) == expected
    assert row_prefix("load") == b'"load"'
    with pytest.raises(UserError, match="later release"):
        Progress.decode(GOLDEN_PROGRESS.replace(b":1,", b":2,", 1))


def test_internal_topics_of_the_first_release_keep_their_names():
    assert input_source("app", "loads").changelog == "app.state.loads"
    source = by_key_source("app", "loads", "by site")
    assert source.topic == "app.by-key.loads.by-site-8c93efdd"
    assert source.changelog == "app.by-key-state.loads.by-site-8c93efdd"


@pytest.mark.parametrize("note", [None, "", "17", "[]", '{"other": 1}', "not json"])
def test_another_programs_note_beside_an_offset_is_no_progress(note):
    assert Progress.decode(note) is None


@given(some.text(min_size=1), some.binary())
def test_row_key_splits_into_its_monitor_and_key(monitor, key):
    assert split_row_key(row_prefix(monitor) + key) == (monitor, key)


@given(some.sets(some.text(min_size=1, max_size=300), min_size=2), some.sampled_from([5, 249]))
def test_monitors_of_any_name_get_legal_topics_of_their_own(labels, topic_length):
    names = {by_key_source("app", "t" * topic_length, label).changelog for label in labels}
    assert len(set(map(check_topic_name, names))) == len(labels)


def test_clock_stands_still_while_behind_and_restarts_its_grace_after_a_gap():
    clock = ReadClock(longest_gap_seconds=3)
    for second in range(100, 110):
        clock.observe(position=5, high=5, answered_at=second)
    assert (clock.read(5), clock.read(30)) == (108, -math.inf)
    for second in range(110, 120):
        clock.observe(position=second, high=500 + second, answered_at=second)
    assert clock.read(5) == 108
    clock.observe(position=610, high=700, answered_at=120)  # past where it ended at 109
    assert clock.read(5) == 109
    clock.observe(position=700, high=700, answered_at=500)
    clock.observe(position=700, high=700, answered_at=501)
    assert clock.read(5) == -math.inf


@pytest.mark.parametrize(
    ("keys", "seconds", "work_seconds", "is_due"),
    [
        (10, 3, 0, True),
        (1000, 10, 1, False),
        (1000, 10, 6, True),
        (100_000, 200, 20, False),
        (100_000, 200, 80, True),
        (100_000, 301, 0, True),
    ],
)
def test_checkpoint_is_due_when_cheap_or_worthwhile_or_late(
    monkeypatch, keys, seconds, work_seconds, is_due
):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr("shiftwatch.worker.checkpoints.time", clock)
    watcher = SimpleNamespace(is_saved=False, dirty_bytes=3400 * keys)
    checkpoints = Checkpoints([watcher], 300, Status())
    checkpoints.work_seconds, clock.monotonic = work_seconds, lambda: seconds
    assert checkpoints.is_due() == is_due


def test_workers_sharing_a_state_dir_get_their_own_directories_and_keep_their_ids(tmp_path):
    first, second = StateDirectory(tmp_path, "app"), StateDirectory(tmp_path, "app")
    first.note_member("member-1")
    assert first.path != second.path
    assert first.worker_id != second.worker_id
    first.unlock()
    restarted = StateDirectory(tmp_path, "app")
    assert (restarted.worker_id, restarted.former_member()) == (first.worker_id, "member-1")
    second.unlock()
    restarted.unlock()
    (tmp_path / "app").rename(tmp_path / "copy")
    copy = StateDirectory(tmp_path, "copy")
    assert copy.former_member() is None
    copy.unlock()
    with pytest.raises(UserError, match="--state-dir"):
        StateDirectory(copy.path / "token", "app")


def test_by_key_records_of_the_first_release_still_open():
    pack = b"P1\x01\x00" + struct.pack("<6d", 3 * 2**40 + 17, 1e15, 0, 0, 4, 2.5) + b"site"
    mark = b"M1" + struct.pack("<IId", 3, 4, 99.0)
    columns, origins, counts, marks = packs.unpack([mark, pack], np.array([8, 9]), fields=1)
    assert (columns.keys, columns.values.tolist(), columns.times[0]) == ([b"site"], [[2.5]], 1e15)
    assert (columns.positions[0], packs.split_origin(origins[0]), counts) == (9, (3, 17), [0, 1])
    assert marks == {0: (3, 4, 99.0)}
    assert packs.target_partitions([b"a", b"site", b""], 64).tolist() == [3, 36, 0]
    with pytest.raises(UserError, match="later release"):
        packs.unpack([b"P2" + pack[2:]], np.array([9]), fields=1)


def test_state_directory_of_the_first_release_still_opens():
    database = {b'index:"load"k': struct.pack("<d?", 99.0, True), b"changelog-id": b"abc"}
    stored = SimpleNamespace(get=database.get, items=lambda from_key: iter(database.items()))
    replica = Replica(SimpleNamespace(open=lambda _: stored), Partition("changelog", 0))
    assert [*chain(*replica.activity(row_prefix("load")))] == [(b"k", 99.0, True)]
    assert replica.changelog_id == "abc"


def test_broker_that_does_not_fence_is_refused():
    """librdkafka's mock cluster is one."""
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (node,) = host.list_topics("loads", timeout=30).brokers.values()
    settings = Settings(kafka={"broker": f"{node.host}:{node.port}"})
    writer = new_writer(settings, None, "writer", 1_000_000)
    writer.start([])
    with pytest.raises(UserError, match="cannot fence"):
        writer.check_fencing(Partition("loads", 0))
    writer.close()
