"""What a client may do on a cluster, found out without writing a record or joining a group."""

from typing import Any

from confluent_kafka import KafkaError, KafkaException, Producer, TopicCollection
from confluent_kafka.admin import AdminClient

from ..errors import UserError
from ..settings.kafka import KafkaSettings
from .clients import producer_config
from .connection import COMMAND_PATIENCE_SECONDS
from .refusals import missing_acl, refusal
from .topics import TIMEOUT_SECONDS, failure


class Permissions:
    """Each method raises UserError if the answer is no."""

    def __init__(self, admin: AdminClient, settings: KafkaSettings) -> None:
        self._admin = admin
        self._settings = settings

    def require_on_topic(self, name: str, *operations: str) -> None:
        request = self._admin.describe_topics(
            TopicCollection([name]),
            include_authorized_operations=True,
            request_timeout=TIMEOUT_SECONDS,
        )
        try:
            description = request[name].result()
        except KafkaException as error:
            raise failure(error, self._settings, f"describe the topic {name}") from None
        for operation in operations:
            _require(description, operation, f"the topic {name}")

    def group_members(self, group: str) -> int:
        request = self._admin.describe_consumer_groups(
            [group], include_authorized_operations=True, request_timeout=TIMEOUT_SECONDS
        )
        try:
            description = request[group].result()
        except KafkaException as error:
            if error.args[0].code() == KafkaError.GROUP_ID_NOT_FOUND:
                return 0
            raise failure(error, self._settings, f"describe the group {group}") from None
        _require(description, "READ", f"the group {group}")
        return len(description.members)

    def require_transactions(self, transactional_id: str) -> None:
        """The id must be no worker's, since this fences whoever holds it."""
        doing = f"use transactional ids that start with {self._settings.app_id}"
        config = producer_config(self._settings) | {"transactional.id": transactional_id}
        try:
            Producer(config).init_transactions(2 * COMMAND_PATIENCE_SECONDS)
        except KafkaException as error:
            raise refusal(error, self._settings, doing) or UserError(
                f"Transactions are not available: {error.args[0].str()}. A small cluster needs a "
                "lower transaction.state.log.replication.factor; or set worker.guarantee to "
                "at-least-once."
            ) from None


def _require(description: Any, operation: str, resource: str) -> None:
    allowed = description.authorized_operations  # None if the broker does not say
    if allowed is not None and operation not in [each.name for each in allowed]:
        raise missing_acl(f"to {operation.lower()} {resource}")
