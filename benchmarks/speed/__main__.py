import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.scoring import print_figures
from shiftwatch.kafka.local_broker import LocalBroker

from . import backlog, kernels, live, workers
from .arena import Arena

PARTS = {
    "kernels": kernels.of_each_detector,
    "backlog": backlog.against_peers,
    "live": live.on_a_live_feed,
    "keys": backlog.with_many_keys,
    "workers": workers.one_against_two,
    "memory": backlog.over_a_long_run,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
parser.add_argument("--rounds", type=int, default=3)
arguments = parser.parse_args()

figures = []
for part in arguments.only:
    # A broker for each part, so that none works beside the logs that another left.
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "broker")) as broker:
        figures += PARTS[part](Arena(broker.address, Path(folder)), arguments.rounds)
sys.exit(0 if print_figures("Targets", figures) else 1)
