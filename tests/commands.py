"""Runs `shiftwatch` as a user does: in a process of its own."""

import json
import os
import pty
import re
import subprocess
import sys
from functools import cached_property
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from prometheus_client.parser import text_string_to_metric_families

from tests.event_schemas import checked
from tests.worker.fleet import wait_for

SHIFTWATCH = [sys.executable, "-m", "shiftwatch"]


def shiftwatch(*arguments, status=0, **options):
    command = [*SHIFTWATCH, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def events_from(*arguments, **options):
    return checked(list(map(json.loads, shiftwatch(*arguments, **options).stdout.splitlines())))


def on_terminal(*arguments):
    """What a terminal receives, escape codes included."""
    ours, theirs = pty.openpty()
    command = [*SHIFTWATCH, *map(str, arguments)]
    received = b""
    with (
        subprocess.Popen(command, stdout=theirs, stderr=theirs),
        os.fdopen(ours, "rb", 0) as terminal,
    ):
        os.close(theirs)
        try:
            while chunk := terminal.read(4096):
                received += chunk
        except OSError:  # how Linux reports that the other end has closed
            pass
    return received.decode()


class RunningCommand:
    """A command that serves a page, until the `with` block ends."""

    def __init__(self, command, log_file, **options):
        self._log_file = log_file
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log_file.read_text()

    @cached_property
    def url(self):
        return self.wait_for(lambda: re.search(r" at (http://[\w.:]+\d)", self.log))[1]

    def wait_for(self, condition):
        def holds():
            assert self.process.poll() is None, self.log
            return condition()

        return wait_for(holds, lambda: self.log, seconds=180)

    def wait_until_ready(self):
        self.wait_for(lambda: fetch(f"{self.url}/readyz").status == 200)
        return self

    def wait_for_records(self, count):
        self.wait_for(lambda: metric_total(self.url, "shiftwatch_records_total") >= count)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log


def running_worker(folder, *arguments):
    folder.mkdir()
    command = [*SHIFTWATCH, "run", "--state-dir", folder / "state", "--set", "web.port=0"]
    return RunningCommand([*command, *arguments], folder / "log")


class Reply(NamedTuple):
    status: int
    text: str


def fetch(url, method="GET", **headers):
    try:
        response = urlopen(Request(url, method=method, headers=headers), timeout=60)
    except HTTPError as refusal:
        response = refusal
    with response:
        return Reply(response.status, response.read().decode())


def metric_total(url, name):
    families = text_string_to_metric_families(fetch(f"{url}/metrics").text)
    return sum(each.value for family in families for each in family.samples if each.name == name)
