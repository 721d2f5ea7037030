"""A file as readings for a monitor, or as records for a topic."""

import errno
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..columns import Columns
from ..errors import UserError
from ..settings.file import FileSettings
from ..settings.monitor import MonitorSettings
from .content import Content
from .formats import open_table
from .ordering import as_they_arrive, in_time_order
from .plan import Plan
from .progress import Progress
from .readings import RowReader, Rows
from .table import Chunk, Notify


class Source:
    """`monitor` is the settings, with `value` and `time` filled in where they were obvious."""

    def __init__(
        self, content: Content, reader: RowReader, progress: Progress, notify: Notify
    ) -> None:
        self.monitor = reader.plan.monitor
        self._content = content
        self._reader = reader
        self._progress = progress
        self._notify = notify

    def batches(self) -> Iterator[Columns]:
        """The readings, each key's in time order."""
        position = 0
        for rows in self._ordered(self._reader.names, lambda chunk, rows: None):
            if len(columns := self._reader.columns(rows, position)):
                yield columns
            position += len(rows)

    def obvious_value(self) -> str | None:
        return self._reader.plan.obvious_value()

    def records(self, spellings: Sequence[str] = ()) -> Iterator[tuple[bytes, bytes]]:
        """The key and the JSON of every row, in the order of `batches`.

        Args:
            spellings: Other monitors' names for columns, which then appear under those too.
        """
        from .records import RecordStore

        with closing(RecordStore(self._reader, spellings, is_live=self._content.is_live)) as store:
            for rows in self._ordered(store.names, store.keep):
                yield from store.records(rows)

    def _ordered(self, names: Sequence[str], keep: Callable[[Chunk, Rows], None]) -> Iterator[Rows]:
        blocks = self._in_file_order(names, keep)
        with _reporting_full_disk():
            if self._content.is_live:
                yield from as_they_arrive(blocks, self._notify)
            else:
                yield from in_time_order(blocks, self._reader, self._progress, self._notify)
        self._progress.clear()

    def _in_file_order(
        self, names: Sequence[str], keep: Callable[[Chunk, Rows], None]
    ) -> Iterator[Rows]:
        self._content.follow()
        has_match = False
        for chunk in self._reader.plan.table.chunks(names):
            rows = self._reader.read(chunk)
            keep(chunk, rows)
            has_match = has_match or not rows["filtered"].all()
            if self._content.is_live:
                self._reader.report()
            else:
                self._progress.show("Reading", self._content.fraction)
            yield rows
        self._reader.report()
        if self.monitor.where and not has_match:
            self._notify(f"No row matches {' and '.join(map(repr, self.monitor.where))}.")


@contextmanager
def open_source(
    path: Path,
    monitor: MonitorSettings,
    settings: FileSettings,
    notify: Notify,
    *,
    needs_value: bool = True,
) -> Iterator[Source]:
    """Open a file; `-` is standard input.

    Args:
        notify: Is told, once each, what was skipped, guessed or reordered.
        needs_value: Whether to choose a value column, or refuse, if `monitor` names none.
    """
    progress = Progress()
    told: set[str] = set()

    def tell_once(message: str) -> None:
        if message not in told:
            told.add(message)
            progress.clear()
            notify(message)

    with ExitStack() as cleanup:
        cleanup.callback(progress.clear)
        with _reporting_full_disk():
            content = Content(path, settings, cleanup)
            table, doubtful_encoding = open_table(content, monitor, settings, tell_once)
            plan = Plan(table, content.label, monitor, settings, tell_once, needs_value)
        yield Source(content, RowReader(plan, doubtful_encoding, tell_once), progress, tell_once)


@contextmanager
def _reporting_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise UserError(
            f"There is no room in {tempfile.gettempdir()} for the rows being read; "
            "set TMPDIR to a folder with more."
        ) from None
