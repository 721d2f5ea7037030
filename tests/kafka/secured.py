"""One broker with ACLs and a listener for each way of logging in."""

import re
import time
from contextlib import ExitStack
from pathlib import Path

from confluent_kafka import admin
from cryptography import x509

from shiftwatch.kafka.local_broker import LocalBroker, free_ports
from tests.kafka.certificates import Authority
from tests.kafka.fixtures import Cluster
from tests.kafka.token_server import AUDIENCE, CLIENT_ID, ISSUER, TokenServer

USER = CLIENT_ID
PASSWORD = "hunter2 of $the,user=é"
MANUAL = Path(__file__).parents[2] / "docs" / "security.md"
_LISTENERS = {
    "TLS": "SSL",
    "MISNAMED": "SSL",
    "MUTUAL": "SSL",
    "SASL": "SASL_SSL",
    "OPEN": "SASL_PLAINTEXT",
    "ASTRAY": "PLAINTEXT",
}
_MODULES = "org.apache.kafka.common.security"
_SCRAM = f"{_MODULES}.scram.ScramLoginModule required;"


def documented_acls(app_id, topic):
    """The manual's table, as (resource type, name, pattern, operation)."""
    row = r"^\| (Topic|Group|TransactionalId) \| (.+?) \| (literal|prefixed) \| ([\w, ]+) \|"
    acls = []
    for kind, name, pattern, operations in re.findall(row, MANUAL.read_text(), re.MULTILINE):
        name = name.strip("`").replace("<app-id>", app_id).replace("each input topic", topic)
        acls += [(kind, name, pattern, operation) for operation in operations.split(", ")]
    assert acls
    return acls


class SecuredBroker(ExitStack):
    """Whoever comes without a login is a super user; `cluster` is such a client."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.authority = Authority(folder)
        self.tokens = TokenServer(self.authority.server_context("tokens"))
        key_set = folder / "keys.json"
        key_set.write_text(self.tokens.key_set())
        allowed = f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={key_set.as_uri()}"
        properties = self._properties(key_set)
        self._broker = LocalBroker(folder / "broker", None, properties, _LISTENERS, [allowed])
        self.addresses = self._broker.addresses
        advertised = self.addresses | {"ASTRAY": f"127.0.0.1:{free_ports(1)[0]}"}
        self._broker.properties["advertised.listeners"] = ",".join(
            map("://".join, advertised.items())
        )

    def start(self):
        self.enter_context(self.tokens)
        self.cluster = Cluster(self.enter_context(self._broker).address)
        for mechanism in (admin.ScramMechanism.SCRAM_SHA_256, admin.ScramMechanism.SCRAM_SHA_512):
            strength = admin.ScramCredentialInfo(mechanism, 4096)
            user = admin.UserScramCredentialUpsertion(USER, strength, PASSWORD.encode())
            self.cluster.admin.alter_user_scram_credentials([user])[USER].result()

    def allow(self, acls):
        bindings = [
            admin.AclBinding(
                admin.ResourceType[kind.replace("Id", "_id").upper()],
                name,
                admin.ResourcePatternType[pattern.upper()],
                f"User:{USER}",
                "*",
                admin.AclOperation[operation.upper()],
                admin.AclPermissionType.ALLOW,
            )
            for kind, name, pattern, operation in acls
        ]
        for request in self.cluster.admin.create_acls(bindings).values():
            request.result()
        last = admin.AclBindingFilter(*bindings[-1]._to_tuple())
        while not self.cluster.admin.describe_acls(last).result():
            time.sleep(0.02)

    def _properties(self, key_set):
        elsewhere = x509.DNSName("elsewhere.invalid")
        password = PASSWORD.replace("é", "\\u00e9")
        oauth = f"{_MODULES}.oauthbearer.OAuthBearer"
        sasl = {
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512,OAUTHBEARER",
            "plain.sasl.jaas.config": (
                f'{_MODULES}.plain.PlainLoginModule required user_{USER}="{password}";'
            ),
            # A session then ends when its token does, as on managed clusters.
            "oauthbearer.connections.max.reauth.ms": "3600000",
            "scram-sha-512.sasl.jaas.config": _SCRAM,
            "oauthbearer.sasl.jaas.config": f"{oauth}LoginModule required;",
            "oauthbearer.sasl.server.callback.handler.class": f"{oauth}ValidatorCallbackHandler",
        }
        return {
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "num.partitions": "1",
            "num.network.threads": "1",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.authority.issue("broker")[2],
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.authority.file,
            "ssl.principal.mapping.rules": "RULE:^CN=(.*)$/$1/",
            "listener.name.misnamed.ssl.keystore.location": self.authority.issue("x", elsewhere)[2],
            "listener.name.mutual.ssl.client.auth": "required",
            "listener.name.open.sasl.enabled.mechanisms": "SCRAM-SHA-256",
            "listener.name.open.scram-sha-256.sasl.jaas.config": _SCRAM,
            **{f"listener.name.sasl.{name}": value for name, value in sasl.items()},
            "sasl.oauthbearer.jwks.endpoint.url": key_set.as_uri(),
            "sasl.oauthbearer.expected.audience": AUDIENCE,
            "sasl.oauthbearer.expected.issuer": ISSUER,
        }
