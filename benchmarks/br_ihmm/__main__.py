"""Prints every BR-iHMM figure beside its target, and draws the runs."""

import argparse
from pathlib import Path

from benchmarks.scoring import print_figures

from .cost import cost
from .real import load, well_log
from .synthetic import bursts, drift, noise_and_shifts, recurring

PARTS = {
    part.__name__: part
    for part in (recurring, bursts, noise_and_shifts, drift, well_log, load, cost)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.br_ihmm", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="parts to run")
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"), help="for pictures")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    figures = [figure for name in arguments.only for figure in PARTS[name](arguments.out)]
    if figures:
        print_figures("Targets", figures)


if __name__ == "__main__":
    main()
