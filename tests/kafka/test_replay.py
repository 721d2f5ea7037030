import time

import orjson
import pytest
from aiokafka.partitioner import DefaultPartitioner

from tests.kafka.fixtures import unique
from tests.kafka.running import finished


@pytest.fixture
def replay(broker, tmp_path):
    def replay(text, *flags, topic=None, status=0):
        file, topic = tmp_path / "feed.csv", topic or unique("replayed")
        file.write_text(text)
        command = finished(
            "replay", file, "--broker", broker.address, "--topic", topic, *flags, status=status
        )
        return broker.read(topic), command.log

    return replay


def test_rows_are_keyed_and_partitioned_as_the_java_client_would_and_stamped_now(replay):
    rows = [f"2001-01-01T00:{row:02}:00,site-{row % 20},{row},1" for row in range(60)]
    started = time.time()
    flags = "--key", "site", "--value", "kw", "--where", "kw>5", "--set", "kafka.partitions=5"
    messages, said = replay("\n".join(["at,site,kw,volts", *rows]), *flags)
    assert "Wrote 60 records" in said
    assert said.endswith(" --value kw --time at --where 'kw>5'\n")
    assert sorted(orjson.loads(each.value())["kw"] for each in messages) == list(range(60))
    partitions = list(range(5))
    for message in messages:
        assert message.key().decode() == orjson.loads(message.value())["site"]
        assert message.partition() == DefaultPartitioner()(message.key(), partitions, partitions)
        assert message.timestamp()[1] >= int(started * 1000)


def test_a_file_without_a_key_goes_in_order_to_one_partition(replay):
    messages, said = replay("\n".join(map(str, range(20_000))))
    assert said.endswith(" --value value\n")
    assert {(each.partition(), each.key()) for each in messages} == {(0, None)}
    assert [orjson.loads(each.value())["value"] for each in messages] == list(range(20_000))


def test_a_rate_spreads_the_records_out(replay):
    first, last = replay("1\n2\n", "--rate", "1")[0]
    assert last.timestamp()[1] - first.timestamp()[1] >= 500


def test_a_record_that_the_topic_refuses_is_an_error(broker, replay):
    topic = broker.new_topic(config={"max.message.bytes": "1000"})
    messages, said = replay(f"kw,note\n1,{'x' * 5000}\n", topic=topic, status=2)
    assert messages == []
    assert "max.message.bytes" in said


def test_a_file_that_cannot_be_read_creates_no_topic(broker, tmp_path):
    topic = unique()
    finished(
        "replay", tmp_path / "none.csv", "--broker", broker.address, "--topic", topic, status=2
    )
    assert broker.topics.describe(topic) is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [([], "--topic"), (["--topic", "t"], "--broker"), (["--topic", "t", "--rate", "0"], "--rate")],
)
def test_a_mistake_in_the_flags_is_named(tmp_path, flags, words):
    (tmp_path / "feed.txt").write_text("1\n2\n")
    assert words in finished("replay", tmp_path / "feed.txt", *flags, status=2).log
