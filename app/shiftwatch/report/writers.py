"""The kinds of report, by file name."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from ..errors import UserError
from .recording import Recording

Writer = Callable[[Path, str, Sequence[Recording]], None]


def choose_writer(path: Path) -> Writer:
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm"):
        from .page import write_page

        return write_page
    if suffix != ".png":
        raise UserError(f"--report {path} must end in .html or .png.")
    if find_spec("matplotlib") is None:
        raise UserError("A PNG report needs matplotlib: pip install matplotlib. Or ask for .html.")
    from .picture import write_picture

    return write_picture
