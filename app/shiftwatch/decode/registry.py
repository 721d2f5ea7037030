"""The Schema Registry, through confluent-kafka's client, with its failures told apart."""

import logging
import ssl
from collections.abc import Callable
from typing import Any

from ..errors import UserError
from ..settings.registry import RegistrySettings
from ..settings.secrets import reveal
from ..settings.tls import client_context, key_password
from .errors import Reason, RegistryUnavailableError, UnreadableError

_TABLE = "kafka.registry"
_TIMEOUT_SECONDS = 5
# No such subject, version or schema. A 404 without one of these comes from a proxy.
_NOT_FOUND = (40401, 40402, 40403)
_SCHEMA_REFUSED = (409, 422)


def missing_extra() -> UserError:
    return UserError(
        "Reading or writing with a Schema Registry needs more packages: "
        "in Shiftwatch's checkout, pip install '.[registry]'."
    )


class Registry:
    """Every call may raise RegistryUnavailableError, or UserError if the login is refused.

    Schemas are confluent-kafka's `Schema` objects. Nothing is cached here.
    """

    def __init__(self, settings: RegistrySettings) -> None:
        try:
            from confluent_kafka.schema_registry import SchemaRegistryClient
        except ImportError:
            raise missing_extra() from None
        for library in ("httpx", "httpx2"):  # which would log every request
            logging.getLogger(library).setLevel(logging.WARNING)
        self._name = f"The Schema Registry at {settings.url}"
        self._client = SchemaRegistryClient(_client_config(settings))

    def schema(self, schema_id: int) -> Any:
        """Raises UnreadableError if there is none. Protobuf comes as a base64 descriptor."""
        wanted = f"schema {schema_id}"
        schema = self._ask(lambda: self._client.get_schema(schema_id), wanted)
        if not schema.schema_str:
            raise RegistryUnavailableError(f"{self._name} answered without a schema.")
        if schema.schema_type != "PROTOBUF":
            return schema
        return self._ask(lambda: self._client.get_schema(schema_id, fmt="serialized"), wanted)

    def dependencies(self, schema: Any) -> dict[str, Any]:
        """The schemas it refers to, by name, each after those that it refers to in turn."""
        found: dict[str, Any] = {}
        seen: set[str] = set()

        def visit(referrer: Any) -> None:
            for reference in referrer.references or ():
                if reference.name not in seen:
                    seen.add(reference.name)
                    visit(target := self._referenced(reference, schema.schema_type))
                    found[reference.name] = target

        visit(schema)
        return found

    def register_avro(self, subject: str, text: str) -> int:
        """The schema's id. Looks before registering, which takes a wider permission."""
        from confluent_kafka.schema_registry import Schema

        schema, wanted = Schema(text, "AVRO"), f"subject {subject}"
        try:
            return self._ask(lambda: self._client.lookup_schema(subject, schema).schema_id, wanted)
        except UnreadableError:
            return self._ask(lambda: self._client.register_schema(subject, schema), wanted)

    def check_access(self) -> None:
        self._ask(self._client.get_schema_types, "schema types")

    def _referenced(self, reference: Any, schema_type: str) -> Any:
        subject, version = reference.subject, reference.version
        form = "serialized" if schema_type == "PROTOBUF" else None
        return self._ask(
            lambda: self._client.get_version(subject, version, deleted=True, fmt=form).schema,
            f"version {version} of {subject}",
        )

    def _ask(self, request: Callable[[], Any], wanted: str) -> Any:
        from confluent_kafka.schema_registry import SchemaRegistryError

        # The client's cache would answer in whichever format was asked for first.
        self._client.clear_caches()
        try:
            return request()
        except SchemaRegistryError as error:
            status = error.http_status_code
            if error.error_code in _NOT_FOUND:
                detail = f"the registry has no {wanted}"
                raise UnreadableError(Reason.UNKNOWN_SCHEMA, detail) from None
            if status in (401, 403):
                raise UserError(
                    f"{self._name} denied access to {wanted} ({status}). "
                    f"Check username and password in [{_TABLE}], and their permissions."
                ) from None
            if status in _SCHEMA_REFUSED:
                raise UserError(
                    f"{self._name} refused the schema for {wanted}: {error.error_message}. "
                    "Write events to topics of their own."
                ) from None
            raise RegistryUnavailableError(f"{self._name} answered {status}.") from None
        except Exception as error:  # of its HTTP library, or from a reply that is no registry's
            if distrust := _distrust(error):
                raise UserError(
                    f"{self._name} is not trusted: {distrust}. Set {_TABLE}.ca_file."
                ) from None
            cause = f"{type(error).__name__}: {error}".rstrip(".: ")
            raise RegistryUnavailableError(f"{self._name} cannot be used: {cause}.") from None


def _client_config(settings: RegistrySettings) -> dict[str, Any]:
    client_context(settings, _TABLE)  # for its errors
    password = reveal(f"{_TABLE}.password", settings.password, settings.password_file)
    optional = {
        "basic.auth.user.info": password and f"{settings.username}:{password}",
        "ssl.ca.location": settings.ca_file,
        "ssl.certificate.location": settings.certificate_file,
        "ssl.key.location": settings.key_file,
        "ssl.key.password": settings.certificate_file and key_password(settings, _TABLE),
    }
    # The caller retries, and can say so while it does.
    config = {"url": settings.url, "timeout": _TIMEOUT_SECONDS, "max.retries": 0}
    return config | {name: str(value) for name, value in optional.items() if value}


def _distrust(error: BaseException | None) -> str | None:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return None if error is None else error.verify_message
