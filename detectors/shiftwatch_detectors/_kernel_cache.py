"""Makes numba's cache notice a change in any file that a kernel may call into.

numba checks only the file that defines a kernel. After an upgrade that changed a helper in another
file, it would go on running the old machine code.
"""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching

_SHARED = Path(__file__).parent
_OURS = ("shiftwatch", "shiftwatch_detectors")


@cache
def _digest(package: Path) -> bytes:
    digest = hashlib.sha256()
    own = [] if package == _SHARED else package.rglob("*.py")
    for path in (*sorted(own), *sorted(_SHARED.glob("*.py"))):
        digest.update(path.read_bytes())
    return digest.digest()


class _WholePackage:
    """Stamps a kernel with its subpackage and the modules that the detectors share."""

    _package: Path

    @classmethod
    def from_function(cls, function: Any, file: str) -> Any:
        parts = function.__module__.split(".")
        if parts[0] not in _OURS:
            return None
        locator = super().from_function(function, file)  # type: ignore[misc]
        if locator is not None:
            locator._package = Path(file).parents[max(len(parts) - 3, 0)]
        return locator

    def get_source_stamp(self) -> bytes:
        return _digest(self._package)


def stamp_whole_packages() -> None:
    """Call once, before any kernel is defined. Other people's kernels are left to numba."""
    bases = (
        caching.UserProvidedCacheLocator,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
    )
    ours = [type(base.__name__, (_WholePackage, base), {}) for base in bases]
    caching.CacheImpl._locator_classes[:0] = ours
