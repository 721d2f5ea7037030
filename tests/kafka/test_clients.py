"""Settings, secrets, tokens and registry logins: all that needs no broker."""

import time

import pytest

from shiftwatch.decode.errors import RegistryUnavailableError
from shiftwatch.decode.registry import Registry
from shiftwatch.errors import UserError
from shiftwatch.kafka.clients import aiokafka_arguments, confluent_config
from shiftwatch.kafka.connection import connect
from shiftwatch.kafka.local_broker import free_ports
from shiftwatch.kafka.tokens import TokenSource, TokenUnavailableError
from shiftwatch.settings.kafka import KafkaSettings
from shiftwatch.settings.loading import load_settings
from shiftwatch.settings.registry import RegistrySettings
from shiftwatch.settings.security import SaslSettings
from tests.decode.registry_server import RegistryServer
from tests.kafka.certificates import Authority
from tests.kafka.token_server import CLIENT_ID, CLIENT_SECRET, TokenServer


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("kafka", "kafka:9092"),
        ("a:1, b:2,", "a:1,b:2"),
        (["a:1", "b"], "a:1,b:9092"),
        ("PLAINTEXT://[::1]:9093", "[::1]:9093"),
    ],
)
def test_brokers_get_the_spelling_that_both_libraries_read(given, expected):
    assert KafkaSettings(broker=given).broker == expected


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["broker=SASL_SSL://a:1"], "[kafka.tls]"),
        (["broker=a:70000"], "HOST:PORT"),
        (["broker=me:hunter2@a:1"], "HOST:PORT"),
        (["app_id=my app"], "letters, digits"),
        (["event_format=avro"], "registry.url"),
        (["sasl.password=hunter2"], "set mechanism"),
        (["sasl.mechanism=PLAIN", "sasl.password=hunter2"], "needs username"),
        (["sasl.mechanism=OAUTHBEARER"], "token_url or token_provider"),
        (["tls.key_file=key.pem"], "certificate_file"),
        (["registry.url=https://me:hunter2@registry"], "credentials"),
        (["registry.url=me:hunter2@registry"], "https://"),
        (["registry.password=hunter2"], "username"),
    ],
)
def test_a_mistake_is_explained_without_quoting_a_secret(assignments, words):
    with pytest.raises(UserError) as raised:
        load_settings(None, {}, assignments, {})
    assert words in str(raised.value)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("translate", [confluent_config, aiokafka_arguments])
def test_an_unusable_file_is_named(tmp_path, translate):
    authority = Authority(tmp_path)
    certificate, locked_key, _ = authority.issue("client", password="right")
    (tmp_path / "empty").touch()
    pair = {"certificate_file": certificate, "key_file": locked_key}
    plain = {"mechanism": "PLAIN", "username": "me"}
    for table, words in [
        ({"tls": {"ca_file": tmp_path / "absent"}}, "Cannot read kafka.tls.ca_file"),
        ({"tls": {"ca_file": tmp_path / "empty"}}, "no PEM certificate"),
        ({"tls": pair}, "key_password"),
        ({"tls": pair | {"key_password": "wrong"}}, "key_password"),
        ({"tls": pair | {"key_file": authority.issue("other")[1]}}, "belong together"),
        ({"sasl": plain | {"password_file": tmp_path / "absent"}}, "sasl.password_file"),
        ({"sasl": plain | {"password_file": tmp_path / "empty"}}, "is empty"),
    ]:
        with pytest.raises(UserError, match=words):
            translate(KafkaSettings(broker="unused", **table))


def test_an_absent_broker_is_waited_for_until_patience_runs_out():
    settings = KafkaSettings(broker=f"127.0.0.1:{free_ports(1)[0]}")
    with pytest.raises(UserError, match=f"{settings.broker}. Nothing is listening"):
        connect(settings, patience_seconds=1.5)


def test_a_token_is_renewed_at_half_its_life_and_outlasts_an_outage(monkeypatch):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    with TokenServer() as server:
        login = {"token_url": server.url, "client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}
        source = TokenSource(SaslSettings(mechanism="OAUTHBEARER", **login))
        first = source.current()
        now += 0.4 * server.lifetime
        assert source.current() == first
        now += 0.2 * server.lifetime
        second = source.current()
        assert second.expiry > first.expiry
        server.outage = 503, b""
        now += 0.9 * server.lifetime
        assert source.current() == second
        now += 0.2 * server.lifetime
        with pytest.raises(TokenUnavailableError, match="503"):
            source.current()


@pytest.mark.parametrize(
    ("body", "error", "words"),
    [
        ("raise KeyError('hunter2')", TokenUnavailableError, "raised KeyError"),
        ("return 'hunter2', 3600", UserError, "epoch time"),
        ("return None", UserError, "must return a token"),
    ],
)
def test_a_failing_token_provider_is_named(tmp_path, monkeypatch, body, error, words):
    module = f"provider_{tmp_path.name}"
    (tmp_path / f"{module}.py").write_text(f"def token(): {body}")
    monkeypatch.syspath_prepend(tmp_path)
    source = TokenSource(SaslSettings(mechanism="OAUTHBEARER", token_provider=f"{module}:token"))
    with pytest.raises(error, match=words) as raised:
        source.current()
    assert "hunter2" not in str(raised.value)


def test_a_registry_is_reached_with_mutual_tls_and_a_password(tmp_path):
    authority = Authority(tmp_path)
    tls = authority.server_context("registry", wants_certificate=True)
    with RegistryServer(tls, login="me:pass:word") as server:
        server.add("subject", {"schema": '"int"'})
        table = {"url": server.url, "username": "me", "password": "pass:word"}
        table |= {"ca_file": authority.file, "key_password": "lock"}
        table["certificate_file"] = authority.issue("me", password="lock")[2]

        def fetch(**changes):
            return Registry(RegistrySettings(**table | changes)).schema(1).schema_str

        assert fetch() == '"int"'
        with pytest.raises(UserError, match="username and password"):
            fetch(password="wrong")
        with pytest.raises(UserError, match="ca_file"):
            fetch(ca_file=None)
        with pytest.raises(RegistryUnavailableError):
            fetch(certificate_file=None)
