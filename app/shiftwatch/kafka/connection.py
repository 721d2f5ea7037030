"""The first contact with a cluster: wait for one that is away, give up on one that refuses."""

import logging
import math
import time
from collections.abc import Callable

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from ..errors import UserError
from ..settings.kafka import KafkaSettings
from ..text import printable
from .clients import confluent_config, token_source
from .refusals import plain_words, refusal
from .tokens import TokenUnavailableError

_log = logging.getLogger(__name__)
# Its connection errors are reported here, once, in plainer words.
_QUIET = logging.Logger("quiet", logging.CRITICAL + 1)
_FIRST_NOTICE_SECONDS = 1.0
_NOTICE_SECONDS = 10.0
_ATTEMPT_SECONDS = 0.5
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
        cancelled: Asked twice a second.

    Raises:
        UserError: The login or a certificate is refused, or patience runs out.
        ConnectionCancelledError: `cancelled` said so.
    """
    probe = _Probe(settings)
    started = time.monotonic()
    next_notice = _FIRST_NOTICE_SECONDS
    while (admin := probe.attempt()) is None:
        waited = time.monotonic() - started
        if cancelled():
            raise ConnectionCancelledError
        if waited >= patience_seconds:
            raise UserError(f"Cannot reach Kafka at {settings.broker}. {probe.trouble}")
        if waited >= next_notice:
            notify(f"Waiting for Kafka at {settings.broker}. {probe.trouble}")
            next_notice = waited + _NOTICE_SECONDS
    return admin


class _Probe:
    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._config = confluent_config(settings)
        self._errors: list[KafkaError] = []
        self._admin: AdminClient | None = None
        self.trouble = "It has not answered."

    def attempt(self) -> AdminClient | None:
        if self._settings.sasl.mechanism == "OAUTHBEARER":
            try:
                token_source(self._settings.sasl).current()
            except TokenUnavailableError as error:
                self.trouble = str(error)
                time.sleep(_ATTEMPT_SECONDS)
                return None
        if self._admin is None:
            callbacks = {"error_cb": self._errors.append, "logger": _QUIET}
            self._admin = AdminClient(self._config | callbacks)
        try:
            self._admin.list_topics(timeout=_ATTEMPT_SECONDS)
        except KafkaException:
            self._admin.poll(0)
            self._read_errors()
            return None
        return self._admin

    def _read_errors(self) -> None:
        while self._errors:
            error = self._errors.pop(0)
            if refused := refusal(error, self._settings):
                raise refused
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                self.trouble = _explain(error)


def _explain(error: KafkaError) -> str:
    text = printable(plain_words(error.str()))
    if error.code() == KafkaError._RESOLVE:
        return f"{text}. Check the host's name."
    if "Connection refused" in text:
        return "Nothing is listening there; check the address, and that the broker is running."
    if error.code() == KafkaError._SSL or "Disconnected" in text:
        # A proxy in front of a broker that is starting does the same, so this is no refusal.
        return (
            "It accepts connections and then drops them, as it does when [kafka.tls] or "
            "[kafka.sasl] does not match its listener."
        )
    return f"{text}."
