"""A Schema Registry written from Confluent's published REST API; it checks no compatibility."""

import base64
import json
from collections import defaultdict
from urllib.parse import parse_qs, unquote, urlsplit

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from tests.decode.http_server import JsonServer

VALUE = SerializationContext("topic", MessageField.VALUE)


class RegistryServer(JsonServer):
    """`outage`, if set, is the (status, reply) given to every request."""

    def __init__(self, tls=None, login=None):
        super().__init__(tls)
        self._login = login and f"Basic {base64.b64encode(login.encode()).decode()}"
        self.schemas = []
        self.subjects = defaultdict(list)
        self.outage = None
        self.serializes_protobuf = True

    def client(self):
        return SchemaRegistryClient({"url": self.url})

    def avro_writer(self, schema):
        """confluent-kafka's own serializer, for a `Schema` or a schema as Python data."""
        text = schema if hasattr(schema, "schema_str") else json.dumps(schema)
        serializer = AvroSerializer(self.client(), text)
        return lambda record: serializer(record, VALUE)

    def add(self, subject, entry):
        entry = {name: part for name, part in entry.items() if part and part != "AVRO"}
        if entry not in self.schemas:
            self.schemas.append(entry)
        schema_id = self.schemas.index(entry) + 1
        if schema_id not in self.subjects[subject]:
            self.subjects[subject].append(schema_id)
        return schema_id

    def answer(self, method, target, headers, body):
        if self.outage:
            return self.outage
        if self._login and headers.get("Authorization") != self._login:
            return _error(401, "Unauthorized")
        address = urlsplit(target)
        serialized = parse_qs(address.query).get("format") == ["serialized"]
        match method, *map(unquote, address.path.strip("/").split("/")):
            case "GET", "schemas", "types":
                return 200, ["JSON", "PROTOBUF", "AVRO"]
            case "GET", "schemas", "ids", number:
                if not 0 < int(number) <= len(self.schemas):
                    return _error(40403, f"Schema {number} not found")
                return 200, self._entry(int(number), serialized)
            case "GET", "subjects", subject, "versions", version:
                if not 0 < int(version) <= len(self.subjects[subject]):
                    return _error(40402, f"Version {version} not found")
                return 200, self._version(subject, int(version), serialized)
            case "POST", "subjects", subject, "versions":
                return 200, {"id": self.add(subject, json.loads(body))}
            case "POST", "subjects", subject:
                for version, schema_id in enumerate(self.subjects[subject], 1):
                    if self.schemas[schema_id - 1]["schema"] == json.loads(body)["schema"]:
                        return 200, self._version(subject, version, serialized)
                return _error(40403 if self.subjects[subject] else 40401, "Not found")
        return _error(404, "HTTP 404 Not Found")

    def _version(self, subject, version, serialized):
        schema_id = self.subjects[subject][version - 1]
        place = {"subject": subject, "version": version, "id": schema_id}
        return place | self._entry(schema_id, serialized)

    def _entry(self, schema_id, serialized):
        entry = self.schemas[schema_id - 1]
        if entry.get("schemaType") == "PROTOBUF" and not (serialized and self.serializes_protobuf):
            return entry | {"schema": 'syntax = "proto3";\n// as source text'}
        return entry


def _error(code, message):
    return int(str(code)[:3]), {"error_code": code, "message": message}
