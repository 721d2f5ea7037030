"""The findings of `shiftwatch check`, printed as they come."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..decode.errors import RegistryUnavailableError
from ..errors import UserError
from ..kafka.topics import BrokerUnavailableError
from ..text import printable
from .output import write_json_lines

_STYLES = {"ok": "green", "warning": "yellow", "problem": "bold red"}


class Checklist:
    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json or not sys.stdout.isatty()
        self._console = Console(highlight=False)
        self._subject = ""
        self.problems: list[str] = []

    @contextmanager
    def about(self, subject: str) -> Iterator[None]:
        """An error inside is one problem, and the checks after it go on."""
        self._subject = subject
        try:
            yield
        except (UserError, BrokerUnavailableError, RegistryUnavailableError) as error:
            self.problem(str(error))

    def ok(self, message: str) -> None:
        self._print("ok", message)

    def warning(self, message: str) -> None:
        self._print("warning", message)

    def problem(self, message: str) -> None:
        if message not in self.problems:
            self.problems.append(message)
            self._print("problem", message)

    def _print(self, status: str, message: str) -> None:
        if self._as_json:
            write_json_lines([{"check": self._subject, "status": status, "message": message}])
            return
        row = Table.grid(padding=(0, 2))
        row.add_column(width=len("warning"), style=_STYLES[status])
        row.add_column(width=len("connection"))
        row.add_column(overflow="fold")
        row.add_row(status, self._subject, Text(printable(message)))
        self._console.print(row)
