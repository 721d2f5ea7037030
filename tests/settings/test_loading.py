import re

import pytest

from shiftwatch.errors import UserError
from shiftwatch.monitor.detector import detector_settings
from shiftwatch.settings.conditions import Condition
from shiftwatch.settings.loading import load_settings, setting_names

FILE = """
[kafka]
broker = "file:1"
app_id = "from-file"

[[monitor]]
topic = "load"
value = "Größe"
timezone = "Europe/Berlin"

[[monitor]]
topic = "ticks"
value = ["bid", "ask"]
"""


@pytest.fixture
def load(tmp_path):
    def load(text=FILE, flags=None, assignments=(), encoding="utf-8", **environment):
        path = tmp_path / "shiftwatch.toml"
        path.write_bytes(text.encode(encoding))
        settings = load_settings(path, flags, assignments, environment)
        for monitor in settings.monitor:
            detector_settings(monitor)
        return settings

    return load


def test_flags_beat_variables_which_beat_the_file(load):
    variables = {"SHIFTWATCH_BROKER": "variable:2", "SHIFTWATCH_APP_ID": "from-variable"}
    kafka = load(flags={"broker": "flag:3", "app_id": None}, **variables).kafka
    assert (kafka.broker, kafka.app_id) == ("flag:3", "from-variable")
    assert load().kafka.broker == "file:1"


def test_monitor_setting_from_outside_applies_to_every_monitor(load):
    settings = load(assignments=["alerts.cooldown=5m", "sensitivity=2"], SHIFTWATCH_LATE="drop")
    for monitor in settings.monitor:
        assert (monitor.alerts.cooldown, monitor.late) == (300, "drop")
        assert monitor.options == {"sensitivity": 2}


def test_digits_stay_text_where_text_is_wanted(load):
    settings = load(assignments=["time=2"], SHIFTWATCH_WEB_TOKEN="0123456789")
    assert settings.monitor[0].time == "2"
    assert settings.web.token.get_secret_value() == "0123456789"


def test_variables_that_kubernetes_adds_are_no_mistake(load):
    links = {
        "SHIFTWATCH_SERVICE_HOST": "192.0.2.1",
        "SHIFTWATCH_PORT": "tcp://192.0.2.1:8642",
        "SHIFTWATCH_WEB_PORT": "tcp://192.0.2.1:8642",
        "SHIFTWATCH_PORT_8642_TCP_ADDR": "192.0.2.1",
    }
    assert load(**links) == load()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_file_saved_by_another_editor_reads_the_same(load, encoding, ending):
    assert load(FILE.replace("\n", ending), encoding=encoding) == load()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"text": "[kafka]\nbrokr = 'a:1'"}, "kafka.brokr = 'a:1'. Did you mean kafka.broker?"),
        ({"text": "broker = 'a:1'"}, "Did you mean kafka.broker?"),
        ({"text": FILE + "late = 'skip'"}, "monitor[2].late is 'skip': it should be 'keep' or"),
        ({"text": "monitor = []"}, "at least 1 item"),
        ({"text": "[kafka"}, "not valid TOML"),
        ({"encoding": "cp1252"}, "line 8, is not UTF-8"),
        ({"flags": {"timezone": "Berlin"}}, "timezone is 'Berlin': give an IANA zone"),
        ({"flags": {"detector": "bocd"}}, "choose one of dsm-bocd, scusum"),
        ({"flags": {"topic": "t", "value": ["v"]}}, "give each [[monitor]] its own name"),
        ({"flags": {"where": ["price"]}}, "write FIELD=VALUE"),
        ({"assignments": ["alerts.cooldown=soon"]}, "'soon': give seconds"),
        ({"assignments": ["direction=up"]}, "Did you mean monitor.alerts.direction?"),
        ({"assignments": ["sensitivty=2"]}, "Did you mean sensitivity?"),
        ({"assignments": ["sensitivity=-2"]}, "sensitivity is -2"),
        ({"assignments": ["sensitivity"]}, "write --set NAME=VALUE"),
        ({"SHIFTWATCH_BROKERS": "a:1"}, "Did you mean SHIFTWATCH_BROKER?"),
    ],
)
def test_mistake_is_named_with_its_value_and_remedy(load, given, message):
    with pytest.raises(UserError, match=re.escape(message)):
        load(**given)


@pytest.mark.parametrize(
    "text",
    [
        "[kafka.sasl]\npasword = 'hunter2'",
        "[kafka.sasl]\npassword = 'hunter2'",
        "[kafka.sasl]\npwd = 'hunter2'",
        "[kafka.sassl]\npassword = 'hunter2'",
        "[kafka]\nbroker = 'me:hunter2@host:1'",
        "[kafka]\n'sasl.jaas.config' = 'Login required password=hunter2;'",
    ],
)
def test_errors_never_quote_a_secret(load, text):
    with pytest.raises(UserError) as caught:
        load(text)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("assignment", ["sasl_password=hunter2", "sasl.password hunter2"])
def test_mistyped_assignment_never_quotes_a_secret(load, assignment):
    with pytest.raises(UserError, match="password") as caught:
        load(assignments=[assignment])
    assert "hunter2" not in str(caught.value)


def test_no_two_settings_share_a_short_name_or_a_variable():
    short = [re.sub(r"^(monitor|kafka|worker)\.", "", name) for name in setting_names()]
    assert len({name.replace(".", "_") for name in short}) == len(short)


@pytest.mark.parametrize(
    ("text", "passing", "failing"),
    [
        ("Type=4,5", [4, "5", 4.0, " 4 "], [1, None, "x", 45]),
        ("type != ticker", ["match", None], ["ticker"]),
        ("data.p >= 1e3", [1000, "2000.5"], [999, None, "high", float("nan")]),
        ("maker == true", [True, "TRUE"], [False, 1]),
        ("id=9007199254740993", [9007199254740993], [9007199254740992]),
        ("note=", [None, ""], ["a"]),
    ],
)
def test_conditions_compare_numbers_as_numbers(text, passing, failing):
    condition = Condition.parse(text)
    assert all(map(condition.matches, passing))
    assert not any(map(condition.matches, failing))
