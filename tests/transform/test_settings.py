import pytest

from shiftwatch.errors import UserError
from shiftwatch.settings.loading import load_settings
from shiftwatch.settings.monitor import MonitorSettings


def monitor(*assignments, **flags):
    return load_settings(None, flags, assignments, {}).monitor[0]


def types(settings):
    return [step.type for step in settings.transform]


@pytest.mark.parametrize(
    "text", ["log,difference", '["log", "difference"]', '[{type = "log"}, "difference"]']
)
def test_steps_may_be_names_or_tables(text):
    assert types(monitor(f"transform={text}")) == ["log", "difference"]


def test_a_preset_follows_the_users_own_steps():
    assert types(monitor(preset="load", transform=["rate"])) == ["rate", "load"]


def test_a_preset_keeps_the_users_version_of_its_step():
    (step,) = monitor('transform={type = "load", holidays = "DE-BY"}', preset="load").transform
    assert step.holidays == "DE-BY"


def test_settings_survive_being_written_out_and_read_back():
    settings = monitor('transform=["rate", {type = "load", dates = [2024-12-24]}]', preset="load")
    assert MonitorSettings(**settings.model_dump(mode="json")) == settings


def test_fields_that_steps_read_come_after_values_and_covariates():
    steps = '[{type = "bars", volume = 9, size = "q"}, {type = "imbalance", side = "m"}]'
    settings = monitor(f"transform={steps}", value=["p"], covariate=["t"])
    assert settings.numeric_fields == ("p", "t", "q", "m")


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("retruns", "Did you mean returns"),
        ("{count = 5}", "no `type`"),
        ("[5]", "Choose from"),
        ('{type = "bars", count = 5, every = "1m"}', "only one of"),
        ('{type = "bars", volume = 5}', "need `size`"),
        ('{type = "bars", size = "q"}', "remove it"),
        ('{type = "bars", cuont = 5}', "Unknown setting .*cuont"),
        ('{type = "imbalance", buy = -1}', "needs `side`"),
        ('{type = "load", holidays = "Atlantis"}', "country code"),
        ('{type = "load", holidays = "DE-XX"}', "country code"),
        ('{type = "profile", period = "day", holidays = "DE"}', 'period = "week"'),
        ("log,load", "remove log"),
        ("ticks,difference", "remove difference"),
    ],
)
def test_a_wrong_step_is_refused_with_the_remedy(text, remedy):
    with pytest.raises(UserError, match=remedy):
        monitor(f"transform={text}")
