"""The Confluent wire format: each record is read with the schema that it was written with."""

import math
import time
from typing import Any

from ..errors import UserError
from .errors import Reason, RegistryUnavailableError, UnreadableError
from .framing import HEADER_BYTES, Reader, one_by_one
from .json_text import parse_json
from .registry import Registry, missing_extra

_MAX_SCHEMAS = 4096
_read_json = one_by_one(lambda payload: parse_json(payload[HEADER_BYTES:]), "JSON")


class WireReader:
    """Keeps a reader for each schema id that it has met.

    Args:
        names: If given, only fields with these names need be read in full.
        recheck_seconds: How long to believe that the registry lacks a schema.
    """

    def __init__(
        self,
        registry: Registry | None,
        names: frozenset[str] | None = None,
        recheck_seconds: float = 2.0,
    ) -> None:
        self._registry = registry
        self._names = names
        self._recheck_seconds = recheck_seconds
        self._readers: dict[bytes, tuple[Reader, float]] = {}
        self.has_registry = registry is not None
        self.misses = 0  # look-ups that found no usable schema

    def read(self, header: bytes, payloads: list[Any]) -> list[Any]:
        """A document or an UnreadableError for each payload; all start with `header`."""
        if self._registry is None:
            return _read_without_registry(payloads)
        reader, valid_until = self._readers.get(header, (None, 0.0))
        if reader is None or time.monotonic() > valid_until:
            if len(self._readers) >= _MAX_SCHEMAS:
                self._readers.clear()
            reader, _ = self._readers[header] = self._load(self._registry, int.from_bytes(header))
        return reader(payloads)

    def _load(self, registry: Registry, schema_id: int) -> tuple[Reader, float]:
        try:
            if not 0 < schema_id < 2**31:
                raise UnreadableError(Reason.UNKNOWN_SCHEMA, f"{schema_id} is no schema's id")
            return self._compile(registry, registry.schema(schema_id)), math.inf
        except ImportError:
            raise missing_extra() from None
        except (RegistryUnavailableError, UserError):
            raise
        except UnreadableError as error:
            fault = error.with_traceback(None)
        except Exception as error:
            detail = f"schema {schema_id} cannot be used: {str(error)[:200]}"
            fault = UnreadableError(Reason.UNKNOWN_SCHEMA, detail)
        self.misses += 1
        return lambda payloads: [fault] * len(payloads), time.monotonic() + self._recheck_seconds

    def _compile(self, registry: Registry, schema: Any) -> Reader:
        if schema.schema_type == "JSON":
            return _read_json
        texts = {name: found.schema_str for name, found in registry.dependencies(schema).items()}
        if schema.schema_type == "PROTOBUF":
            from .protobuf import ProtobufReader

            return ProtobufReader(schema.schema_str, texts, self._names)
        from .avro import AvroReader

        return AvroReader(schema.schema_str, texts, self._names)


def _read_without_registry(payloads: list[bytes]) -> list[Any]:
    """JSON can be read without its schema."""
    fault = UnreadableError(
        Reason.UNKNOWN_SCHEMA, "the record looks like Avro or Protobuf; set kafka.registry.url"
    )
    return [result if type(result) is dict else fault for result in _read_json(payloads)]
