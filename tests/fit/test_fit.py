import json
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

from shiftwatch.cli.main import app
from shiftwatch.errors import UserError
from shiftwatch.fit import job
from shiftwatch.fit.budget import KNOBS
from shiftwatch.fit.settings_file import to_toml
from shiftwatch.monitor.detector import detector_settings
from shiftwatch.settings.loading import load_settings
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch_detectors._registry import DETECTORS
from tests.commands import shiftwatch
from tests.feeds import steps

NORMAL_LAWS = ("--detector", "scusum", "--set", "model=normal")


def command(*arguments, **options):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == 0, result.stderr
    return result


def options_of(result):
    return tomllib.loads(result.stdout)["monitor"][0].get("options", {})


def changes(history, config):
    lines = command("detect", history, "--config", config).stdout.splitlines()
    return [event for event in map(json.loads, lines) if event["type"] == "changepoint"]


@pytest.fixture
def write(tmp_path):
    def write(values, name="history.txt"):
        np.savetxt(tmp_path / name, values)
        return tmp_path / name

    return write


@pytest.fixture
def keyed(tmp_path):
    """Two keys over 100 days, each with 11 steps of growing size."""
    levels = np.arange(12) % 2 * np.linspace(1, 4, 12)
    rows = [
        f"{1_700_000_000 + 3600 * hour},{key},{value}\n"
        for hour, pair in enumerate(zip(steps(*levels), steps(*levels, seed=1), strict=True))
        for key, value in zip("ab", pair, strict=True)
    ]
    path = tmp_path / "keyed.csv"
    path.write_text("time,meter,load\n" + "".join(rows))
    return path


def test_fitted_laws_go_to_a_file_that_detect_uses_on_new_data(write, tmp_path):
    out = tmp_path / "fitted.toml"
    done = shiftwatch("fit", write(steps(10, 12, length=500)), *NORMAL_LAWS, "--out", out)
    assert done.stdout == ""
    assert "multiplier = " in done.stderr
    assert "1 changepoint (at " in done.stderr
    (event,) = changes(write(steps(10, 12, seed=1), "new.txt"), out)
    assert event["index"] == pytest.approx(200, abs=3)


def test_laws_are_fitted_to_transformed_values_on_each_side_of_the_given_index(write):
    values = np.exp(steps(3, 6, length=300))
    values[:100] = np.nan
    result = command("fit", write(values), *NORMAL_LAWS, "--transform", "log", "--change-at", 300)
    assert options_of(result)["mean_before"] == pytest.approx([np.log(values[100:300]).mean()])
    assert options_of(result)["mean_after"] == pytest.approx([np.log(values[300:]).mean()])


# Even at its quietest, DSM-BOCD finds all 22 steps.
@pytest.mark.parametrize(("detector", "fewest", "most"), [("scusum", 12, 18), ("dsm-bocd", 22, 23)])
def test_a_budget_over_all_keys_is_met_by_detect_and_not_wasted(
    keyed, tmp_path, detector, fewest, most
):
    out = tmp_path / "fitted.toml"
    flags = ("--key", "meter", "--detector", detector, "--topic", "meters", "--out", out)
    result = command("fit", keyed, *flags, "--alerts-per-day", (most + 0.1) / 100)
    assert "of 2 keys" in result.stderr
    assert fewest <= len(changes(keyed, out)) <= most
    assert 'value = ["load"]' in out.read_text()
    (monitor,) = load_settings(out).monitor
    assert (monitor.topic, monitor.value, monitor.time) == ("meters", ("load",), "time")


def test_a_generous_budget_raises_the_sensitivity(write):
    result = command("fit", write(steps(0, length=2000)), "--alert-every", 100)
    assert options_of(result)["sensitivity"] > 1


def test_a_history_too_short_for_the_budget_says_so_and_keeps_the_default(write):
    result = command("fit", write(steps(0)), "--alert-every", 10_000)
    assert "too short to tell" in result.stderr
    assert options_of(result) == {"sensitivity": 1}


def test_br_ihmm_is_tuned_and_keeps_what_the_user_chose(write):
    flags = ("--detector", "br-ihmm", "--set", "soft_threshold=3")
    options = options_of(command("fit", write(steps(0, 8, 0)), *flags))
    assert {"batch_size", "noise_factor"} <= options.keys()
    assert options["soft_threshold"] == 3


def test_published_dsm_bocd_is_fitted_to_a_file_that_detect_uses(write, tmp_path):
    out, values = tmp_path / "fitted.toml", steps(10, 16, length=100)
    command("fit", write(values), "--set", "method=published", "--out", out)
    (monitor,) = load_settings(out).monitor
    assert monitor.options["centre"] == pytest.approx([values.mean()])
    assert {"omega", "theta_star"} <= monitor.options.keys()
    assert [event["index"] for event in changes(write(values), out)] == [100]


def test_keyed_laws_come_from_the_longest_key(tmp_path):
    rows = [f"short,{x}" for x in steps(100, length=50)] + [f"long,{x}" for x in steps(0, 4)]
    (path := tmp_path / "keyed.csv").write_text("\n".join(["meter,load", *rows]))
    result = command("fit", path, "--key", "meter", *NORMAL_LAWS)
    assert "'long'" in result.stderr
    assert options_of(result)["mean_after"] == pytest.approx([4], abs=0.3)


def test_standard_input_serves_several_monitors(tmp_path):
    config = tmp_path / "two.toml"
    config.write_text('[[monitor]]\nname = "a"\n[[monitor]]\nname = "b"\ndetector = "scusum"\n')
    result = command("fit", "-", "--config", config, input="\n".join(map(str, steps(0))))
    assert [monitor["name"] for monitor in tomllib.loads(result.stdout)["monitor"]] == ["a", "b"]
    assert result.stderr.count("nothing to fit") == 2


def test_a_long_history_is_cut_short_aloud(write, monkeypatch):
    monkeypatch.setattr(job, "_MOST_RECORDS", 150)
    stderr = command("fit", write(steps(0))).stderr
    assert "first 150 records" in stderr
    assert "150 readings" in stderr


@pytest.mark.parametrize(
    ("values", "flags", "message"),
    [
        (steps(0, length=5), (), "too short"),
        (steps(0, length=40), NORMAL_LAWS, "too short"),
        (steps(0), NORMAL_LAWS, "no clear change"),
        (steps(0), ("--alerts-per-day", 1), "--time"),
        (steps(0), ("--alerts-per-day", "nan"), "above 0"),
        (steps(0), ("--alerts-per-day", 1, "--alert-every", 5), "not both"),
        (steps(0), ("--alert-every", 5, "--set", "sensitivity=2"), "would replace"),
        (steps(0), ("--change-at", 5), "model=normal"),
        (steps(0), ("--hidden-units", 5), "model=rbm"),
        (steps(0, 1e6, 0), ("--alert-every", 1000, "--detector", "scusum"), "No setting meets"),
    ],
)
def test_what_cannot_be_done_is_refused_and_writes_nothing(write, tmp_path, values, flags, message):
    out = tmp_path / "fitted.toml"
    with pytest.raises(UserError, match=message):
        command("fit", write(values), *flags, "--out", out)
    assert not out.exists()


def test_the_history_is_never_overwritten(write):
    history = write(steps(0))
    with pytest.raises(UserError, match="being read"):
        command("fit", history, "--out", history)


def test_written_settings_load_as_they_were_but_for_secrets(tmp_path):
    flags = {
        "value": ['odd "name"\n'],
        "preset": "load",
        "transform": ["rate"],
        "broker": "localhost:9092",
        "state_dir": tmp_path,
    }
    assignments = ["alerts.cooldown=5m", "file.delimiter=tab", "sensitivity=2"]
    secret = {"SHIFTWATCH_WEB_TOKEN": "a-long-and-secret-token"}
    settings = load_settings(None, flags, assignments, secret)
    notes = []
    (path := tmp_path / "out.toml").write_text(to_toml(settings, notes.append))
    assert "secret-token" not in path.read_text()
    assert "SHIFTWATCH_WEB_TOKEN" in notes[0]
    assert load_settings(path, environment=secret) == settings


@pytest.mark.parametrize("detector", DETECTORS)
def test_every_detector_accepts_both_ends_of_its_knob(detector):
    knob = KNOBS[detector]
    for value in (knob.loudest, knob.quietest):
        monitor = MonitorSettings(detector=detector, options={knob.name: value})
        assert getattr(detector_settings(monitor), knob.name) == value
