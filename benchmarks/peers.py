"""Other people's packages, each in a cached environment of its own, so none constrains ours."""

import hashlib
import json
import os
import re
import subprocess
import sys
import venv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def peer_python(requirements: Sequence[str]) -> Path:
    """The interpreter of an environment that holds `requirements`, installed on first use."""
    identity = json.dumps([sys.base_prefix, sys.version_info[:2], sorted(requirements)])
    label = re.sub(r"[^\w.]+", "-", requirements[0])
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    digest = hashlib.sha256(identity.encode()).hexdigest()[:8]
    folder = cache / "shiftwatch" / "peers" / f"{label}-{digest}"
    python = folder / "bin" / "python"
    # Written last, so an interrupted installation starts again.
    finished = folder / "installed"
    if not finished.exists():
        print(f"Installing {' '.join(requirements)} into {folder}", file=sys.stderr)
        venv.create(folder, clear=True, symlinks=True)
        install = [sys.executable, "-m", "pip", "--python", str(python), "install", "--quiet"]
        if subprocess.run([*install, *requirements], stdout=sys.stderr).returncode:
            sys.exit(f"Could not install {' '.join(requirements)}: see pip's message above.")
        finished.touch()
    return python


def run_peer(requirements: Sequence[str], script: Path, *arguments: object) -> Any:
    """Run `script` on one thread beside `requirements`, and return the JSON on its last line.

    The script can import only the standard library and those packages.
    """
    command = [str(peer_python(requirements)), "-I", str(script), *map(str, arguments)]
    finished = subprocess.run(
        command, env=os.environ | _ONE_THREAD, stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(finished.stdout.splitlines()[-1])
