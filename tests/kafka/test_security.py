"""Every way of logging in, through the real worker, so that both client libraries use it."""

import time

import pytest

from shiftwatch.errors import UserError
from shiftwatch.kafka.connection import ConnectionCancelledError, connect
from shiftwatch.settings.kafka import KafkaSettings
from tests.kafka.certificates import Authority
from tests.kafka.running import Command, eventful_values, finished, write_settings
from tests.kafka.secured import PASSWORD, USER, SecuredBroker, documented_acls
from tests.kafka.token_server import CLIENT_ID, CLIENT_SECRET

KEY_PASSWORD = "open sesame"
WRONG = "wrong-hunter3"
# Every JWT starts with eyJ.
SECRETS = ("hunter2", "s3cret", KEY_PASSWORD, WRONG, "eyJ")


@pytest.fixture(scope="module")
def secured(java, tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("secured")) as broker:
        broker.start()
        yield broker


@pytest.fixture
def topic(secured):
    name = secured.cluster.new_topic(partitions=1)
    records = [*({"value": value, "site": "a"} for value in eventful_values()), b"junk"]
    secured.cluster.produce(name, [(b"k", record) for record in records])
    return name


def login(secured, way, folder):
    """The [kafka] table, and the variables to run with."""
    trust = {"ca_file": str(secured.authority.file)}
    table = {"broker": secured.addresses["SASL"], "tls": trust}
    match way:
        case "TLS":
            return table | {"broker": secured.addresses["TLS"]}, {}
        case "TLS by another name":
            tls = trust | {"verify_hostname": False}
            return {"broker": secured.addresses["MISNAMED"], "tls": tls}, {}
        case "mutual TLS":
            certificate, key, _ = secured.authority.issue(USER, password=KEY_PASSWORD)
            tls = trust | {"certificate_file": str(certificate), "key_file": str(key)}
            variables = {"SHIFTWATCH_TLS_KEY_PASSWORD": KEY_PASSWORD}
            return {"broker": secured.addresses["MUTUAL"], "tls": tls}, variables
        case "PLAIN":
            sasl = {"mechanism": "plain", "username": USER}
            return table | {"sasl": sasl}, {"SHIFTWATCH_SASL_PASSWORD": PASSWORD}
        case "SCRAM-SHA-256":
            sasl = {"mechanism": way, "username": USER, "password": PASSWORD}
            return {"broker": secured.addresses["OPEN"], "sasl": sasl}, {}
        case "SCRAM-SHA-512":
            (folder / "password").write_text(f"{PASSWORD}\n")
            sasl = {"mechanism": way, "username": USER, "password_file": str(folder / "password")}
            return table | {"sasl": sasl}, {}
        case "client credentials":
            sasl = {
                "mechanism": "OAUTHBEARER",
                "token_url": f"{secured.tokens.url}/token",
                "token_ca_file": trust["ca_file"],
                "client_id": CLIENT_ID,
                "client_secret": CLIENT_SECRET,
                "extensions": {"logicalCluster": "one"},
            }
            return table | {"sasl": sasl}, {}
        case "token provider":
            (folder / "signer.py").write_text(
                "import time\n"
                f"def sign(): return {secured.tokens.token()!r}, (time.time() + 900) * 1000\n"
            )
            sasl = {"mechanism": "OAUTHBEARER", "token_provider": "signer:sign"}
            return table | {"sasl": sasl}, {"PYTHONPATH": str(folder)}


def assert_keeps_secrets(text):
    assert [secret for secret in SECRETS if secret in text] == []


def see_through(secured, run, app_id):
    for kind in ("changepoints", "outliers", "dead-letters"):
        run.wait_until(lambda kind=kind: secured.cluster.read(f"{app_id}.{kind}"))
    run.interrupt()
    assert_keeps_secrets(run.log)


@pytest.mark.parametrize(
    "way",
    [
        "TLS",
        "TLS by another name",
        "mutual TLS",
        "PLAIN",
        "SCRAM-SHA-512",
        "client credentials",
        "token provider",
    ],
)
def test_a_worker_logs_in_and_needs_only_the_documented_acls(secured, topic, app_id, tmp_path, way):
    secured.allow(documented_acls(app_id, topic))
    kafka, variables = login(secured, way, tmp_path)
    secured.tokens.requests.clear()
    settings = write_settings(tmp_path, kafka | {"app_id": app_id}, topic=topic)
    with Command("run", "--config", settings, **variables) as run:
        see_through(secured, run, app_id)
    assert len(secured.tokens.requests) == (way == "client credentials")


def send_second_outlier(secured, topic, run, app_id):
    values = (99, *[12.5, 11.5] * 20)
    secured.cluster.produce(topic, [(b"k", {"value": value, "site": "a"}) for value in values])
    run.wait_until(lambda: len(secured.cluster.read(f"{app_id}.outliers")) == 2)


def test_a_worker_outlives_its_first_token(secured, topic, app_id, tmp_path, monkeypatch):
    secured.allow(documented_acls(app_id, topic))
    monkeypatch.setattr(secured.tokens, "lifetime", 5)
    kafka = login(secured, "client credentials", tmp_path)[0] | {"app_id": app_id}
    with Command("run", "--config", write_settings(tmp_path, kafka, topic=topic)) as run:
        run.wait_until(lambda: secured.cluster.read(f"{app_id}.outliers"))
        time.sleep(secured.tokens.lifetime)
        send_second_outlier(secured, topic, run, app_id)
    assert_keeps_secrets(run.log)


def test_the_documented_acls_also_cover_repartitioning_recovery_check_and_tail(
    secured, topic, app_id, tmp_path
):
    secured.allow(documented_acls(app_id, topic))
    kafka = login(secured, "SCRAM-SHA-256", tmp_path)[0] | {"app_id": app_id}
    settings = write_settings(tmp_path, kafka, topic=topic, key="site")
    with Command("run", "--config", settings) as run:
        see_through(secured, run, app_id)
    with Command("run", "--config", settings, "--state-dir", tmp_path / "empty") as run:
        send_second_outlier(secured, topic, run, app_id)
        finished("check", "--config", settings)
    events = finished("tail", "--config", settings, "--to-end").results
    assert [event["index"] for event in events] == [100, 200, 400]


@pytest.mark.parametrize(
    ("withheld", "words"),
    [
        (("Topic", "literal", "Read"), "the topic {topic}"),
        (("Topic", "prefixed", "Create"), "create the topic {app_id}."),
        (("Topic", "prefixed", "Write"), "write the topic {app_id}."),
        (("Topic", "prefixed", "Read"), "read the topic {app_id}."),
        (("Group", "literal", "Read"), "the group {app_id}"),
        (("TransactionalId", "prefixed", "Write"), "transaction"),
    ],
    ids=lambda case: "-".join(case) if isinstance(case, tuple) else "",
)
def test_a_missing_acl_ends_the_worker_and_is_named(
    secured, topic, app_id, tmp_path, withheld, words
):
    acls = documented_acls(app_id, topic)
    granted = [acl for acl in acls if (acl[0], *acl[2:]) != withheld]
    assert len(granted) == len(acls) - 1
    secured.allow(granted)
    kafka = login(secured, "SCRAM-SHA-256", tmp_path)[0] | {"app_id": app_id}
    run = finished("run", "--config", write_settings(tmp_path, kafka, topic=topic), status=2)
    last_line = run.log.splitlines()[-1]
    assert words.format(topic=topic, app_id=app_id) in last_line
    assert "docs/security.md" in last_line


def test_check_names_every_missing_acl_at_once(secured, topic, app_id, tmp_path):
    secured.cluster.topics.ensure(f"{app_id}.outliers")
    secured.allow([("Topic", name, "prefixed", "Describe") for name in (topic, app_id)])
    kafka = login(secured, "SCRAM-SHA-256", tmp_path)[0] | {"app_id": app_id}
    settings = write_settings(tmp_path, kafka, topic=topic)
    said = finished("check", "--config", settings, status=2).log
    for attempt in (
        f"create the topic {app_id}.changepoints",
        f"write the topic {app_id}.outliers",
        f"the group {app_id}",
        "use transactional ids",
        f"read the topic {topic}",
    ):
        assert attempt in said


def test_replay_and_tail_need_only_their_own_topics(secured, app_id, tmp_path):
    topic = f"{app_id}.outliers"
    secured.allow([("Topic", topic, "literal", operation) for operation in ("Create", "Write")])
    kafka = login(secured, "SCRAM-SHA-256", tmp_path)[0] | {"app_id": app_id}
    settings = write_settings(tmp_path, kafka, topic=topic)
    (tmp_path / "feed.txt").write_text("1\n2\n")
    finished("replay", tmp_path / "feed.txt", "--config", settings)
    secured.allow([("Topic", f"{app_id}.", "prefixed", "Read")])
    assert finished("tail", "--config", settings, "--to-end").log.count("not an event") == 2


def test_a_wrong_password_ends_the_worker_without_being_shown(secured, topic, tmp_path):
    kafka, _ = login(secured, "PLAIN", tmp_path)
    settings = write_settings(tmp_path, kafka, topic=topic)
    run = finished("run", "--config", settings, status=2, SHIFTWATCH_SASL_PASSWORD=WRONG)
    assert "refused the PLAIN login" in run.log.splitlines()[-1]
    assert_keeps_secrets(run.log)


def refusal_of(kafka):
    with pytest.raises(UserError) as raised:
        connect(KafkaSettings(**kafka), patience_seconds=60)
    assert_keeps_secrets(str(raised.value))
    return str(raised.value)


@pytest.mark.parametrize(
    ("way", "change", "words"),
    [
        ("SCRAM-SHA-256", {"password": WRONG}, "refused the SCRAM-SHA-256 login"),
        ("SCRAM-SHA-256", {"mechanism": "PLAIN"}, "SCRAM-SHA-256"),
        ("client credentials", {"client_secret": WRONG}, "401 invalid_client"),
        ("client credentials", {"scope": "another"}, "refused the OAUTHBEARER login"),
        ("client credentials", {"token_ca_file": None}, "token_ca_file"),
    ],
)
def test_bad_credentials_are_refused_at_once(secured, tmp_path, way, change, words):
    kafka, _ = login(secured, way, tmp_path)
    message = refusal_of(kafka | {"sasl": kafka["sasl"] | change})
    assert words in message
    assert "Cannot reach" not in message


def test_a_broker_is_trusted_only_by_its_authority_and_its_name(secured, tmp_path):
    kafka, _ = login(secured, "TLS", tmp_path)
    assert connect(KafkaSettings(**kafka), patience_seconds=60).list_topics(timeout=30).brokers
    for change in (
        {"tls": {"enabled": True}},
        {"tls": {"ca_file": Authority(tmp_path, "stranger").file}},
        {"broker": secured.addresses["MISNAMED"]},
    ):
        assert "is not trusted" in refusal_of(kafka | change)


def test_a_missing_or_foreign_client_certificate_is_named(secured, tmp_path):
    kafka = login(secured, "TLS", tmp_path)[0] | {"broker": secured.addresses["MUTUAL"]}
    foreign = kafka["tls"] | {"certificate_file": Authority(tmp_path, "stranger").issue(USER)[2]}
    for table in (kafka, kafka | {"tls": foreign}):
        assert "wants a client certificate" in refusal_of(table)


@pytest.mark.parametrize(
    ("listener", "tls", "words"),
    [
        ("TLS", False, "does not match its listener"),
        ("OPEN", False, "does not match its listener"),
        ("OPEN", True, "does not match its listener"),
        ("ASTRAY", False, "advertised.listeners"),
    ],
)
def test_the_wait_at_an_unsuitable_listener_is_explained(secured, listener, tls, words):
    notices = []
    with pytest.raises(ConnectionCancelledError):
        connect(
            KafkaSettings(broker=secured.addresses[listener], tls={"enabled": tls}),
            patience_seconds=60,
            notify=notices.append,
            cancelled=lambda: any(words in notice for notice in notices),
        )
