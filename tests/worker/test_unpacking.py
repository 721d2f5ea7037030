"""From fetched bytes to slices, whole and in order, within bounds on records and on bytes."""

from itertools import pairwise

import pytest
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy as Builder
from hypothesis import given
from hypothesis import strategies as some

from shiftwatch.worker.faust_bridge.unpacking import BatchUnpacker, FetchedBytes
from shiftwatch.worker.fetches import UNPACKED_BYTES, Answer, Fetch
from shiftwatch.worker.merging import Merger
from shiftwatch.worker.setbacks import SetbackError
from shiftwatch.worker.status import Partition

PLAIN, ZSTD = 0, 4


class RawName(bytes):
    def encode(self, _):
        return bytes(self)


def batch(first_offset, stamps, value=b"1", codec=PLAIN, headers=()):
    builder = Builder(2, codec, False, -1, -1, -1, 1 << 30)
    for place, stamp in enumerate(stamps):
        builder.append(place, stamp, b"key", value, list(headers))
    return first_offset.to_bytes(8) + bytes(builder.build())[8:]


def unpacker(*batches, partition=0, start=0, skips_damage=False):
    fetched = FetchedBytes(b"".join(batches))
    return BatchUnpacker(Partition("t", partition), start, fetched, [], skips_damage=skips_damage)


def in_plain_order(fetch, size):
    return list(fetch.slices(lambda: size))


def in_time_order(fetch, size):
    return list(Merger({0: 0}, size).slices(fetch, lambda: size))


@given(some.lists(some.integers(1, 9), min_size=1, max_size=9), some.integers(1, 12), some.data())
def test_slices_cover_a_fetch_without_gaps_wherever_it_starts(counts, size, data):
    start, batches, offsets = data.draw(some.integers(0, counts[0] - 1)), [], []
    for number, count in enumerate(counts):  # with gaps between batches, as compaction leaves
        batches.append(batch(10 * number, [0] * count))
        offsets += range(10 * number, 10 * number + count)
    slices = in_plain_order(Fetch("t", [unpacker(*batches, start=start)], {}), size)
    assert [offset for each in slices for offset in each.offsets] == offsets[start:]
    assert all(len(each.records) <= size for each in slices)
    pieces = [piece for each in slices for piece in each.pieces]
    assert [piece.start for piece in pieces] == [start, *(piece.end for piece in pieces[:-1])]


@pytest.mark.parametrize("codec", [PLAIN, ZSTD])
def test_header_name_that_is_not_utf8_does_not_cost_its_record(codec):
    odd = batch(1, [5, 6], b"7" * 99, codec, [(RawName(b"\xe9z"), b"1")])
    records = unpacker(batch(0, [4]), odd).take(10, 1000).records
    assert [record.offset for record in records] == [0, 1, 2]
    assert (records[2].value, records[2].timestamp) == (b"7" * 99, 6)
    assert records[2].headers == [("\\xe9z", b"1")]


def test_damaged_batch_is_named_or_if_so_told_skipped():
    batches = batch(0, [0]), batch(1, [0, 0])[:-1] + b"?", batch(3, [0])
    with pytest.raises(SetbackError, match="offset 2 of t partition 0 is damaged"):
        unpacker(*batches).take(10, 1000)
    piece = unpacker(*batches, skips_damage=True).take(10, 1000)
    assert ([record.offset for record in piece.records], piece.end) == ([0, 3], 4)


@pytest.mark.parametrize("cut", [in_plain_order, in_time_order])
def test_records_that_compress_to_nothing_are_not_all_unpacked_at_once(cut):
    bomb = batch(0, [0], bytes(UNPACKED_BYTES // 16), ZSTD)[8:]
    packed = unpacker(*(offset.to_bytes(8) + bomb for offset in range(70)))
    counts = [len(each.records) for each in cut(Fetch("t", [packed], {0: Answer(70, 70, 0)}), 999)]
    assert sum(counts) == 70
    assert max(counts) <= 32


@given(
    some.lists(some.lists(some.integers(0, 30), max_size=40).map(sorted), min_size=1, max_size=4),
    some.integers(1, 50),
    some.integers(1, 20),
)
def test_merger_lets_every_record_through_once_in_time_order(partitions, fetch_size, slice_size):
    merger, slices = Merger(dict.fromkeys(range(len(partitions)), 0), 1000), []
    answers = {number: Answer(len(log), len(log), 0.0) for number, log in enumerate(partitions)}
    for start in range(0, 40, fetch_size):
        fetched = [
            unpacker(batch(start, log[start : start + fetch_size]), partition=number, start=start)
            for number, log in enumerate(partitions)
            if start < len(log)
        ]
        slices += merger.slices(Fetch("t", fetched, answers), lambda: slice_size)
    for number, log in enumerate(partitions):
        pieces = [piece for each in slices for piece in each.pieces if piece.partition == number]
        assert [record.offset for piece in pieces for record in piece.records] == [*range(len(log))]
    for earlier, later in pairwise(slices):
        assert max(earlier.timestamps_ms) <= min(later.timestamps_ms)
