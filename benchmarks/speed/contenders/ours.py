"""`shiftwatch run` on its defaults: exactly once, with its page and metrics on."""

import threading
import time

import psutil

from shiftwatch.observe.observed import observed_worker
from shiftwatch.settings.loading import load_settings

from .harness import Job, Meter

job, meter = Job.from_command_line(), Meter()
flags = {
    "broker": job.broker,
    "topic": job.topic,
    "app_id": job.app_id,
    "state_dir": job.folder,
    "value": ["value"],
    "time": "time",
    "web.port": 0,
}
resident = []


def follow(worker):
    (monitor,) = worker.status.monitors
    while monitor.records == 0:
        time.sleep(0.005)
    meter.start(already_done=monitor.records)
    while monitor.records < job.records:
        if monitor.records * 10 >= (len(resident) + 1) * job.records:
            resident.append(psutil.Process().memory_info().rss)
        time.sleep(0.05)
    worker.stop()


with observed_worker(load_settings(flags=flags | job.settings, environment={})) as worker:
    threading.Thread(target=follow, args=[worker], daemon=True).start()
    worker.run()  # the last checkpoint is part of the cost
meter.count = worker.status.monitors[0].records
meter.report(changelog_bytes=worker.status.changelog_bytes, resident=resident)
