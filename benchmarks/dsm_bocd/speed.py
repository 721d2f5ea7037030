"""The default kernel's cost beside changepoint-doctor's Rust BOCPD, and its vector instructions."""

import platform
import re
import time
from pathlib import Path

import numpy as np
from numba import njit

from benchmarks.peers import run_peer
from benchmarks.scoring import Figure, print_figures
from shiftwatch_detectors import DsmBocd
from shiftwatch_detectors._engine import Batch
from shiftwatch_detectors.dsm_bocd._adaptive import challengers, state

PEER = ("changepoint-doctor==0.0.3", "numpy")


def seconds_per_value(run_lengths: int, rows: int = 200_000) -> float:
    engine = DsmBocd._engine_type(DsmBocd(run_lengths=run_lengths).settings)
    values = np.random.default_rng(0).standard_normal((rows, 1))
    batch = Batch(np.zeros(rows, np.int64), np.zeros((rows, 2)), values, np.empty((rows, 0)))
    seconds = []
    for _ in range(4):
        start = time.process_time()
        engine.run(np.zeros((1, engine.state_words)), batch)
        seconds.append(time.process_time() - start)
    return min(seconds) / rows


def vector_share() -> float:
    """Of the run-length loop's multiplications and divisions, those that work on whole vectors."""

    @njit
    def advance(blocks, surprise):
        for number in range(len(blocks)):
            challengers.advance(blocks[number], surprise)

    ones = [np.float32(1)] * len(challengers.Surprise._fields)
    advance(np.zeros(0, state.CHALLENGERS), challengers.Surprise(*ones))
    assembly = advance.inspect_asm(advance.signatures[0])
    if platform.machine() in ("arm64", "aarch64"):
        operations = re.findall(r"\bf(?:mul|div|ml[as]|madd)\S*\s+(\w)", assembly)
        return operations.count("v") / len(operations)
    operations = re.findall(r"\bv?(?:mul|div|fn?m(?:add|sub)\d+)([ps])s\b", assembly)
    return operations.count("p") / len(operations)


def run() -> bool:
    return print_figures("Cost of the default kernel", measure())


def measure() -> list[Figure]:
    figures = []
    for run_lengths in (24, 32, 48):
        ours = seconds_per_value(run_lengths)
        theirs = run_peer(PEER, Path(__file__).with_name("speed_peer.py"), run_lengths)
        figures += [
            Figure(f"{run_lengths} run lengths: ns per value", ours * 1e9),
            Figure(f"{run_lengths} run lengths: ns per value, changepoint-doctor", theirs * 1e9),
            Figure(f"{run_lengths} run lengths: times quicker", theirs / ours, at_least=10),
        ]
    words = DsmBocd._engine_type(DsmBocd().settings).state_words
    figures += [
        Figure(
            "Share of the loop's arithmetic in vector instructions", vector_share(), at_least=0.9
        ),
        Figure("Bytes per key", 8 * words),
    ]
    return figures
