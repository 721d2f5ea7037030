import json
import signal
import subprocess
from collections import Counter

import pytest

from shiftwatch.errors import UserError
from shiftwatch.worker.reset import GroupLock
from shiftwatch.worker.stored_state import Choice
from tests.commands import SHIFTWATCH, on_terminal, shiftwatch
from tests.worker.fleet import wait_for
from tests.worker.oracle import Oracle


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_run_then_list_show_and_reset_a_key_as_a_user_does(broker, new_fleet, feed, tmp_path):
    fleet = new_fleet({"topic": feed.topic})
    where = ["--broker", broker.address, "--app-id", fleet.app_id]
    hostile = "\x1b[2J[red]x"
    broker.produce(feed.topic, [(key, 1) for key in [b"a", b"b", b"a", hostile.encode()]])
    flags = ["--topic", feed.topic, "--state-dir", tmp_path, "--set", "web.enabled=false"]
    with subprocess.Popen([*SHIFTWATCH, "run", *where, *flags]) as run:
        try:
            wait_for(lambda: sum(fleet.offsets().values()) == 4)
        finally:
            run.send_signal(signal.SIGTERM)
    assert run.returncode == 0

    table = on_terminal("state", "list", *where)
    assert "\\x1b[2J[red]x" in table
    assert "3 keys." in table
    (shown,) = lines(shiftwatch("state", "show", "a", *where))
    assert (shown["records"], shown["monitor"], shown["topic"]) == (2, "value", feed.topic)
    assert 0 < shown["warm_up"] < 1
    assert "Say what to reset" in shiftwatch("state", "reset", *where, status=2).stderr
    assert "1 key discarded" in shiftwatch("state", "reset", "--key", "a", *where).stderr

    broker.produce(feed.topic, [(b"a", 1), (b"b", 1)])
    assert "too old" not in fleet.run_through().log
    assert {key["key"]: key["records"] for key in fleet.stored_keys()} == {
        hostile: 1,
        "a": 1,
        "b": 2,
    }
    with pytest.raises(UserError, match="Did you mean value"):
        fleet.reset(Choice(monitor="valeu"))


@pytest.mark.parametrize("guarantee", ["exactly-once", "at-least-once"])
def test_reprocessing_sends_the_same_events_again_for_that_monitor_only(fleet, feed, guarantee):
    fleet.worker["guarantee"] = guarantee
    fleet.monitors[0]["key"] = "site"
    feed.send(2500)
    fleet.run_through()
    assert fleet.reset(Choice(monitor="value"), "earliest") == 12
    fleet.run_through()
    sent = Counter((event["monitor"], event["id"]) for event in fleet.events())
    assert {(monitor, times) for (monitor, _), times in sent.items()} == {
        ("value", 2),
        ("other", 1),
    }
    verdict = Oracle(fleet).verdict()
    assert (verdict.lost, verdict.unexpected, verdict.wrong_states) == ([], [], [])


def test_reset_and_workers_exclude_each_other(fleet, feed):
    feed.send(100)
    with GroupLock(fleet.settings, [feed.topic], print):
        worker = fleet.start()
        worker.wait_for_log("in use by `shiftwatch state reset`")
        assert not worker.status["ready"]
    worker.wait_for(lambda: len(fleet.stored_keys()) == 24)
    with pytest.raises(UserError, match="are running"):
        fleet.reset(Choice())
    assert len(fleet.stored_keys()) == 24
    assert worker.log.count("Watching") == 1
