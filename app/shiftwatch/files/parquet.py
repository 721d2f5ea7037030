"""Parquet, a batch of rows at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from ..errors import UserError
from .content import Content
from .layout import clean_name, distinct
from .table import CHUNK_ROWS, Cells, Chunk, as_text

_BUFFER_BYTES = 1 << 20


class ParquetTable:
    """The fields of a struct are columns with dotted names, as in JSON."""

    row_word = "row"
    point_is_usual = True

    def __init__(self, content: Content) -> None:
        self._content = content
        with self._opened() as file:
            self._stored = _flattened(file.schema_arrow.empty_table()).column_names
            if not file.metadata.num_rows:
                raise UserError(f"{content.label} has no rows.")
        self.names = distinct([clean_name(name) for name in self._stored])

    def more_names(self) -> list[str]:
        return self.names

    def chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        stored = dict(zip(self.names, self._stored, strict=True))
        has_twins = len(set(self._stored)) < len(self._stored)
        wanted = None if has_twins else [stored[name] for name in names]
        start = 1
        with self._opened() as file:
            for batch in file.iter_batches(CHUNK_ROWS, columns=wanted, use_threads=False):
                table = _flattened(pa.Table.from_batches([batch]))
                cells = {
                    name: _as_cells(table[self.names.index(name) if has_twins else stored[name]])
                    for name in names
                }
                self._content.fraction = (start + len(batch)) / file.metadata.num_rows
                yield Chunk(np.arange(start, start + len(batch)), cells)
                start += len(batch)

    @contextmanager
    def _opened(self) -> Iterator[pyarrow.parquet.ParquetFile]:
        path = self._content.plain_path()
        try:
            with (
                path.open("rb") as stream,
                pyarrow.parquet.ParquetFile(
                    stream, buffer_size=_BUFFER_BYTES, pre_buffer=False
                ) as file,
            ):
                yield file
        except (pa.ArrowException, OSError) as error:
            raise UserError(
                f"{self._content.label} cannot be read as Parquet ({str(error).strip()}); "
                "copy or export it again."
            ) from None


def _flattened(table: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _as_cells(column: pa.ChunkedArray) -> Cells:
    cells = column.combine_chunks()
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if pa.types.is_timestamp(kind) or pa.types.is_float64(kind) or pa.types.is_integer(kind):
        return cells
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # By way of text, so that a 32-bit 0.1 is 0.1 and not 0.10000000149.
        return cells.cast(pa.string()).cast(pa.float64())
    if pa.types.is_duration(kind):
        return pa.array(cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    try:
        return cells.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return as_text([None if cell is None else str(cell) for cell in cells.to_pylist()])
