"""Which reader a file needs. Each is imported only then."""

from collections.abc import Callable

from ..errors import UserError
from ..settings.file import FileSettings
from ..settings.monitor import MonitorSettings
from .content import Content
from .encoding import Text
from .names import named_fields
from .table import NoRowsError, Notify, Table


def open_table(
    content: Content, monitor: MonitorSettings, settings: FileSettings, notify: Notify
) -> tuple[Table, Callable[[], str | None]]:
    """The table, and a way to ask which code page, if any, is only a doubtful guess so far."""
    if content.format == "parquet":
        from .parquet import ParquetTable

        return ParquetTable(content), lambda: None
    if content.format == "excel":
        from .excel import ExcelTable

        return ExcelTable(content, settings, named_fields(monitor), notify), lambda: None
    while True:
        text = Text(content, settings.encoding, notify)
        try:
            table = _open_text(text, monitor, settings, notify)
        except NoRowsError:
            if not content.is_partial:
                raise
            content.wait()
        else:
            return table, lambda: text.doubtful_encoding  # noqa: B023


def _open_text(
    text: Text, monitor: MonitorSettings, settings: FileSettings, notify: Notify
) -> Table:
    from .delimited import DelimitedTable
    from .json_documents import json_layout

    label = text.content.label
    start = next((block.lstrip() for block in text.blocks() if block.strip()), b"")
    if not start:
        raise NoRowsError(f"{label} is empty.")
    if start[:9].lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"%pdf")):
        raise UserError(f"{label} is a web page, XML or PDF; export the table as CSV or Excel.")
    if not settings.delimiter and (layout := json_layout(text)):
        from .json_table import JsonTable

        if layout == "document":
            text.content.wait_for_end()
        return JsonTable(text, layout, monitor, settings, notify)
    return DelimitedTable(text, settings, notify)
