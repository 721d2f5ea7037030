"""Probes, metrics and access, on a real server around a status that the test sets."""

import base64
import json
import re
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from shiftwatch.errors import UserError
from shiftwatch.observe import server as server_module
from shiftwatch.observe.access import Gate
from shiftwatch.observe.server import WebServer
from shiftwatch.settings.observe import WebSettings
from shiftwatch.settings.root import Settings
from shiftwatch.worker.status import MonitorStatus, Partition, Phase, Status
from tests.commands import fetch

TOKEN = "a-token-of-some-length"
PRIVATE = ["/", "/page.js", "/data/overview", "/data/keys", "/data/series"]
OPEN = ["/healthz", "/readyz", "/metrics"]
CHART_FILES = Path(__file__).parents[2] / "helm/shiftwatch/files"


@pytest.fixture
def status():
    monitor = MonitorStatus("load", "kw", "dsm-bocd", readings={"used": 1})
    lag = {Partition("load", 0): 7}
    timings = {"checkpoint_seconds": 0.1, "recovery_seconds": 0.2}
    return Status([monitor], phase=Phase.RUNNING, broker_reachable=True, lag=lag, **timings)


@pytest.fixture
def serve(status):
    with ExitStack() as stack:

        def serve(**web):
            server = WebServer(Settings(web={"port": 0, **web}, monitor={"topic": "load"}))
            stack.enter_context(server.serving(status))
            return server.url

        yield serve


def statuses(url, paths, **headers):
    return {fetch(url + path, **headers).status for path in paths}


@pytest.mark.parametrize(
    ("phase", "reachable", "expected"),
    [(Phase.RUNNING, True, 200), (Phase.RUNNING, False, 503), (Phase.RECOVERING, True, 503)],
)
def test_readiness_needs_a_broker_and_a_finished_recovery(
    serve, status, phase, reachable, expected
):
    url = serve()
    status.phase, status.broker_reachable = phase, reachable
    assert fetch(f"{url}/readyz").status == expected
    assert fetch(f"{url}/healthz").status == 200


def test_liveness_fails_when_the_worker_is_stuck(serve, status):
    status.heartbeat -= 121
    assert fetch(f"{serve()}/healthz").status == 503


def test_dashboard_and_alerts_use_only_metrics_that_exist(serve):
    families = text_string_to_metric_families(fetch(f"{serve()}/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    panels = json.loads((CHART_FILES / "dashboard.json").read_text())["panels"]
    (group,) = yaml.safe_load((CHART_FILES / "alerts.yaml").read_text())["groups"]
    queries = [each["expr"] for panel in panels for each in panel["targets"]]
    queries += [rule["expr"] for rule in group["rules"]]
    for query in queries:
        names = set(re.findall(r"\b(?:shiftwatch|process)_\w+", query))
        assert names
        assert names <= {sample.name for sample in samples}
        labels = {label for sample in samples if sample.name in names for label in sample.labels}
        for grouping in re.findall(r"by \((.*?)\)", query):
            assert set(grouping.split(", ")) <= labels | {"job", "instance"}


def test_token_guards_the_page_and_its_data_but_not_the_probes(serve):
    url = serve(token=TOKEN)
    basic = "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    assert statuses(url, OPEN) == {200}
    assert statuses(url, PRIVATE) == {401}
    for wrong in (f"Bearer {TOKEN}x", "Bearer", "Basic !", "Basic é"):
        assert statuses(url, PRIVATE, Authorization=wrong) == {401}
    assert statuses(url, PRIVATE, Authorization=f"Bearer {TOKEN}") == {200}
    assert statuses(url, PRIVATE, Authorization=basic) == {200}


def test_off_loopback_the_page_is_closed_without_a_token(serve, monkeypatch):
    # The gate is told of another address, while the socket stays on loopback.
    monkeypatch.setattr(server_module, "Gate", lambda _: Gate(WebSettings(host="0.0.0.0")))
    url = serve()
    assert statuses(url, PRIVATE) == {403}
    assert statuses(url, OPEN) == {200}


def test_on_loopback_the_page_answers_only_to_its_own_name(serve):
    url = serve()
    assert statuses(url, PRIVATE, Host="localhost:1") == {200}
    assert statuses(url, PRIVATE, Host="rebound.example") == {403}


def test_nothing_can_be_written_and_faust_routes_are_absent(serve):
    url = serve()
    assert statuses(url, PRIVATE, method="POST") == {405}
    assert statuses(url, ["/table/", "/router/"]) == {404}


def test_busy_port_and_short_token_stop_the_start(serve):
    with pytest.raises(UserError, match=r"web\.port"):
        serve(port=int(serve().rpartition(":")[2]))
    with pytest.raises(UserError, match="at least 16 characters"):
        serve(token="short")
