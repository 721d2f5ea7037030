"""False changepoints and delays of the streaming detectors on defaults, beside their peers."""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers import run_peer
from benchmarks.scoring import AWKWARD_NOISES, NOISES, Figure, Series, print_figures, print_table
from shiftwatch_detectors import DsmBocd, Scusum

REQUIREMENTS = ("river==0.27.0", "changepoint-online==1.2.1")
RUN_LENGTH = 100_000
TRIAL_LENGTH = 1200
SHIFTS = {"1 sd": 1.0, "3 sd": 3.0}
# The most false changepoints per run, and the longest median delay for each shift.
MOST_FALSE = 1
MOST_DELAY = {Scusum: {"1 sd": 30, "3 sd": 6}, DsmBocd: {"1 sd": 43, "3 sd": 8}}

# By the name of a set of series: each series' alarms, and the CPU seconds that all took.
Results = dict[str, dict[str, Any]]


def run_ours(detector_type: type, series: dict[str, Series]) -> Results:
    detector_type().update_many(np.zeros(100))  # compiles
    results = {}
    for name, rows in series.items():
        began = time.process_time()
        events = [detector_type().update_many(row) for row in rows]
        seconds = time.process_time() - began
        alarms = [
            [event.detected_index for event in found if event.type == "changepoint"]
            for found in events
        ]
        results[name] = {"alarms": alarms, "seconds": seconds}
    return results


def run_peers(series: dict[str, Series]) -> dict[str, Results]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series.npz"
        np.savez(path, **series)
        return run_peer(REQUIREMENTS, Path(__file__).with_name("quiet_and_quick_peers.py"), path)


def false_alarms(results: Results, name: str) -> float:
    return float(np.mean([len(alarms) for alarms in results[name]["alarms"]]))


def onsets(trials: int) -> list[int]:
    """They vary because ADWIN looks for a change only at every 32nd value."""
    return [1000 + trial % 32 for trial in range(trials)]


def median_delay(results: Results, name: str) -> float:
    """A change that is missed counts as infinitely late."""
    trials = results[name]["alarms"]
    delays = [
        next((alarm - onset for alarm in alarms if alarm >= onset), np.inf)
        for onset, alarms in zip(onsets(len(trials)), trials, strict=True)
    ]
    return float(np.median(delays))


def seconds_per_run(results: Results) -> float:
    return results["normal"]["seconds"] / len(results["normal"]["alarms"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10, help="of 100,000 values, per noise")
    parser.add_argument("--peer-runs", type=int, default=1, help="how many of those peers get")
    parser.add_argument("--trials", type=int, default=128, help="per shift")
    parser.add_argument("--seed", type=int, default=4242)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    noises = {
        name: np.array([noise(random, RUN_LENGTH) for _ in range(arguments.runs)])
        for name, noise in (NOISES | AWKWARD_NOISES).items()
    }
    step = np.arange(TRIAL_LENGTH) >= np.array(onsets(arguments.trials))[:, np.newaxis]
    shifts = {
        name: random.standard_normal(step.shape) + size * step for name, size in SHIFTS.items()
    }

    ours = {kind: run_ours(kind, noises | shifts) for kind in MOST_DELAY}
    everyone = {kind.__name__: results for kind, results in ours.items()}
    if arguments.peer_runs:
        everyone |= run_peers(
            {name: noises[name][: arguments.peer_runs] for name in NOISES} | shifts
        )
    print_table(
        "False changepoints per 100,000 values, median delays, and CPU as a multiple of Scusum's",
        ("Detector", *NOISES, *(f"Delay, {name}" for name in SHIFTS), "CPU"),
        [
            (
                detector,
                *(false_alarms(results, name) for name in NOISES),
                *(median_delay(results, name) for name in SHIFTS),
                seconds_per_run(results) / seconds_per_run(ours[Scusum]),
            )
            for detector, results in everyone.items()
        ],
    )
    print_table(
        "False changepoints per 100,000 values on series that are not independent and continuous",
        ("Detector", *AWKWARD_NOISES),
        [
            (kind.__name__, *(false_alarms(results, name) for name in AWKWARD_NOISES))
            for kind, results in ours.items()
        ],
    )
    figures = []
    for kind, results in ours.items():
        for name in NOISES:
            reached = false_alarms(results, name)
            figures.append(Figure(f"{kind.__name__}: false, {name}", reached, at_most=MOST_FALSE))
        for name, most in MOST_DELAY[kind].items():
            reached = median_delay(results, name)
            figures.append(Figure(f"{kind.__name__}: delay, {name}", reached, at_most=most))
    sys.exit(0 if print_figures("Targets", figures) else 1)


if __name__ == "__main__":
    main()
