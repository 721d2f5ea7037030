"""Faust as its guide uses it: an agent that reads and writes a RocksDB table at every event."""

import os

import faust
import orjson

from .harness import Job, Meter
from .per_event import PerEventKernel

job, meter, kernel = Job.from_command_line(), Meter(), PerEventKernel()
app = faust.App(
    job.app_id,
    broker=f"kafka://{job.broker}",
    store="rocksdb://",
    datadir=job.folder,
    topic_partitions=4,
    web_enabled=False,
    web_bind="127.0.0.1",
)
readings = app.topic(job.topic, key_type=bytes, value_type=bytes, value_serializer="raw")
rows = app.Table("rows", key_type=bytes, value_type=bytes)


@app.agent(readings)
async def detect(stream):
    async for key, payload in stream.items():
        count = meter.tick()
        rows[key], _ = kernel.step(rows.get(key), count, orjson.loads(payload)["value"])
        if count == job.records:
            meter.report()
            os._exit(0)


app.finalize()
faust.Worker(app, loglevel="error", redirect_stdouts=False, quiet=True).execute_from_commandline()
