from shiftwatch.demo.feeds import PLANTS
from tests.commands import shiftwatch

ALL_FOUND = f"Found {len(PLANTS)} of {len(PLANTS)} planted"


def test_demo_finds_what_was_planted_and_leaves_nothing_behind(tmp_path):
    done = shiftwatch("demo", cwd=tmp_path)
    assert ALL_FOUND in done.stdout
    assert "simulated" in done.stdout
    assert list(tmp_path.iterdir()) == []


def test_demo_runs_on_apache_kafka(broker):
    assert ALL_FOUND in shiftwatch("demo", "--broker", broker.address).stdout
