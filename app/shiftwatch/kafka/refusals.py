"""A broker's refusals, from either client library, as errors that say what to change."""

import re

from confluent_kafka import KafkaError, KafkaException

from ..errors import UserError
from ..settings.kafka import KafkaSettings

_ACL_RESOURCES = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "a topic",
    KafkaError.GROUP_AUTHORIZATION_FAILED: "the group {app_id}",
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: "transactional ids that start with {app_id}",
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "the cluster",
}
_LOGIN_FAILURES = (
    KafkaError._AUTHENTICATION,
    KafkaError.SASL_AUTHENTICATION_FAILED,
    KafkaError.UNSUPPORTED_SASL_MECHANISM,
)
# librdkafka also files a connection lost during a login or a handshake under these failures.
_PASSING = re.compile(r"Broker transport failure|Timed? ?out|Failed to acquire|token expired", re.I)
_DISTRUST = re.compile(r"certificate verify failed")
_REJECTED = re.compile(r"alert (bad certificate|certificate \w+|unknown ca)|bad.certificate", re.I)


def refusal(error: object, settings: KafkaSettings, doing: str = "") -> UserError | None:
    """The error to end with if credentials or ACLs are at fault; None if `error` is another kind.

    Args:
        error: A KafkaError or KafkaException of confluent-kafka, or an exception of aiokafka.
        doing: What was tried, such as "write to the topic loads".
    """
    if isinstance(error, KafkaException) and error.args:
        error = error.args[0]
    if isinstance(error, KafkaError):
        code, text = error.code(), error.str()
    else:
        code, text = getattr(error, "errno", 0), str(error)
    if code in _ACL_RESOURCES:
        resource = _ACL_RESOURCES[code].format(app_id=settings.app_id)
        if code == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            resource += f" ({text})"
        return missing_acl(f"to {doing}" if doing else f"for {resource}")
    if code in _LOGIN_FAILURES and not _PASSING.search(text):
        return UserError(
            f"Kafka refused the {settings.sasl.mechanism} login: {plain_words(text)}. "
            "Check the mechanism and the credentials in [kafka.sasl]."
        )
    if _DISTRUST.search(text):
        return UserError(
            f"The certificate of the broker at {settings.broker} is not trusted. Set "
            "kafka.tls.ca_file to the authority that signed it, and reach the broker by a name "
            "that the certificate has."
        )
    if _REJECTED.search(text):
        return UserError(
            f"The broker at {settings.broker} wants a client certificate that it trusts. "
            "Set certificate_file and key_file in [kafka.tls]."
        )
    return None


def missing_acl(what: str) -> UserError:
    return UserError(
        f"Kafka denied permission {what}: an ACL is missing. docs/security.md lists those needed."
    )


def plain_words(text: str) -> str:
    """A message of librdkafka without the connection's name and timings."""
    return re.sub(r"^\S+://\S+: |^\S+/(bootstrap|\d+): | \(after \d+ms.*", "", text).rstrip(". ")
