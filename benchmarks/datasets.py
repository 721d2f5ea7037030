"""Where the real series are."""

import os
import sys
from pathlib import Path


def data_folder() -> Path:
    folder = os.environ.get("SHIFTWATCH_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set SHIFTWATCH_DATA to the folder of real series (see docs/development.md).")
    return Path(folder)
