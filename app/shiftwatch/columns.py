"""What decoders and file readers hand to a monitor."""

from collections.abc import Sequence
from dataclasses import dataclass

from shiftwatch_detectors._arrays import Booleans, Floats, Integers

NO_KEY = b""


@dataclass(frozen=True, slots=True)
class Columns:
    """Readings of any number of keys, each key's in order.

    Attributes:
        keys: Per reading; NO_KEY where there is none.
        positions: The Kafka offset, or the 0-based place among a file's records in the order read
            out. Readings from one record share a position and a batch.
        times: Microseconds since the epoch, UTC; NaN if unknown.
        values: One column per `MonitorSettings.numeric_fields`; NaN if missing.
        folds: For a wall-clock time in a repeated hour, `times` holds its first occurrence and
            this the microseconds to its second; otherwise 0. None if there is no such time.
        filtered: Readings that `where` turned down. They take an index and nothing else.
    """

    keys: Sequence[bytes]
    positions: Integers
    times: Floats
    values: Floats
    folds: Floats | None = None
    filtered: Booleans | None = None

    def __len__(self) -> int:
        return len(self.positions)
