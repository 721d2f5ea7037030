import pytest

from shiftwatch.files import content, sorting
from tests.files.reading import Reader


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a small file cross every boundary that a huge one does."""
    monkeypatch.setattr(content, "BLOCK_BYTES", 509)
    monkeypatch.setattr(sorting, "BLOCK_BYTES", 512)
    monkeypatch.setattr(sorting, "RUN_BYTES", 1024)
    monkeypatch.setattr(sorting, "FAN_IN", 3)
