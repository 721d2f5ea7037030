"""The first contact with a cluster: wait for one that is away, give up on one that refuses."""

import logging
import math
import re
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from ..errors import UserError
from ..settings.kafka import KafkaSettings
from ..text import printable
from .clients import broker_address, confluent_config, token_source
from .refusals import plain_words, refusal
from .tokens import TokenUnavailableError

_log = logging.getLogger(__name__)
_INFO = 6  # the level at which librdkafka tells of a dropped connection
_DROPPED = (
    # A proxy in front of a broker that is starting does the same, so this is no refusal.
    "It accepts connections and then drops them, as it does when [kafka.tls] or [kafka.sasl] "
    "does not match its listener."
)
_FIRST_NOTICE_SECONDS = 1.0
_NOTICE_SECONDS = 10.0
_ATTEMPT_SECONDS = 0.5
_SOCKET_SECONDS = 2.0
COMMAND_PATIENCE_SECONDS = 10.0


class ConnectionCancelledError(Exception):
    """The caller stopped waiting."""


def connect(
    settings: KafkaSettings,
    *,
    patience_seconds: float = math.inf,
    notify: Callable[[str], None] = _log.warning,
    cancelled: Callable[[], bool] = lambda: False,
) -> AdminClient:
    """Return an admin client that has reached the cluster.

    Args:
        notify: Told now and then why the wait goes on.
        cancelled: Asked between attempts, which usually take half a second.

    Raises:
        UserError: The login or a certificate is refused, or patience runs out.
        ConnectionCancelledError: `cancelled` said so.
    """
    probe = _Probe(settings)
    started = time.monotonic()
    next_notice, told = 0.0, set()
    while (admin := probe.attempt()) is None:
        waited = time.monotonic() - started
        if cancelled():
            raise ConnectionCancelledError
        if waited >= patience_seconds:
            raise UserError(f"Cannot reach Kafka at {settings.broker}. {probe.trouble}")
        if waited >= (next_notice if probe.trouble in told else _FIRST_NOTICE_SECONDS):
            notify(f"Waiting for Kafka at {settings.broker}. {probe.trouble}")
            next_notice = waited + _NOTICE_SECONDS
            told.add(probe.trouble)
    return admin


class _Probe(logging.Handler):
    """Takes in its client's log and errors, to report them now and then in plainer words."""

    def __init__(self, settings: KafkaSettings) -> None:
        super().__init__()
        self._settings = settings
        self._errors: deque[KafkaError] = deque(maxlen=100)
        log = logging.Logger("probe")
        log.addHandler(self)
        reporting = {"error_cb": self._errors.append, "logger": log, "log_level": _INFO}
        self._config: dict[str, Any] = confluent_config(settings) | reporting
        self._admin: AdminClient | None = None
        self._timeout = _ATTEMPT_SECONDS
        self.trouble = "It has not answered."

    def emit(self, record: logging.LogRecord) -> None:
        if "Disconnected" in record.getMessage():
            self.trouble = _DROPPED

    def attempt(self) -> AdminClient | None:
        if self._settings.sasl.mechanism == "OAUTHBEARER":
            try:
                token_source(self._settings.sasl).current()
            except TokenUnavailableError as error:
                self._pause(str(error))
                return None
        if self._admin is None:
            self._admin = AdminClient(self._config)
        try:
            brokers = self._admin.list_topics(timeout=self._timeout).brokers.values()
        except KafkaException as error:
            if error.args[0].code() == KafkaError._TIMED_OUT:  # connected, but far away or large
                self._timeout = min(2 * self._timeout, COMMAND_PATIENCE_SECONDS)
            self._admin.poll(0)
            self._read_errors()
            return None
        if any(map(self._is_reachable, brokers)):
            return self._admin
        self._admin = None  # it would ask only those addresses from now on
        self._pause(_astray(", ".join(f"{each.host}:{each.port}" for each in list(brokers)[:3])))
        return None

    def _pause(self, trouble: str) -> None:
        self.trouble = trouble
        time.sleep(_ATTEMPT_SECONDS)

    def _is_reachable(self, broker: Any) -> bool:
        if f"{broker.host}:{broker.port}" == self._settings.broker:
            return True
        try:
            socket.create_connection((broker.host, broker.port), _SOCKET_SECONDS).close()
        except (OSError, UnicodeError):
            return False
        return True

    def _read_errors(self) -> None:
        while self._errors:
            error = self._errors.popleft()
            if refused := refusal(error, self._settings):
                raise refused
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                self.trouble = _explain(error, self._settings)


def _astray(advertised: str) -> str:
    return (
        f"It sends clients on to {printable(advertised)}, which cannot be reached from here; "
        "check the broker's advertised.listeners."
    )


def _explain(error: KafkaError, settings: KafkaSettings) -> str:
    # A connection is named by the broker's id only once the cluster has given its address.
    learned = re.match(r"(?:\w+://)?(\S+)/\d+: ", error.str())
    if learned and learned[1] not in broker_address(settings).split(","):
        return _astray(learned[1])
    text = printable(plain_words(error.str()))
    if error.code() == KafkaError._RESOLVE:
        return f"{text}. Check the host's name."
    if "Connection refused" in text:
        return "Nothing is listening there; check the address, and that the broker is running."
    return _DROPPED if error.code() == KafkaError._SSL or "Disconnected" in text else f"{text}."
