"""The files that a command is given to read and write."""

import os
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from ..errors import UserError

STANDARD_INPUT = Path("-")


def check_piped(path: Path, usage: str) -> None:
    """Reading a terminal would look like a hang."""
    if path == STANDARD_INPUT and sys.stdin.isatty():
        raise UserError(f"Name a file to read, or pipe one in: shiftwatch {usage}.")


def check_writable(output: Path, source: Path) -> None:
    if output.exists() and source.exists() and output.samefile(source):
        raise UserError(f"{output} is the file being read; choose another name for the output.")
    if not output.parent.is_dir():
        raise UserError(f"Cannot write {output}: there is no folder {output.parent}.")
    if output.is_dir() or not os.access(output if output.exists() else output.parent, os.W_OK):
        raise UserError(f"Cannot write {output}: it is a folder, or permission is denied.")


def spool_standard_input(stack: ExitStack) -> Path:
    """Each monitor reads the input from its start, which a pipe does not allow."""
    path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "standard-input"
    with path.open("wb") as spool:
        shutil.copyfileobj(sys.stdin.buffer, spool)
    return path
