"""A real worker between other people's clients."""

import json
import subprocess

from confluent_kafka.schema_registry.avro import AvroDeserializer

from shiftwatch.kafka.distribution import java_command
from tests.decode.registry_server import VALUE, RegistryServer
from tests.event_schemas import checked
from tests.kafka.running import Command, eventful_values, finished, write_settings

CONSOLE_PRODUCER = "org.apache.kafka.tools.ConsoleProducer"
CONSOLE_CONSUMER = "org.apache.kafka.tools.consumer.ConsoleConsumer"


def test_kafkas_console_tools_feed_a_worker_and_read_its_events(java, broker, app_id, tmp_path):
    def console(tool, *arguments, **options):
        command = [*java_command(tool), "--bootstrap-server", broker.address, *arguments]
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=120, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    topic, keys = broker.new_topic(partitions=3), [f"feeder-{number}" for number in range(6)]
    lines = [f'{key}\t{{"kw": {value}}}\n' for value in eventful_values() for key in keys]
    kafka = {"broker": broker.address, "app_id": app_id, "partitions": 3}
    with Command(
        "run", "--config", write_settings(tmp_path, kafka, topic=topic, value="kw")
    ) as run:
        reading = "--reader-property", "parse.key=true"
        console(CONSOLE_PRODUCER, "--topic", topic, *reading, input="".join(lines))
        run.wait_until(lambda: len(broker.read(f"{app_id}.changepoints")) == len(keys))
    printed = console(
        CONSOLE_CONSUMER,
        *("--include", rf"{app_id}\.(changepoints|outliers)", "--from-beginning"),
        *("--isolation-level", "read_committed", "--max-messages", str(2 * len(keys))),
        *("--formatter-property", "print.key=true", "--formatter-property", "print.partition=true"),
    )
    found = []
    for line in printed.splitlines():
        partition, key, text = line.split("\t")
        (event,) = checked([json.loads(text)])
        # Java chose the input's partition, and the worker the event's.
        assert (partition, key) == (f"Partition:{event['source']['partition']}", event["key"])
        found.append((key, event["index"], event["type"]))
    kinds = [(100, "outlier"), (200, "changepoint")]
    assert sorted(found) == [(key, *kind) for key in keys for kind in kinds]


def test_avro_goes_in_and_comes_out_and_a_registry_outage_only_delays_it(broker, app_id, tmp_path):
    def schema(kind):
        return {"type": "record", "name": "Load", "fields": [{"name": "kw", "type": kind}]}

    topic, values = broker.new_topic(partitions=1), eventful_values()
    with RegistryServer() as registry:
        key = registry.avro_writer("string")("feeder-7")
        before, after = (
            registry.avro_writer(schema(kind)) for kind in ("double", ["null", "float"])
        )
        broker.produce(topic, [(key, before({"kw": value})) for value in values[:150]])
        evolved = [(key, after({"kw": value})) for value in values[150:]]
        kafka = {"broker": broker.address, "app_id": app_id, "event_format": "avro"}
        kafka["registry"] = {"url": registry.url}
        settings = write_settings(tmp_path, kafka, topic=topic, value="kw")
        with Command("run", "--config", settings) as run:
            run.wait_until(lambda: broker.read(f"{app_id}.outliers"))
            registry.outage = 503, b""
            broker.produce(topic, [*evolved, (key, b"junk")])
            run.wait_until(lambda: "answered 503" in run.log)
            registry.outage = None
            run.wait_until(lambda: broker.read(f"{app_id}.dead-letters"))
            (message,) = run.wait_until(lambda: broker.read(f"{app_id}.changepoints"))
        record = AvroDeserializer(registry.client())(message.value(), VALUE)
        *events, letter = finished(
            "tail", "--config", settings, "--to-end", "--dead-letters"
        ).results
    assert (message.key(), record["key"], record["index"]) == (key, "feeder-7", 200)
    assert [(event["type"], event["index"]) for event in checked(events)] == [
        ("outlier", 100),
        ("changepoint", 200),
    ]
    assert (letter["reason"], letter["value"], letter["source"]["offset"]) == (
        "malformed",
        "junk",
        400,
    )
