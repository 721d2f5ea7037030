"""The state of the keys that one monitor has in memory."""

import numpy as np

from .admission import LEDGER_WORDS
from .rows import RowLayout


def key_hash(key: bytes, partition: int | None) -> int:
    """Stable within a process. Records without a key make one series per partition."""
    return hash(key or (partition,))


class KeyStates:
    """Each key has a slot: its row in every table here. Callers map keys to slots."""

    def __init__(self, layout: RowLayout, capacity: int = 16) -> None:
        self._layout = layout
        self._free: list[int] = []
        self.keys: list[bytes] = []
        self.partitions: list[int | None] = []
        # Untouched rows take no resident memory, so a generous capacity is cheap.
        self.key_hashes = np.zeros(capacity, np.int64)  # identify keys after a slot is reused
        self.ledgers = np.zeros((capacity, LEDGER_WORDS), "<f8")
        self.chain = np.zeros((capacity, layout.chain_words), "<f8")
        self.engine = np.zeros((capacity, layout.engine_words), "<f8")

    def __len__(self) -> int:
        return len(self.keys) - len(self._free)

    def add(self, key: bytes, partition: int | None = None, row: bytes | None = None) -> int:
        """Give a key a slot, holding its stored row or a fresh state."""
        words = None if row is None else self._layout.decode(row)
        if self._free:
            slot = self._free.pop()
            self.keys[slot], self.partitions[slot] = key, partition
        else:
            slot = len(self.keys)
            if slot == len(self.ledgers):
                self._grow()
            self.keys.append(key)
            self.partitions.append(partition)
        self.key_hashes[slot] = key_hash(key, partition)
        if words is not None:
            engine_start = LEDGER_WORDS + self._layout.chain_words
            self.ledgers[slot] = words[:LEDGER_WORDS]
            self.chain[slot] = words[LEDGER_WORDS:engine_start]
            self.engine[slot] = words[engine_start:]
        return slot

    def release(self, slot: int) -> None:
        self.ledgers[slot] = self.chain[slot] = self.engine[slot] = 0
        self._free.append(slot)

    def dump(self, slot: int) -> bytes:
        tables = (self.ledgers, self.chain, self.engine)
        return self._layout.encode(b"".join([table[slot].data for table in tables]))

    def _grow(self) -> None:
        self.key_hashes = _doubled(self.key_hashes)
        self.ledgers = _doubled(self.ledgers)
        self.chain = _doubled(self.chain)
        self.engine = _doubled(self.engine)


def _doubled(table: np.ndarray) -> np.ndarray:
    larger = np.zeros((2 * len(table), *table.shape[1:]), table.dtype)
    larger[: len(table)] = table
    return larger
