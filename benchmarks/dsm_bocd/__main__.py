"""Reproduce DSM-BOCD's figures: python -m benchmarks.dsm_bocd [PART]... [--out FOLDER]."""

import argparse
import sys
from pathlib import Path

from . import annotated, experiments, simulated, speed

PARTS = {
    "table": lambda out: simulated.table_one(),
    "quiet": lambda out: simulated.false_alarms(),
    "delay": lambda out: simulated.delays(),
    "experiments": experiments.run,
    "annotated": lambda out: annotated.run(),
    "speed": lambda out: speed.run(),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"))
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {part!r}; choose from {', '.join(PARTS)}")
    met = [PARTS[part](arguments.out) for part in arguments.parts or PARTS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
