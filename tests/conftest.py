import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.kafka.fixtures", "tests.browser"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real series, which are other people's and so not in this repository."""
    folder = os.environ.get("SHIFTWATCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SHIFTWATCH_DATA to the folder of real series (see docs/development.md)")
    return Path(folder)
