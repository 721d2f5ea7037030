import pytest

from tests.feeds import steps
from tests.kafka.running import eventful_values, finished

TIME = "2024-05-01T12:00:00Z"


@pytest.fixture
def check(broker, app_id, tmp_path):
    def check(records, *flags, status=0):
        topic = broker.new_topic()
        broker.produce(topic, records)
        place = "--broker", broker.address, "--app-id", app_id, "--state-dir", tmp_path
        command = finished("check", *place, "--topic", topic, *flags, status=status)
        said = {"ok": "", "warning": "", "problem": ""}
        for result in command.results:
            said[result["status"]] += result["message"] + "\n"
        return said

    return check


def keyed(values):
    return [(b"k", value) for value in values]


def test_good_records_go_through_the_monitor_and_nothing_is_created(broker, app_id, check):
    said = check(keyed({"kw": value, "at": TIME} for value in eventful_values()), "--value", "kw")
    assert "400 readings of 1 key gave 1 changepoint and 1 outlier" in said["ok"]
    assert "--time could name at" in said["ok"]
    assert said["warning"] == said["problem"] == ""
    assert [name for name in broker.topics.names() if name.startswith(app_id)] == []


def test_a_wrong_field_is_answered_with_the_numeric_fields_there_are(check):
    record = {"site": "a", "at": TIME, "data": {"price": "1.5", "points": [{"kw": 1}]}}
    problem = check(
        keyed([{"data": {"price": "NA"}}, record, record]), "--value", "prise", status=2
    )["problem"]
    assert "Did you mean data.price?" in problem
    assert "Numeric fields: data.price, data.points[0].kw." in problem
    assert "decode.readings=data.points" in problem


def test_mixed_message_types_are_answered_with_the_filter_that_separates_them(check):
    records = keyed([{"e": "trade", "s": "A", "p": 1}, {"e": "quote", "s": "A", "bid": 1}] * 5)
    assert "add --where e=trade." in check(records, "--value", "p", status=2)["problem"]
    assert "5 left out" in check(records, "--value", "p", "--where", "e=trade")["ok"]


@pytest.mark.parametrize(
    ("record", "flags", "words"),
    [
        ({"value": 1, "e": "a"}, ["--where", "e=b"], "turns down all"),
        ({"value": None, "kw": 1}, [], "Numeric fields: kw."),
        (
            {"value": 1, "At": TIME},
            ["--time", "at"],
            "Did you mean At? On a topic, names must match exactly. Fields with times: At.",
        ),
        ([1_714_564_800, 2.5], [], "add --time '[0]' --value '[1]'."),
        (b"\x00\x00\x00\x00\x07\x02", [], "kafka.registry.url"),
    ],
)
def test_settings_that_would_read_nothing_are_a_problem(check, record, flags, words):
    assert words in check(keyed([record] * 3), *flags, status=2)["problem"]


def test_a_few_bad_records_and_scattered_keys_are_warnings(check):
    records = [
        (key, {"value": 1, "t": 5}, {"partition": row % 2})
        for key in (None, b"k")
        for row in range(20)
    ]
    warnings = check([*records, (b"k", b"junk")], "--time", "t")["warning"]
    for words in (
        "1 of the latest 41",
        "holds 'junk'",
        "per partition",
        "'k' is in several",
        "time_unit",
    ):
        assert words in warnings


def test_two_series_under_one_key_are_a_warning(check):
    values = [
        float(value) + 1000 * (row % 7 == 0) for row, value in enumerate(steps(0, length=600))
    ]
    assert "several series are mixed" in check(keyed({"value": v} for v in values))["warning"]


def test_an_empty_topic_is_a_warning(check):
    assert "is empty" in check([])["warning"]


def test_a_misspelled_topic_is_answered_with_the_nearest(broker, app_id):
    topic = broker.new_topic()
    place = "--broker", broker.address, "--app-id", app_id, "--topic", f"{topic}s"
    assert f"Did you mean {topic}" in finished("check", *place, status=2).log


def test_a_replication_factor_that_the_cluster_cannot_meet_is_a_problem(check):
    said = check([], "--set", "kafka.replication_factor=3", status=2)
    assert "replication_factor" in said["problem"]


def test_a_wrong_detector_option_is_found_without_a_broker():
    assert "hazzard" in finished("check", "--topic", "t", "--set", "hazzard=1", status=2).log
