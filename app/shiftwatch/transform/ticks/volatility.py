"""Sudden changes in the size of moves: two CUSUM tests (Page 1954), for a rise and for a fall.

They work on cube roots of sizes, which keeps a few sweeps from outweighing many small moves. The
evidence is a quasi-likelihood: that of exponential values around a slowly moving baseline, over
the dispersion measured on blocks of moves, so that it means the same on calm and bursty feeds.
"""

import math
from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import VARIANCE

from ..table import Record, add_changepoint, helper

BLOCK_MOVES: Final = 8
SD_PER_MEAN_SIZE: Final = math.sqrt(2)  # as for Laplace moves

_ROOT_RATIO: Final = 2.6 ** (1 / 3)  # the change that the tests are keenest for
_THRESHOLDS: Final = (9.0, 18.0)  # in nats; lulls are commoner than storms, and matter less
_CLIP_SDS: Final = 4.0
_BASELINE_MOVES: Final = 200
# The moves that raised an alarm overstate the change, so the new baseline rests on later ones.
_ALARM_MOVES: Final = 6
_SETTLING_MOVES: Final = 40
_DISPERSION_BLOCKS: Final = 100
_LEAST_DISPERSION: Final = 0.11  # about that of independent normal moves
_LARGEST_BLOCK_RATIO: Final = 1.6
_FIRST_DISPERSION: Final = 0.3


@helper
def start_volatility(state: Record, mean_size: float, mean_root: float, moves: float) -> None:
    state.baseline_size, state.baseline_root, state.baseline_moves = mean_size, mean_root, moves
    state.evidence[0] = state.evidence[1] = 0
    state.dispersion = state.dispersion or _FIRST_DISPERSION


@helper
def watch_volatility(
    state: Record,
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    size: float,
    least_ratio: float,
) -> None:
    root = size ** (1 / 3)
    dispersion = max(state.dispersion, _LEAST_DISPERSION)
    for test in range(2 if state.baseline_moves >= _SETTLING_MOVES else 0):
        if not state.evidence[test]:
            state.test_roots[test], state.test_sizes[test] = (
                state.baseline_root,
                state.baseline_size,
            )
            state.test_indices[test], state.test_times[test] = stamp
            state.test_moves[test] = state.test_totals[test] = 0
        relative = root / state.test_roots[test]
        clipped = min(relative, 1 + _CLIP_SDS * math.sqrt(dispersion))
        target = 1 / _ROOT_RATIO if test else _ROOT_RATIO
        gain = clipped * (1 - 1 / target) - math.log(target)
        state.evidence[test] = max(state.evidence[test] + gain, 0.0)
        state.test_moves[test] += 1
        state.test_totals[test] += relative
        growth = state.test_totals[test] / state.test_moves[test]
        is_large = max(growth, 1 / growth) ** 3 >= least_ratio
        if is_large and state.evidence[test] > _THRESHOLDS[test] * dispersion:
            before = state.test_sizes[test]
            after = before * growth**3
            onset = (state.test_indices[test], state.test_times[test])
            scale = SD_PER_MEAN_SIZE * (state.price if state.is_log else 1.0)
            sides = (state.price, scale * before), (state.price, scale * after)
            add_changepoint(findings, counts, row, onset, VARIANCE, sides[0], sides[1])
            state.reported_size, state.reported_index = after, stamp[0]
            moves = min(state.test_moves[test], _ALARM_MOVES)
            start_volatility(state, after, growth * state.test_roots[test], moves)
            break

    state.baseline_moves = min(state.baseline_moves + 1, _BASELINE_MOVES)
    state.baseline_size += (size - state.baseline_size) / state.baseline_moves
    state.baseline_root += (root - state.baseline_root) / state.baseline_moves
    if not state.block_moves:
        state.block_index, state.block_time = stamp
    state.block_moves += 1
    state.block_sizes += size
    state.block_roots += root


@helper
def close_block(state: Record) -> float:
    """Learn how much blocks vary, and return the logarithm of this one's mean size."""
    ratio = min(state.block_roots / state.block_moves / state.baseline_root, _LARGEST_BLOCK_RATIO)
    blocks = min(state.moves / BLOCK_MOVES, _DISPERSION_BLOCKS)
    state.dispersion += (state.block_moves * (ratio - 1) ** 2 - state.dispersion) / blocks
    size = state.block_sizes / state.block_moves
    state.block_moves = state.block_sizes = state.block_roots = 0
    return math.log(size)
