"""One set of settings, in the words of each client library."""

import logging
from typing import Any

from ..errors import UserError
from ..settings.kafka import KafkaSettings
from ..settings.secrets import reveal
from ..settings.security import SaslSettings
from ..settings.tls import client_context, key_password
from .tokens import TokenSource

# librdkafka's lines arrive here whenever its client is polled or flushed.
LIBRDKAFKA_LOG = logging.getLogger("shiftwatch.librdkafka")
LIBRDKAFKA_LOG.addHandler(logging.NullHandler())

_token_sources: list[tuple[SaslSettings, TokenSource]] = []


def broker_address(settings: KafkaSettings) -> str:
    if settings.broker is None:
        raise UserError("No broker is set; give --broker HOST:PORT, or broker in [kafka].")
    return settings.broker


def confluent_config(settings: KafkaSettings) -> dict[str, Any]:
    """What every confluent-kafka client needs. It holds secrets, so never log it."""
    config: dict[str, Any] = {
        "bootstrap.servers": broker_address(settings),
        "client.id": settings.app_id,
        "security.protocol": _protocol(settings),
        "allow.auto.create.topics": False,
        "enable.metrics.push": False,
        "socket.nagle.disable": True,
        "socket.keepalive.enable": True,
        "reconnect.backoff.max.ms": 2000,
        "logger": LIBRDKAFKA_LOG,
        "log_level": 4,
    }
    tls, sasl = settings.tls, settings.sasl
    if tls.in_use:
        client_context(tls, "kafka.tls")  # for its errors, which are clearer than librdkafka's
        optional = {
            "ssl.ca.location": tls.ca_file,
            "ssl.certificate.location": tls.certificate_file,
            "ssl.key.location": tls.key_file or tls.certificate_file,
            "ssl.key.password": key_password(tls, "kafka.tls"),
            "ssl.endpoint.identification.algorithm": "https" if tls.verify_hostname else "none",
        }
        config |= {name: str(value) for name, value in optional.items() if value}
    if sasl.mechanism == "OAUTHBEARER":
        config |= {"sasl.mechanism": sasl.mechanism, "oauth_cb": token_source(sasl).for_librdkafka}
    elif sasl.mechanism:
        config |= {
            "sasl.mechanism": sasl.mechanism,
            "sasl.username": sasl.username,
            "sasl.password": _password(sasl),
        }
    return config


def producer_config(settings: KafkaSettings) -> dict[str, Any]:
    """Ordered, never doubled by a retry, and partitioned as the Java client does."""
    return confluent_config(settings) | {
        "enable.idempotence": True,
        "partitioner": "murmur2_random",
    }


def reader_config(settings: KafkaSettings) -> dict[str, Any]:
    """For a read-committed consumer that is assigned its partitions and commits nothing."""
    return confluent_config(settings) | {
        "group.id": settings.app_id,  # required, but the group is never joined
        "enable.auto.commit": False,
        "enable.auto.offset.store": False,
        "enable.partition.eof": True,
        "auto.offset.reset": "earliest",
        "isolation.level": "read_committed",
        "fetch.wait.max.ms": 100,
    }


def aiokafka_arguments(settings: KafkaSettings) -> dict[str, Any]:
    """Security keyword arguments for any aiokafka client. They hold secrets too."""
    arguments: dict[str, Any] = {"security_protocol": _protocol(settings)}
    tls, sasl = settings.tls, settings.sasl
    if tls.in_use:
        arguments["ssl_context"] = client_context(tls, "kafka.tls")
        arguments["ssl_context"].check_hostname = tls.verify_hostname
    if sasl.mechanism == "OAUTHBEARER":
        from aiokafka.abc import AbstractTokenProvider

        AbstractTokenProvider.register(TokenSource)
        arguments["sasl_oauth_token_provider"] = token_source(sasl)
    elif sasl.mechanism:
        arguments |= {"sasl_plain_username": sasl.username, "sasl_plain_password": _password(sasl)}
    if sasl.mechanism:
        arguments["sasl_mechanism"] = sasl.mechanism
    return arguments


def token_source(settings: SaslSettings) -> TokenSource:
    """Shared, because a worker has a client per partition and tokens are often rationed."""
    for known, source in _token_sources:
        if known == settings:
            return source
    _token_sources.append((settings, TokenSource(settings)))
    return _token_sources[-1][1]


def _protocol(settings: KafkaSettings) -> str:
    transport = "SSL" if settings.tls.in_use else "PLAINTEXT"
    return f"SASL_{transport}" if settings.sasl.mechanism else transport


def _password(settings: SaslSettings) -> str | None:
    return reveal("kafka.sasl.password", settings.password, settings.password_file)
