"""Installs into new environments, away from the checkout."""

import os
import subprocess
import sys

import pytest

from tests.cli.test_demo import ALL_FOUND
from tests.deploy.chart import ROOT, run_pod_until_its_probes_pass
from tests.feeds import steps

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1500)]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_demo_and_report_work_when_installed_elsewhere(origin, tmp_path):
    package = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "venv", tmp_path / "env")
    call(tmp_path / "env/bin/pip", "install", package)
    program = tmp_path / "env/bin/shiftwatch"
    assert ALL_FOUND in call(program, "demo", cwd=tmp_path)
    numbers = "\n".join(map(str, steps(0, 10)))
    assert "changepoint" in call(
        program, "detect", "--report", "a.html", input=numbers, cwd=tmp_path
    )


def test_images_install_steps_give_a_worker_that_compiles_and_writes_nothing(
    broker, app_id, tmp_path
):
    prefix = tmp_path / "opt"
    call("sh", "docker/install.sh", prefix, cwd=ROOT, env=os.environ | {"PYTHON": sys.executable})
    installed = {path: path.stat().st_mtime_ns for path in prefix.rglob("*")}
    log = run_pod_until_its_probes_pass(
        tmp_path / "root", broker, app_id, prefix / "bin", NUMBA_DEBUG_CACHE="1"
    )
    assert "data loaded from" in log
    assert "data saved to" not in log
    assert {path: path.stat().st_mtime_ns for path in prefix.rglob("*")} == installed
