"""Renders the chart, and runs its pod's container as a plain process."""

import os
import re
from pathlib import Path

import pytest
import yaml

from shiftwatch.kafka.local_broker import free_ports
from tests.commands import RunningCommand, fetch

helm = pytest.importorskip("helm_python", reason="the Helm SDK is installed only on Linux")

ROOT = Path(__file__).parents[2]
CHART = ROOT / "helm/shiftwatch"
SETTINGS = {"kafka": {"broker": "kafka:9092"}, "monitor": [{"topic": "load", "value": "kw"}]}


def render(**values):
    with helm.Chart.load(CHART) as chart:
        files = chart.render({"settings": SETTINGS, **values}, name="watch", namespace="grid")
    return list(filter(None, map(yaml.safe_load, files.values())))


def only(kind, manifests):
    (manifest,) = (each for each in manifests if each["kind"] == kind)
    return manifest


def run_pod_until_its_probes_pass(folder, broker, app_id, bin_folder, **variables):
    """Each mount becomes a folder, and the pod's address is loopback; the rest is the chart's."""
    topic = broker.new_topic()
    settings = {
        "kafka": {"broker": broker.address, "app_id": app_id},
        "monitor": [{"topic": topic, "value": "kw", "alerts": {"cooldown_records": 10_000_000}}],
    }
    (port,) = free_ports(1)
    manifests = render(settings=settings, web={"port": port})
    (container,) = only("StatefulSet", manifests)["spec"]["template"]["spec"]["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    for path in mounts.values():
        (folder / path[1:]).mkdir(parents=True)
    for name, content in only("ConfigMap", manifests)["data"].items():
        (folder / mounts["settings"][1:] / name).write_text(content)

    def local(text):
        text = text.replace("$(POD_NAME)", "watch-0").replace("0.0.0.0", "127.0.0.1")
        return re.sub(r"^/", f"{folder}/", text)

    variables |= {
        each["name"]: local(each["value"]) for each in container["env"] if "value" in each
    }
    variables |= {"PATH": f"{bin_folder}{os.pathsep}{os.defpath}", "TMPDIR": local("/tmp")}
    command = map(local, container["command"] + container["args"])
    with RunningCommand(command, folder / "log", env=variables, cwd=folder) as pod:
        pod.wait_for(lambda: "probes and metrics" in pod.log)
        assert container["ports"] == [{"name": "web", "containerPort": port}]
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            url = f"http://127.0.0.1:{port}{container[probe]['httpGet']['path']}"
            pod.wait_for(lambda url=url: fetch(url).status == 200)
        pod.stop()
    assert any((folder / mounts["state"][1:]).iterdir())
    return pod.log
