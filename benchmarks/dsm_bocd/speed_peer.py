"""Runs in changepoint-doctor's environment, and prints its CPU seconds per value."""

import sys
import time

import cpd
import numpy as np

if __name__ == "__main__":
    values = np.random.default_rng(0).standard_normal(50_000)
    seconds = []
    for _ in range(3):
        detector = cpd.Bocpd(hazard=1 / 250, max_run_length=int(sys.argv[1]))
        start = time.process_time()
        detector.update_many(values)
        seconds.append(time.process_time() - start)
    print(min(seconds) / len(values))
