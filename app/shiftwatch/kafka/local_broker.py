"""A real single-node Apache Kafka on loopback, for development, tests and benchmarks."""

import argparse
import base64
import contextlib
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from ..errors import FatalError, UserError
from .distribution import KAFKA_VERSION, has_jars, java_command, missing_tools

HOST = "127.0.0.1"
_START_SECONDS = 120
_STOP_SECONDS = 30
_READY_LINE = b"Kafka Server started"
_PROPERTIES = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": "true",
    "num.partitions": "4",
    "offsets.topic.num.partitions": "1",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "share.coordinator.state.topic.replication.factor": "1",
    "share.coordinator.state.topic.min.isr": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.coordinator.append.linger.ms": "0",
    "log.cleaner.backoff.ms": "500",
    "group.min.session.timeout.ms": "1000",
    # A broker that was killed cannot register again until its old session has run out.
    "broker.heartbeat.interval.ms": "500",
    "broker.session.timeout.ms": "6000",
    "log.cleaner.dedupe.buffer.size": str(16 << 20),
    "log.index.size.max.bytes": str(1 << 20),
    "num.network.threads": "2",
    "num.io.threads": "4",
}
_LOGGING = """\
appender.out.type = Console
appender.out.name = out
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d %p %c{1} %m%n
rootLogger.level = WARN
rootLogger.appenderRef.out.ref = out
logger.start.name = kafka.server.KafkaRaftServer
logger.start.level = INFO
"""


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in listeners]


class LocalBroker:
    """Starting it again, after `stop` or `kill`, keeps its address and its data.

    Args:
        directory: Where its data, settings and `broker.log` go.
        port: Of the PLAINTEXT listener; a free one by default.
        properties: Broker settings, on top of those that one node needs.
        listeners: Further listeners, each name with its security protocol; see `addresses`.
    """

    def __init__(
        self,
        directory: Path,
        port: int | None = None,
        properties: Mapping[str, str] | None = None,
        listeners: Mapping[str, str] | None = None,
        jvm_options: Sequence[str] = (),
    ) -> None:
        self._directory = directory.resolve()
        self._protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
        ports = dict(zip(self._protocols, free_ports(len(self._protocols)), strict=True))
        self._port = ports["PLAINTEXT"] = port or ports["PLAINTEXT"]
        self.properties = dict(properties or {})
        self._jvm_options = jvm_options
        self.addresses = {name: f"{HOST}:{number}" for name, number in ports.items()}
        self.address = self.addresses["PLAINTEXT"]
        self.log_file = self._directory / "broker.log"
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Return once it serves requests."""
        self._check_port_is_free()
        self._directory.mkdir(parents=True, exist_ok=True)
        logging_file = self._directory / "log4j2.properties"
        logging_file.write_text(_LOGGING)
        options = (f"-Dlog4j2.configurationFile={logging_file}", *self._jvm_options)
        settings_file = str(self._write_settings())
        with self.log_file.open("ab") as log:
            log_start = log.tell()
            if not (self._directory / "data" / "meta.properties").exists():
                cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
                arguments = ["format", f"--cluster-id={cluster_id}", "--config", settings_file]
                tool = java_command("kafka.tools.StorageTool", *options)
                if subprocess.run([*tool, *arguments], stdout=log, stderr=log).returncode:
                    raise self._failure("could not format its storage")
            command = [*java_command("kafka.Kafka", *options), settings_file]
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        try:
            self._wait_until_ready(self.process, log_start)
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        """Shut down in good order."""
        if self.process is not None:
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(_STOP_SECONDS)
        self.kill()

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _check_port_is_free(self) -> None:
        try:
            socket.create_server((HOST, self._port)).close()
        except (OSError, OverflowError) as error:
            raise UserError(f"Cannot listen on {self.address}; choose another port.") from error

    def _write_settings(self) -> Path:
        listeners = {name: f"{name}://{address}" for name, address in self.addresses.items()}
        properties = {
            **_PROPERTIES,
            "listeners": ",".join(listeners.values()),
            "listener.security.protocol.map": ",".join(map(":".join, self._protocols.items())),
            "controller.quorum.voters": f"1@{self.addresses['CONTROLLER']}",
            # Java reads this file as Latin-1 with \u escapes.
            "log.dirs": "".join(
                char if char.isascii() else f"\\u{ord(char):04x}"
                for char in (self._directory / "data").as_posix()
            ),
            **self.properties,
        }
        path = self._directory / "server.properties"
        path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        return path

    def _wait_until_ready(self, process: subprocess.Popen[bytes], log_start: int) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while _READY_LINE not in self.log_file.read_bytes()[log_start:]:
            if process.poll() is not None:
                raise self._failure(f"ended with status {process.returncode}")
            if time.monotonic() > deadline:
                raise self._failure(f"did not start within {_START_SECONDS} s")
            time.sleep(0.1)

    def _failure(self, what: str) -> FatalError:
        ending = self.log_file.read_text(errors="replace")[-3000:]
        return FatalError(f"Apache Kafka {what}. Its log ends:\n{ending}")


def _serve(port: int, directory: Path) -> None:
    if missing := missing_tools():
        raise UserError(missing)
    if not has_jars():
        print(f"Fetching Apache Kafka {KAFKA_VERSION} through Maven, once.", flush=True)
    with LocalBroker(directory, port) as broker:
        print(f"Apache Kafka is ready at {broker.address}; Ctrl-C stops it.", flush=True)
        print(f"Its log is {broker.log_file}.", flush=True)
        assert broker.process is not None
        try:
            status = broker.process.wait()
        except KeyboardInterrupt:
            broker.stop()
        else:
            ending = broker.log_file.read_text(errors="replace")[-3000:]
            raise FatalError(f"Apache Kafka ended with status {status}. Its log ends:\n{ending}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--data", type=Path, help="keep topics here; by default they are discarded")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="shiftwatch-kafka-") as scratch:
            _serve(arguments.port, arguments.data or Path(scratch))
    except KeyboardInterrupt:
        pass
    except (UserError, FatalError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UserError) else 1)


if __name__ == "__main__":
    main()
