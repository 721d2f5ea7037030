"""Run with `python -m benchmarks.abco`. The exit status is 1 if a target is missed."""

import argparse

from benchmarks.abco import paper, streams

PARTS = {
    "means": paper.mean_changes,
    "outliers": paper.outliers,
    "regression": paper.regression,
    "false-alarms": streams.false_alarms,
    "bursts": streams.bursts,
    "delays": streams.delays,
    "cost": streams.cost,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--series", type=int, default=100, help="per experiment; scales streams")
    parser.add_argument("--seed", type=int, default=2011, help="no default was tuned on this one")
    options = parser.parse_args()
    met = [PARTS[name](options.seed, options.series) for name in options.only]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
