"""Worker processes of one application, on a real broker."""

import itertools
import multiprocessing
import os
import signal
import time

import orjson
from confluent_kafka import OFFSET_END, ConsumerGroupTopicPartitions, KafkaException, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from shiftwatch.settings.root import Settings
from shiftwatch.worker.cluster import Cluster
from shiftwatch.worker.reset import reset_state
from shiftwatch.worker.sources import sources_of
from shiftwatch.worker.status import Partition
from shiftwatch.worker.stored_state import Choice, StoredState
from tests.kafka.fixtures import unique
from tests.worker.faults import run_worker

# Forked from a server that has the imports and kernels, a worker starts in a fraction of a second.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["tests.worker.faults"])
QUICK = {"session_timeout": 3, "checkpoint_interval": 0.5, "fetch_wait": 0.05, "memory_mb": 16}


def wait_for(condition, describe=lambda: "", seconds=90):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{describe()}"
        time.sleep(0.05)
    return outcome


class WorkerProcess:
    def __init__(self, tables, faults, log_file, embedded):
        self.state_dir = tables["worker"]["state_dir"]
        self._log_file, self._status_file = log_file, log_file.with_suffix(".json")
        log_file.touch()
        arguments = (tables, faults, log_file, self._status_file, embedded)
        self.process = _PROCESSES.Process(target=run_worker, args=arguments, daemon=True)
        self.process.start()

    @property
    def log(self):
        return self._log_file.read_text(errors="replace")

    @property
    def status(self):
        """Empty until the worker has started."""
        return orjson.loads(self._status_file.read_bytes()) if self._status_file.exists() else {}

    @property
    def is_alive(self):
        return self.process.is_alive()

    def wait_for(self, condition):
        def holds():
            was_alive = self.is_alive
            outcome = condition()
            assert outcome or was_alive, f"the worker ended\n{self.log}"
            return outcome

        return wait_for(holds, lambda: f"{self.status}\n{self.log}")

    def wait_for_log(self, text):
        self.wait_for(lambda: text in self.log)

    def wait_until_ready(self, partitions=None):
        def is_ready():
            status = self.status
            return status.get("ready") and partitions in (None, len(status["lag"]))

        self.wait_for(is_ready)
        return self

    def wait_for_records(self, count=1):
        """Wait until it has processed that many more."""

        def records():
            return sum(monitor["records"] for monitor in self.status.get("monitors", ()))

        goal = records() + count
        self.wait_for(lambda: records() >= goal)
        return self

    def wait_for_exit(self):
        wait_for(lambda: not self.is_alive, lambda: self.log)
        return self.process.exitcode

    def signal(self, number):
        os.kill(self.process.pid, number)

    def stop(self):
        self.signal(signal.SIGTERM)
        assert self.wait_for_exit() == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.join()


class Fleet:
    """`monitors` and `worker` are tables of a settings file, and may be changed between starts."""

    def __init__(self, broker, directory, monitors, **worker):
        self.broker = broker
        self.directory = directory
        self.app_id = unique("app")
        self.monitors = monitors
        self.worker = QUICK | worker
        self.kafka = {"broker": broker.address, "app_id": self.app_id, "partitions": 2}
        self.cluster = Cluster(broker.admin, broker.settings)
        self.started = []
        self._numbers = itertools.count()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.started:
            worker.kill()

    @property
    def settings(self):
        return Settings.model_validate(self.tables())

    @property
    def sources(self):
        return sources_of(self.settings)

    @property
    def logs(self):
        return "\n".join(f"--- worker {n}\n{each.log}" for n, each in enumerate(self.started))

    def tables(self, place="a", **worker):
        worker = self.worker | worker | {"state_dir": self.directory / place}
        return {"kafka": self.kafka, "worker": worker, "monitor": self.monitors}

    def start(self, place="a", *faults, embedded=False, **worker):
        """`place` names its state directory."""
        log_file = self.directory / f"{self.app_id}-{next(self._numbers)}.log"
        self.started.append(WorkerProcess(self.tables(place, **worker), faults, log_file, embedded))
        return self.started[-1]

    def refusal(self, place="a", **worker):
        """Start a worker that must refuse to run, and return what it said."""
        refused = self.start(place, **worker)
        assert refused.wait_for_exit() == 2, refused.log
        assert "Traceback" not in refused.log
        return refused.log

    def kill_broker(self, local):
        """Transactions may be open at that moment, but the broker is not busy ending one."""
        running = [worker for worker in self.started if worker.is_alive]
        for worker in running:
            worker.signal(signal.SIGSTOP)
        time.sleep(0.7)
        local.kill()
        for worker in running:
            worker.signal(signal.SIGCONT)

    def offsets(self):
        request = self.broker.admin.list_consumer_group_offsets(
            [ConsumerGroupTopicPartitions(self.app_id)]
        )
        try:
            found = request[self.app_id].result().topic_partitions
        except KafkaException:
            return {}
        return {Partition(each.topic, each.partition): each.offset for each in found}

    def wait_until_done(self):
        """Until the outputs of everything now in the input topics are committed."""
        for source in self.sources:
            topic = wait_for(lambda s=source: self.cluster.describe(s.topic), lambda: self.logs)
            bounds = self.cluster.bounds(
                [Partition(topic.name, n) for n in range(topic.partitions)]
            )

            def is_done(bounds=bounds):
                assert any(worker.is_alive for worker in self.started), self.logs
                offsets = self.offsets()
                return all(offsets.get(each, -1) >= end for each, (_, end) in bounds.items())

            wait_for(is_done, lambda: self.logs)

    def finish(self):
        self.wait_until_done()
        for worker in self.started:
            if worker.is_alive:
                worker.stop()

    def run_through(self, place="a", **worker):
        """Start a worker, let it do all there is to do, and stop it."""
        only = self.start(place, **worker).wait_until_ready()
        self.finish()
        return only

    def configure(self, topic, config):
        entries = [
            ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
            for name, value in config.items()
        ]
        resource = ConfigResource("topic", topic, incremental_configs=entries)
        self.broker.admin.incremental_alter_configs([resource])[resource].result()
        wait_for(lambda: config.items() <= self.cluster.config(topic).items())

    def delete_records(self, topic):
        """As retention would, of all that is in it."""
        numbers = range(self.cluster.describe(topic).partitions)
        ends = [TopicPartition(topic, number, OFFSET_END) for number in numbers]
        for request in self.broker.admin.delete_records(ends).values():
            request.result()

    def stored_keys(self):
        """What `shiftwatch state list` shows."""
        return [key for keys in StoredState(self.settings, print).keys(Choice()) for key in keys]

    def reset(self, choice, start="current"):
        return reset_state(StoredState(self.settings, print), choice, start, print)

    def events(self, *kinds):
        topics = kinds or ("changepoints", "outliers", "forecasts")
        return [body for kind in topics for body in self.broker.read_json(f"{self.app_id}.{kind}")]

    def dead_letters(self):
        return self.broker.read(f"{self.app_id}.dead-letters")
