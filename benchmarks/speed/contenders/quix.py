"""Quix Streams on its defaults: at least once, RocksDB and a changelog, a commit every 5 s."""

from quixstreams import Application

from .harness import Job, Meter
from .per_event import PerEventKernel

job, meter, kernel = Job.from_command_line(), Meter(), PerEventKernel()
app = Application(
    job.broker,
    consumer_group=job.app_id,
    auto_offset_reset="earliest",
    state_dir=job.folder,
    loglevel="ERROR",
)


def detect(record, state):
    count = meter.tick()
    if count == job.records:
        app.stop()
    row, found = kernel.step(state.get_bytes("row"), count, record["value"])
    state.set_bytes("row", row)
    return [{"detected_time": record["time"]}] if found else []


events = app.dataframe(app.topic(job.topic)).apply(detect, stateful=True, expand=True)
events.to_topic(app.topic(f"{job.app_id}.outliers"))
app.run()
meter.report()
