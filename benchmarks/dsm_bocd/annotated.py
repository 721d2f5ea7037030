"""The Turing Change Point Dataset (van den Burg and Williams, 2020), as a sanity check."""

import json

import numpy as np

from benchmarks.datasets import data_folder
from benchmarks.scoring import match, print_table

from .simulated import onsets


def f1(found: list[int], annotations: list[list[int]]) -> float:
    """The data set's own measure: index 0 counts as a change, and the margin is 5."""
    found = [0, *found]
    precision = match(found, {0}.union(*annotations), 5).precision
    recall = np.mean([match(found, [0, *marked], 5).recall for marked in annotations])
    return float(2 * precision * recall / (precision + recall))


def run() -> bool:
    folder = data_folder() / "tcpd"
    annotations = json.loads((folder / "annotations.json").read_text())
    rows = []
    for path in sorted(folder.glob("*.csv")):
        found = onsets(np.genfromtxt(path, delimiter=",", skip_header=1)[:, 2:])
        marked = list(annotations[path.stem].values())
        rows.append((path.stem, len(found), f1(found, marked), f1([], marked)))
    means = np.mean([row[2:] for row in rows], axis=0)
    header = ("Series", "Changes", "F1", "F1 of reporting nothing")
    print_table("Annotated series, defaults", header, [*rows, ("Mean", None, *means)])
    return True
