"""Faust's RocksDB store, with a bound on its memory and databases that close when told to."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import rocksdict
from faust.stores import rocksdb

_OPEN_FILES = 64


class StoreMemory:
    """One block cache and one budget for write buffers, shared by every partition of a worker."""

    def __init__(self, size: int) -> None:
        self.cache = rocksdict.Cache(max(size // 3, 1 << 20))
        self.write_bytes = max(size * 2 // 3, 4 << 20)
        self.write_buffers = rocksdict.WriteBufferManager(self.write_bytes, False)


class RowStore(rocksdb.Store):
    memory: StoreMemory
    offset_key: bytes

    def open(self, partition: int) -> rocksdict.Rdict:
        return self._db_for_partition(partition)

    def keep_open(self, partitions: Collection[int]) -> None:
        """Close the others."""
        for partition in self._dbs.keys() - set(partitions):
            self._close(partition)

    def destroy(self, partition: int) -> None:
        self._close(partition)
        with suppress(FileNotFoundError):
            shutil.rmtree(self.partition_path(partition))

    async def stop(self) -> None:
        """Its databases belong to another thread, which closes them."""

    def _close(self, partition: int) -> None:
        # Closing flushes. If that fails the copy is merely older, and the changelog has the rest.
        with suppress(Exception):
            self._dbs.pop(partition).close()

    def _open_for_partition(self, partition: int) -> rocksdict.Rdict:
        path = self.partition_path(partition)
        path.parent.mkdir(parents=True, exist_ok=True)
        # rocksdict's own settings file is rewritten at each opening, and a torn one is refused.
        (path / "rocksdict-config.json").unlink(missing_ok=True)
        database = rocksdict.Rdict(str(path), self._options())
        writes: Any = rocksdict.WriteOptions()
        writes.disable_wal = True  # the changelog is the log
        database.set_write_options(writes)
        return database

    def _options(self) -> rocksdict.Options:
        blocks = rocksdict.BlockBasedOptions()
        blocks.set_block_cache(self.memory.cache)
        blocks.set_cache_index_and_filter_blocks(True)
        blocks.set_bloom_filter(10, False)
        options = rocksdict.Options(raw_mode=True)
        options.create_if_missing(True)
        options.set_block_based_table_factory(blocks)
        options.set_write_buffer_manager(self.memory.write_buffers)
        options.set_write_buffer_size(self.memory.write_bytes // 2)
        options.set_arena_block_size(64 << 10)
        options.set_max_open_files(_OPEN_FILES)
        options.set_max_file_opening_threads(1)
        options.set_keep_log_file_num(2)
        options.set_max_log_file_size(1 << 20)
        # Rows are kept apart from their keys, so that compaction seldom copies them.
        options.set_enable_blob_files(True)
        options.set_min_blob_size(1024)
        options.set_blob_compression_type(rocksdict.DBCompressionType.lz4())
        options.set_enable_blob_gc(True)
        return options
