from contextlib import ExitStack

import pytest

from tests.worker.feed import Feed
from tests.worker.fleet import Fleet


@pytest.fixture
def feed(broker):
    return Feed(broker, broker.new_topic(partitions=3))


@pytest.fixture
def new_fleet(broker, tmp_path):
    with ExitStack() as fleets:
        yield lambda *monitors, **worker: fleets.enter_context(
            Fleet(broker, tmp_path, list(monitors), **worker)
        )


@pytest.fixture
def fleet(new_fleet, feed):
    """Two monitors of one topic."""
    return new_fleet(
        {"topic": feed.topic, "value": "value"}, {"topic": feed.topic, "value": "other"}
    )
