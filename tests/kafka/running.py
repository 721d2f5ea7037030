"""`shiftwatch` commands in processes of their own, and a feed with one of each event."""

import json
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import tomli_w

from shiftwatch.cli.main import main
from tests.feeds import steps

_PROCESSES = multiprocessing.get_context("forkserver")
# Forked from a server that has these and the kernels, a command starts at once.
_PRELOADED = [
    "tests.worker.faults",
    __name__,
    "shiftwatch.observe.observed",
    *(f"shiftwatch.cli.{name}_job" for name in ("check", "replay", "tail")),
]
_PATIENCE_SECONDS = 120


def eventful_values():
    """An outlier at index 100 and a changepoint at 200."""
    values = steps(0, 12)
    values[100] = 50
    return values.tolist()


def write_settings(folder, kafka, **monitor):
    tables = {
        "kafka": kafka,
        "monitor": [monitor],
        "worker": {"state_dir": str(folder / "state")},
        "web": {"enabled": False},
        "log": {"level": "debug"},
    }
    file = folder / "shiftwatch.toml"
    file.write_text(tomli_w.dumps(tables))
    return file


class Command:
    """Starts at once; keyword arguments are environment variables."""

    def __init__(self, *arguments, **variables):
        self._folder = tempfile.TemporaryDirectory()
        self._files = [Path(self._folder.name, name) for name in ("output", "log")]
        for file in self._files:
            file.touch()
        details = list(map(str, arguments)), variables, self._files
        _PROCESSES.set_forkserver_preload(_PRELOADED)  # only now: the worker's tests set it too
        self._process = _PROCESSES.Process(target=_run, args=details, daemon=True)
        self._process.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.join()

    @property
    def log(self):
        return self._files[1].read_text()

    @property
    def results(self):
        """The whole lines of its standard output."""
        return list(map(json.loads, self._files[0].read_bytes().split(b"\n")[:-1]))

    def wait_until(self, condition):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (result := condition()):
            assert self._process.is_alive(), self.log[-4000:]
            assert time.monotonic() < deadline, self.log[-4000:]
            time.sleep(0.1)
        return result

    def finish(self, status=0):
        self._process.join(_PATIENCE_SECONDS)
        assert self._process.exitcode == status, self.log[-4000:]
        assert "Traceback" not in self.log, self.log[-4000:]

    def interrupt(self):
        os.kill(self._process.pid, signal.SIGINT)
        self.finish()


def finished(*arguments, status=0, **variables):
    with Command(*arguments, **variables) as command:
        command.finish(status)
    return command


def _run(arguments, variables, files):
    for stream, file in zip((sys.stdout, sys.stderr), files, strict=True):
        os.dup2(os.open(file, os.O_WRONLY | os.O_APPEND), stream.fileno())
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.environ.update(variables)
    sys.path += filter(None, [variables.get("PYTHONPATH")])
    sys.argv[1:] = arguments
    main()
