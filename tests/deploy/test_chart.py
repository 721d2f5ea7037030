import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement

from tests.deploy.chart import (
    CHART,
    ROOT,
    SETTINGS,
    helm,
    only,
    render,
    run_pod_until_its_probes_pass,
)

BIN = Path(sys.executable).parent
EVERYTHING = {
    "image": {"pullSecrets": ["registry"]},
    "secrets": {
        "variables": [{"name": "SHIFTWATCH_WEB_TOKEN", "secretName": "page", "key": "token"}],
        "files": ["certificates"],
    },
    "extraEnv": [{"name": "TZ", "value": "UTC"}],
    "persistence": {"enabled": False},
    "podLabels": {"team": "grid"},
    "podAnnotations": {"note": "a: b"},
    "serviceAccountName": "watcher",
    "serviceMonitor": {"enabled": True, "labels": {"release": "monitoring"}},
    "prometheusRule": {"enabled": True},
    "dashboard": {"enabled": True},
    "autoscaling": {"enabled": True, "lagThreshold": 10_000_000, "triggerAuthentication": "kafka"},
}
CUSTOM_KINDS = {"ServiceMonitor", "PrometheusRule", "ScaledObject"}


@pytest.mark.parametrize("values", [{}, EVERYTHING], ids=["defaults", "everything"])
def test_chart_lints_and_its_manifests_are_strictly_valid(values):
    report = helm.lint(CHART, {"settings": SETTINGS, **values}, strict=True, kube_version="1.30.0")
    assert not report["errors"]
    manifests = render(**values)
    assert {each["kind"] for each in manifests} & CUSTOM_KINDS == (
        CUSTOM_KINDS if values else set()
    )
    for manifest in manifests:
        if manifest["kind"] not in CUSTOM_KINDS:
            for kubernetes in ("1.25", "1.34"):
                kubernetes_validate.validate(manifest, kubernetes, strict=True)


def test_autoscaler_follows_the_groups_lag_and_owns_the_replica_count():
    manifests = render(**EVERYTHING)
    (trigger,) = only("ScaledObject", manifests)["spec"]["triggers"]
    assert trigger["metadata"]["lagThreshold"] == "10000000"
    assert (trigger["metadata"]["consumerGroup"], trigger["metadata"]["topic"]) == (
        "shiftwatch",
        "load",
    )
    assert "replicas" not in only("StatefulSet", manifests)["spec"]


def test_changed_settings_restart_the_pods():
    def annotations(settings):
        template = only("StatefulSet", render(settings=settings))["spec"]["template"]
        return template["metadata"]["annotations"]

    assert annotations(SETTINGS) != annotations(SETTINGS | {"log": {"level": "debug"}})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"settings": {"monitor": SETTINGS["monitor"]}}, "settings.kafka.broker"),
        ({"settings": {"kafka": SETTINGS["kafka"]}}, "settings.monitor"),
        ({"settings": SETTINGS | {"web": {"token": "in-the-clear"}}}, "secrets.variables"),
        ({"settings": SETTINGS | {"web": {"enabled": False}}}, "settings.web.enabled"),
        ({"settings": SETTINGS | {"worker": {"state_dir": "/x"}}}, "settings.worker.state_dir"),
        ({"replicas": 3}, "replicas"),
    ],
)
def test_incomplete_or_unsafe_values_are_refused_by_name(values, message):
    with pytest.raises(helm.HelmError, match=message):
        render(**values)


def test_worker_started_as_the_chart_says_passes_its_probes(broker, app_id, tmp_path):
    bin_folder = tmp_path / "bin"
    bin_folder.mkdir()
    (bin_folder / "shiftwatch").symlink_to(BIN / "shiftwatch")
    # The real launcher needs the image's kernels; the packaging tests run it.
    (bin_folder / "with-kernels").symlink_to(shutil.which("env"))
    run_pod_until_its_probes_pass(tmp_path / "root", broker, app_id, bin_folder)


def test_dockerfile_passes_hadolint():
    done = subprocess.run([BIN / "hadolint", ROOT / "docker/Dockerfile"], capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_pins_and_chart_agree_with_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "docker/requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for needed in map(Requirement, project["dependencies"]):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == needed.name]
        assert versions, f"{needed.name} is not pinned"
        assert all(each in needed.specifier for each in versions)
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == version("shiftwatch")
