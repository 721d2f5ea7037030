"""What settles an ambiguous file: `[file]`."""

from .base import Section


class FileSettings(Section):
    pass
