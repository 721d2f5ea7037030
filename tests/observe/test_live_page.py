"""The live page of real workers, in real Chromium."""

import json

from playwright.sync_api import expect

from tests.browser import HOSTILE_KEYS
from tests.commands import fetch, metric_total, running_worker
from tests.feeds import steps

TOKEN = "a-token-of-some-length"
PATIENT = {"timeout": 60_000}


def test_page_shows_a_workers_keys_events_and_charts_as_text(page, broker, app_id, tmp_path):
    topic = broker.new_topic(2)
    series = steps(1234, 1250).tolist()
    records = [(key.encode(), value) for key in HOSTILE_KEYS for value in series]
    broker.produce(topic, [*records, (b"newcomer", 1), (b"newcomer", b"{broken")])
    flags = ["--broker", broker.address, "--topic", topic, "--app-id", app_id]
    flags += ["--set", f"web.token={TOKEN}", "--set", "log.format=json"]
    with running_worker(tmp_path / "worker", *flags) as worker:
        worker.wait_for(lambda: metric_total(worker.url, "shiftwatch_dead_letters_total") == 1)
        page.set_extra_http_headers({"Authorization": f"Bearer {TOKEN}"})
        page.goto(worker.url)
        expect(page.locator("#events td.key")).to_have_count(len(HOSTILE_KEYS), **PATIENT)
        assert set(page.locator("#events td.key").all_text_contents()) == set(HOSTILE_KEYS)
        expect(page.locator("#figures")).to_contain_text("1dead letters", **PATIENT)

        page.fill("#search", "newc")
        expect(page.locator("#keys tbody tr")).to_have_count(1, **PATIENT)
        expect(page.locator("#keys td.state")).to_contain_text("warming up")
        page.fill("#search", HOSTILE_KEYS[0])
        expect(page.locator("#keys td.key")).to_have_text(HOSTILE_KEYS[0], **PATIENT)
        page.click("#keys td.key")
        expect(page.locator("#chart-title")).to_have_text(f"value / {HOSTILE_KEYS[0]}", **PATIENT)
        page.wait_for_selector("#chart .scatterlayer .trace")
        assert page.evaluate("document.getElementById('chart').data[0].y") == series
        assert page.locator("body img").count() == 0

        public = "".join(fetch(worker.url + path).text for path in ("/metrics", "/readyz"))
        assert "newcomer" not in public
        assert "onerror" not in public
        worker.stop()
    assert TOKEN not in worker.log
    assert all(json.loads(line)["message"] for line in worker.log.splitlines())


def test_page_names_the_worker_that_has_a_key(page, broker, app_id, tmp_path):
    topic = broker.new_topic(2)
    flags = ["--broker", broker.address, "--topic", topic, "--app-id", app_id]
    with (
        running_worker(tmp_path / "a", *flags) as one,
        running_worker(tmp_path / "b", *flags) as two,
    ):

        def data(worker, name):
            return json.loads(fetch(f"{worker.url}/data/{name}").text)

        for worker in (one, two):
            worker.wait_for(lambda worker=worker: data(worker, "overview")["partitions"] == 1)
        # librdkafka's own partitioner, which disagrees with the Java client's.
        keys = [(f"key-{number}".encode(), 1) for number in range(40)]
        broker.produce(topic, keys, {"partitioner": "consistent_random"})
        one.wait_for(lambda: len(data(one, "keys")["keys"] + data(two, "keys")["keys"]) == 40)
        theirs = [row["key"] for row in data(two, "keys")["keys"]]
        for key in theirs:
            assert [each["worker"] for each in data(one, f"keys?text={key}")["elsewhere"]] == [
                two.url
            ]
        page.goto(one.url)
        page.fill("#search", theirs[0])
        expect(page.locator("#elsewhere")).to_contain_text(f"owned by {two.url}", **PATIENT)
