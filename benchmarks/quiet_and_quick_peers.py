"""The peers' side of `benchmarks.quiet_and_quick`, which runs this in their own environment."""

import json
import sys
import time

import numpy as np
from changepoint_online import Focus, Gaussian, NPFocus
from river.drift import ADWIN, PageHinkley

# changepoint-online has no default thresholds. These aim at about one false alarm in 100,000
# normal values.
FOCUS_THRESHOLD = 13.0
NP_FOCUS_THRESHOLD = 26.0
NORMAL_QUARTILES = [-0.6745, 0.0, 0.6745]


def river_alarms(detector, values):
    for index, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected:
            yield index


def focus_alarms(build, threshold, combine, values):
    detector = build()
    for index, value in enumerate(values):
        detector.update(value)
        if combine(detector.statistic()) >= threshold:
            yield index
            detector = build()


PEERS = {
    "river ADWIN": lambda values: river_alarms(ADWIN(), values),
    "river PageHinkley": lambda values: river_alarms(PageHinkley(), values),
    "changepoint-online FOCuS": lambda values: focus_alarms(
        lambda: Focus(Gaussian()), FOCUS_THRESHOLD, float, values
    ),
    "changepoint-online NP-FOCuS": lambda values: focus_alarms(
        lambda: NPFocus(NORMAL_QUARTILES), NP_FOCUS_THRESHOLD, sum, values
    ),
}


def main():
    series = {name: table.tolist() for name, table in np.load(sys.argv[1]).items()}
    results = {}
    for peer, alarms in PEERS.items():
        results[peer] = {}
        for name, rows in series.items():
            began = time.process_time()
            found = [list(alarms(row)) for row in rows]
            results[peer][name] = {"alarms": found, "seconds": time.process_time() - began}
    print(json.dumps(results))


if __name__ == "__main__":
    main()
