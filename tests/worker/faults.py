"""A worker process with faults planted in it. Importing this loads the kernels, once per fork."""

import functools
import importlib
import inspect
import itertools
import logging
import os
import signal
import sys
import threading
import time
from typing import NamedTuple

import orjson

from shiftwatch.errors import FatalError, UserError
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.settings.root import Settings
from shiftwatch.worker.worker import Worker

# What each forked process would otherwise do for itself. Faust's agents inspect the stack.
Monitor(MonitorSettings()).compile()
for _module in ("tests.kafka.fixtures", "tests.worker.oracle"):
    importlib.import_module(_module)
inspect.stack()

# Each is the moment before a call, named as module.Class.method within shiftwatch.worker.
COMMIT_STEPS = {
    "outputs written": "writer.Writer._send_rows",
    "rows written": "writer.TransactionalWriter._send_offsets",
    "offsets written": "writer.TransactionalWriter._commit",
    "committed": "committer.Committer._report",
    "partly in RocksDB": "replica.Replica.apply",
    "in a checkpoint": "checkpoints.Checkpoints.step",
}


class Trap(NamedTuple):
    """Before the nth call of a method, made while records flow, call `action` with its object."""

    method: str
    action: object
    nth: int = 1
    armed_at_start: bool = False

    def set(self, worker):
        module, owner, name = self.method.rsplit(".", 2)
        kind = getattr(importlib.import_module(f"shiftwatch.worker.{module}"), owner)
        original, calls = getattr(kind, name), itertools.count(1)

        @functools.wraps(original)
        def trapped(target, *arguments):
            is_armed = self.armed_at_start or any(each.records for each in worker.status.monitors)
            if is_armed and next(calls) == self.nth:
                if hasattr(target, "_producer"):
                    target._producer.flush(10)  # so that the broker has what was written
                logging.getLogger("shiftwatch").warning("Trap sprung at %s", self.method)
                self.action(target)
            return original(target, *arguments)

        setattr(kind, name, trapped)


class Constant(NamedTuple):
    """Replace `module.NAME` within shiftwatch.worker, to shorten a wait."""

    name: str
    value: object

    def set(self, _):
        module, name = self.name.rsplit(".", 1)
        module = importlib.import_module(f"shiftwatch.worker.{module}")
        assert hasattr(module, name)
        setattr(module, name, self.value)


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def freeze(_):
    signal.pthread_kill(threading.get_ident(), signal.SIGSTOP)


def pause(_):
    time.sleep(3)


def crash(_):
    raise ZeroDivisionError("a planted bug")


def damage_files(directory, pattern):
    """Overwrite the middle of each such file."""
    files = [file for file in directory.glob(f"**/{pattern}") if file.stat().st_size]
    for file in files:
        content = bytearray(file.read_bytes())
        start, stop = len(content) // 8, len(content) * 7 // 8
        content[start:stop] = b"?" * (stop - start)
        file.write_bytes(content)
    return len(files)


def run_worker(tables, faults, log_file, status_file, embedded):
    """Ends as `shiftwatch run` does. A fault is anything with `set(worker)`."""
    with log_file.open("ab") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(name)s %(message)s")
    try:
        worker = Worker(Settings.model_validate(tables), log_file.stem, embedded=embedded)
        for fault in faults:
            fault.set(worker)
        threading.Thread(target=_report, args=(worker.status, status_file), daemon=True).start()
        worker.run()
    except (UserError, FatalError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UserError) else 1)


def _report(status, path):
    while True:
        plain = {
            **vars(status),
            "ready": status.is_ready,
            "lag": {f"{topic}/{number}": lag for (topic, number), lag in status.lag.items()},
            "owners": sorted(set(status.owners.values())),
            "seconds_since_heartbeat": status.seconds_since_heartbeat,
        }
        path.with_suffix(".new").write_bytes(orjson.dumps(plain, default=str))
        path.with_suffix(".new").replace(path)
        time.sleep(0.1)
