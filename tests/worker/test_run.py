from confluent_kafka import Producer

from shiftwatch.worker.cluster import EmbeddedCluster
from tests.kafka.fixtures import Cluster
from tests.worker.feed import Feed
from tests.worker.fleet import Fleet
from tests.worker.oracle import assert_exact


def test_monitors_of_topics_with_different_partition_counts_give_an_uninterrupted_runs_events(
    broker, new_fleet, feed
):
    second = Feed(broker, broker.new_topic(partitions=1), keys=2, seed=1)
    fleet = new_fleet(
        {"topic": feed.topic, "value": "value"},
        {"topic": feed.topic, "value": "other", "name": "by site", "key": "site"},
        {"topic": second.topic, "value": "value", "forecasts": True},
    )
    for place in "ab":  # the second directory is empty
        feed.send(3000)
        second.send(300)
        fleet.run_through(place)
    assert_exact(fleet, at_least=300)


def test_worker_runs_on_the_embedded_cluster(tmp_path):
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (node,) = host.list_topics(timeout=30).brokers.values()
    mock = Cluster(f"{node.host}:{node.port}")
    mock.topics = EmbeddedCluster(mock.admin, mock.settings)
    Feed(mock, mock.topics.ensure("loads").name).send(3000)
    with Fleet(mock, tmp_path, [{"topic": "loads"}], session_timeout=6) as fleet:
        worker = fleet.start(embedded=True)
        worker.wait_for(lambda: worker.status and worker.status["monitors"][0]["records"] == 3000)
        worker.stop()
        assert_exact(fleet)
