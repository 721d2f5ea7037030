"""The real series of the paper's experiments."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np

# What the authors' own code finds in the well-log.
WELL_LOG_CHANGES = (1035, 1067, 1685, 1865, 2047, 2404, 2467, 2532, 2590, 2765, 3940, 3966)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def well_log(data: Path):
    return np.loadtxt(data / "papers/well.txt")


def flash_crash(data: Path):
    return np.array(
        [float(row["open"]) for row in _rows(data / "papers/djia-2013-04-23-from-figure.csv")]
    )


def crypto(data: Path):
    """FTT and Bitcoin from 2 October to 31 December 2022."""
    prices = [
        [
            float(row["Open"])
            for row in _rows(data / f"papers/{coin}-USD.csv")
            if "2022-10-02" <= row["Date"] <= "2022-12-31"
        ]
        for coin in ("FTT", "BTC")
    ]
    return np.column_stack(prices)


def bond_yield(data: Path):
    rows = _rows(data / "papers/uk-10-year-bond.csv")
    rows.sort(key=lambda row: datetime.strptime(row["Date"], "%b %d, %Y"))
    return np.array([float(row["Price"]) for row in rows])
