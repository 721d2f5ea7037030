"""One sheet of a workbook: .xlsx, .xlsb, .xls or .ods."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..errors import UserError
from ..settings.file import FileSettings
from .body import Body
from .content import DAMAGE, Content
from .kinds import Kind
from .layout import HEAD_ROWS, Layout, Row, find_layout
from .names import find_name
from .table import CHUNK_ROWS, Chunk, Notify, cell_text, listed, quoted

# The reader holds the whole rectangle of a sheet, empty cells included, at 32 bytes a cell.
MOST_CELLS = 50_000_000
_SMALLEST_TABLE_ROWS = 5


class ExcelTable:
    row_word = "row"
    point_is_usual = False

    def __init__(
        self, content: Content, settings: FileSettings, wanted: Sequence[str], notify: Notify
    ) -> None:
        """`wanted` holds the columns that the user named, which may tell the sheet."""
        self._content = content
        self._notify = notify
        self._header_line = settings.header_line
        path = content.plain_path()
        try:
            _check_size(path, content.label)
            with path.open("rb") as stream:
                workbook = CalamineWorkbook.from_filelike(stream)
            self._sheet, self._layout = self._choose_sheet(workbook, settings.sheet, wanted)
        except (CalamineError, *DAMAGE) as error:
            raise UserError(
                f"{content.label} cannot be opened as a workbook ({error}); "
                "save it again without a password, or as CSV."
            ) from None
        self.names = self._layout.names

    def more_names(self) -> list[str]:
        return self.names

    def chunks(self, names: Sequence[str]) -> Iterator[Chunk]:
        body = Body(self._layout, self.row_word, self._notify)
        return body.clean(self._all_rows(body))

    def _all_rows(self, body: Body) -> Iterator[Chunk]:
        rows = _rows(self._sheet)
        while some := list(islice(rows, CHUNK_ROWS)):
            self._content.fraction = some[-1].line / (self._sheet.total_height + 1)
            yield body.gather(some)

    def _choose_sheet(
        self, workbook: CalamineWorkbook, given: str | None, wanted: Sequence[str]
    ) -> tuple[Any, Layout]:
        label = self._content.label
        names = [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        if given:
            names = [_find_sheet(given, workbook.sheet_names, label)]
        ranks: dict[str, tuple[bool, bool]] = {}
        best: tuple[Any, Layout] | None = None
        for name in names:
            sheet = workbook.get_sheet_by_name(name)
            head = list(islice(_rows(sheet), HEAD_ROWS + (self._header_line or 0)))
            layout = find_layout(head, self._header_line)
            if layout is None:
                continue
            rows = sum(row.line >= layout.first_line and not row.is_blank for row in head)
            ranks[name] = (
                all(find_name(column, layout.names) for column in wanted),
                rows >= _SMALLEST_TABLE_ROWS and Kind.NUMBER in layout.kinds,
            )
            if ranks[name] == max(ranks.values()):
                best = sheet, layout
        if best is None:
            raise UserError(f"{label} has no rows of numbers on {listed(names)}.")
        leaders = [name for name, rank in ranks.items() if rank == max(ranks.values())]
        if len(leaders) > 1:
            raise UserError(
                f"{label} has tables on the sheets {listed(leaders)}; "
                "choose one with --set file.sheet=NAME."
            )
        if len(ranks) > 1:
            self._notify(f"Reading the sheet {quoted(leaders[0])} (see file.sheet).")
        return best


def _find_sheet(given: str, names: list[str], label: str) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if name := find_name(given, names) or numbered.get(given):
        return name
    raise UserError(f"{label} has no sheet {quoted(given)}; its sheets are {listed(names)}.")


def _rows(sheet: Any) -> Iterator[Row]:
    if sheet.start is None:
        return
    for line, cells in enumerate(sheet.iter_rows(), 1):
        texts = [cell_text(cell) for cell in cells]
        # In a lone column, an empty cell is a missing value.
        yield Row(line, texts if texts != [""] or line > sheet.start[0] else [])


def _check_size(path: Path, label: str) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(member) as stream:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d{1,9})"', stream.read(4096))
            if corner is None:
                continue
            columns = sum((letter - 64) * 26**power for power, letter in enumerate(corner[1][::-1]))
            if columns * int(corner[2]) > MOST_CELLS:
                raise UserError(
                    f"{label} has a sheet that reaches cell {(corner[1] + corner[2]).decode()}, "
                    f"over the limit of {MOST_CELLS:,} cells; save the table as CSV."
                )
