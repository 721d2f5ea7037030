"""The slow detector and the forecasting one, through a real worker."""

from tests.commands import fetch, metric_total, running_worker
from tests.event_schemas import checked
from tests.feeds import columns_of, events_of, steps


def test_worker_busy_with_abco_stays_alive_and_in_its_group(broker, app_id, tmp_path):
    topic, series, keys = broker.new_topic(), steps(0, 8, length=300).tolist(), 25
    broker.produce(topic, [(b"%d" % key, value) for key in range(keys) for value in series])
    flags = ["--broker", broker.address, "--app-id", app_id, "--topic", topic, "--detector", "abco"]
    # The backlog arrives in one fetch and is more work than either of these allows for.
    flags += ["--set", "session_timeout=5", "--set", "web.stuck_after=5"]
    with running_worker(tmp_path / "worker", *flags) as worker:
        worker.wait_until_ready()

        def is_done():
            assert fetch(f"{worker.url}/healthz").status == 200
            return metric_total(worker.url, "shiftwatch_records_total") == keys * len(series)

        worker.wait_for(is_done)
        assert metric_total(worker.url, "shiftwatch_setbacks_total") == 0
        worker.stop()
    (expected,) = events_of(columns_of(series), detector="abco")
    found = checked(broker.read_json(f"{app_id}.changepoints"))
    assert [event["after"] for event in found] == [expected["after"]] * keys


def test_br_ihmm_sends_its_regimes_and_forecasts_to_their_topics(broker, app_id, tmp_path):
    topic, series = broker.new_topic(), steps(0, 8, 0).tolist()
    broker.produce(topic, [(b"k", value) for value in series])
    flags = ["--broker", broker.address, "--app-id", app_id, "--topic", topic]
    flags += ["--detector", "br-ihmm", "--set", "forecasts=true"]
    with running_worker(tmp_path / "worker", *flags) as worker:
        worker.wait_for_records(len(series))
        worker.stop()
    changes = checked(broker.read_json(f"{app_id}.changepoints"))
    assert [event["seen_before"] for event in changes] == [False, True]
    expected = events_of(columns_of(series), detector="br-ihmm", forecasts=True)
    assert [event["forecasts"] for event in checked(broker.read_json(f"{app_id}.forecasts"))] == [
        event["forecasts"] for event in expected if event["type"] == "forecast"
    ]
