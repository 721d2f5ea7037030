"""Opens a file as the commands do, and gathers all that it gives."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pytest

from shiftwatch.errors import UserError
from shiftwatch.files.source import open_source
from shiftwatch.settings.file import FileSettings
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.times import format_time


@dataclass
class Read:
    monitor: MonitorSettings
    batches: list
    notices: list

    def joined(self, field):
        return np.concatenate([getattr(batch, field) for batch in self.batches])

    @property
    def keys(self):
        return [key.decode() for batch in self.batches for key in batch.keys]

    @property
    def times(self):
        return [format_time(time) for time in self.joined("times")]

    @property
    def values(self):
        """The first field's, with None for missing."""
        return [v if np.isfinite(v) else None for v in self.joined("values")[:, 0].tolist()]

    @property
    def rows(self):
        return list(zip(self.keys, self.times, self.values, strict=True))

    @property
    def told(self):
        return "\n".join(self.notices)


def read_path(path, file=None, **monitor):
    notices = []
    settings = FileSettings(**file or {})
    with open_source(path, MonitorSettings(**monitor), settings, notices.append) as source:
        return Read(source.monitor, list(source.batches()), notices)


class Reader:
    """Writes content under a name that says nothing of its format, and reads it."""

    def __init__(self, folder):
        self.path = folder / "export.dat"

    def write(self, content):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self.path

    def __call__(self, content, file=None, **monitor):
        return read_path(self.write(content), file, **monitor)

    def refusal(self, content, file=None, **monitor):
        with pytest.raises(UserError) as caught:
            self(content, file, **monitor)
        return str(caught.value)


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def sample_rows(count=90):
    """Times, sites and loads, with days past the 12th and loads on both sides of a thousand."""
    loads = np.random.default_rng(0).normal(1100, 300, count).round(2).tolist()
    start = datetime(2024, 3, 1)
    return [
        (start + timedelta(hours=7 * row), ("Zürich", "Genève")[row % 2], load)
        for row, load in enumerate(loads)
    ]


def expected(rows):
    return [(site, f"{time.isoformat()}Z", load) for time, site, load in rows]
