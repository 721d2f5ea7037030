import csv
import json
import os
import subprocess
import sys

import pytest

from tests.commands import SHIFTWATCH, events_from, on_terminal, shiftwatch
from tests.event_schemas import checked
from tests.feeds import steps

NUMBERS = "".join(f"{value}\n" for value in steps(0, 10))
WELL_LOG_CHANGES = [1035, 1067, 1685, 1865, 2047, 2404, 2467, 2532, 2590, 2765, 3940, 3966]


@pytest.fixture
def numbers(tmp_path):
    path = tmp_path / "numbers.txt"
    path.write_text(NUMBERS)
    return path


def test_well_log_gives_the_published_changes_and_few_others(data):
    events = events_from("detect", data / "papers/well.txt")
    onsets = [event["index"] for event in events if event["type"] == "changepoint"]
    assert sum(any(abs(onset - known) <= 5 for onset in onsets) for known in WELL_LOG_CHANGES) >= 11
    assert len(onsets) <= 22


def test_flash_crash_is_outliers_and_no_change(data):
    events = events_from("detect", data / "papers/djia-2013-04-23-from-figure.csv", "--value=open")
    assert {event["type"] for event in events} == {"outlier"}
    assert {219, 220, 221} & {event["index"] for event in events}


def test_standard_input_reads_like_a_file(numbers):
    (event,) = events_from("detect", numbers)
    assert event["index"] == 200
    assert events_from("detect", "-", input=NUMBERS) == [event]


def test_each_monitor_of_a_settings_file_sees_all_of_standard_input(tmp_path):
    config = tmp_path / "two.toml"
    config.write_text('[[monitor]]\nname = "a"\n[[monitor]]\nname = "b"\ndetector = "scusum"\n')
    events = events_from("detect", "--config", config, input=NUMBERS)
    assert [(event["monitor"], event["index"]) for event in events] == [("a", 200), ("b", 200)]


def test_terminal_gets_a_table_in_which_keys_stay_text(tmp_path):
    path = tmp_path / "keys.csv"
    with path.open("w", newline="") as stream:
        key = "\x1b]0;owned\x07[blink]a"
        csv.writer(stream).writerows([("id", "kw"), *((key, kw) for kw in steps(0, 10))])
    shown = on_terminal("detect", path, "--key", "id")
    assert "what happened" in shown
    assert "level up" in shown
    assert r"\x1b]0;owned\x07[blink]a" in shown
    assert "\x07" not in shown


def test_forecasts_go_to_their_file_and_events_to_standard_output(numbers, tmp_path):
    out = tmp_path / "forecasts.jsonl"
    events = events_from("detect", numbers, "--detector", "br-ihmm", "--forecasts", out)
    assert "forecast" not in {event["type"] for event in events}
    last = checked([json.loads(line) for line in out.read_text().splitlines()])[-1]
    assert last["index"] == 399
    assert last["forecasts"][0]["expected"] == pytest.approx(10, abs=0.5)


def test_short_file_says_that_it_is_still_warming_up():
    assert "Still warming up" in shiftwatch("detect", "-", input="1\n2\n3\n").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "sensitivty=2"], "Did you mean sensitivity?"),
        (["--report", "out.pdf"], "must end in .html or .png"),
        (["--report", "nowhere/out.html"], "there is no folder nowhere"),
        (["--forecasts", "numbers.txt"], "is the file being read"),
        (["--config", "absent.toml"], "Cannot read the settings file absent.toml"),
    ],
)
def test_mistake_ends_with_status_2_and_harms_nothing(numbers, arguments, message):
    done = shiftwatch("detect", numbers, *arguments, status=2, cwd=numbers.parent)
    assert message in done.stderr
    assert (done.stdout, numbers.read_text()) == ("", NUMBERS)


def test_unreadable_input_leaves_an_earlier_forecast_file_alone(numbers):
    shiftwatch("detect", "absent.csv", "--forecasts", numbers, status=2)
    assert numbers.read_text() == NUMBERS


def test_reader_that_stops_early_causes_no_traceback(numbers):
    command = [*SHIFTWATCH, "detect", numbers, "--set", "forecasts=true"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "shiftwatch", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "faust", "confluent_kafka", "pyarrow"}


def test_second_run_compiles_nothing(numbers):
    shiftwatch("detect", numbers)
    traced = shiftwatch("detect", numbers, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}).stdout
    assert "data loaded from" in traced
    assert "data saved to" not in traced
