"""The parts of the worker that need no broker."""

import math
from itertools import pairwise
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as some

from shiftwatch.errors import UserError
from shiftwatch.settings.kafka import check_topic_name
from shiftwatch.worker.checkpoints import Checkpoints
from shiftwatch.worker.fetches import Answer, Fetch, Piece
from shiftwatch.worker.merging import Merger
from shiftwatch.worker.progress import Cursor, Progress, row_prefix, split_row_key
from shiftwatch.worker.shard import ReadClock
from shiftwatch.worker.sources import by_key_source, input_source
from shiftwatch.worker.state_directory import StateDirectory
from shiftwatch.worker.status import Status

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


class Packed:
    def __init__(self, piece):
        self.partition, self.end, self._rest = piece.partition, piece.end, piece

    def take(self, count):
        if self._rest.start == self.end:
            return None
        middle = min(self._rest.start + count, self.end)
        taken, self._rest = self._rest.between(0, middle), self._rest.between(middle, self.end)
        return taken


@given(
    some.lists(some.lists(some.integers(0, 30), max_size=40).map(sorted), min_size=1, max_size=4),
    some.integers(1, 50),
    some.integers(1, 20),
)
def test_merger_lets_every_record_through_once_in_time_order(partitions, fetch_size, slice_size):
    logs = [
        Piece(
            number,
            0,
            len(stamps),
            [SimpleNamespace(offset=o, timestamp=t) for o, t in enumerate(stamps)],
        )
        for number, stamps in enumerate(partitions)
    ]
    merger, slices = Merger(dict.fromkeys(range(len(logs)), 0), 1000), []
    answers = {log.partition: Answer(log.end, log.end, 0.0) for log in logs}
    for start in range(0, 40, fetch_size):
        pieces = [log.between(start, start + fetch_size) for log in logs if start < log.end]
        slices += merger.slices(Fetch("t", list(map(Packed, pieces)), answers), lambda: slice_size)
    for log in logs:
        pieces = [
            piece for each in slices for piece in each.pieces if piece.partition == log.partition
        ]
        assert [record for piece in pieces for record in piece.records] == log.records
    for earlier, later in pairwise(slices):
        assert max(earlier.timestamps_ms) < min(later.timestamps_ms)
