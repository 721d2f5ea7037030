"""The least that any Python consumer of JSON pays: consume and parse."""

import orjson
from confluent_kafka import Consumer

from .harness import Job, Meter

job, meter = Job.from_command_line(), Meter()
consumer = Consumer(
    {
        "bootstrap.servers": job.broker,
        "group.id": job.app_id,
        "auto.offset.reset": "earliest",
        "fetch.queue.backoff.ms": 10,
    }
)
consumer.subscribe([job.topic])
while meter.count < job.records:
    messages = consumer.consume(10_000, 0.1)
    if messages and meter.count == 0:
        meter.start(already_done=len(messages))
    for message in messages:
        orjson.loads(message.value())
    meter.count += len(messages)
meter.report()
consumer.close()
