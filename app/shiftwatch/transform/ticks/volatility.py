"""Sudden changes in the size of moves: two CUSUM tests (Page 1954), for a rise and for a fall.

Sizes are taken to be exponential around a slowly moving baseline. Each is clipped, so that a few
sweeps are no change, and evidence is discounted on a feed whose sizes come in wilder bursts.
"""

import math
from typing import Final

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import VARIANCE

from ..table import Record, add_changepoint, helper

BLOCK_MOVES: Final = 8
SD_PER_MEAN_SIZE: Final = math.sqrt(2)
RATIO: Final = 2.6  # the change that the tests are keenest for
THRESHOLDS: Final = (10.0, 20.0)  # in nats; lulls are commoner than storms, and matter less
CLIP_SIZES: Final = 6.0
BASELINE_MOVES: Final = 200
SETTLING_MOVES: Final = 10
_DISPERSION_BLOCKS: Final = 100
_USUAL_DISPERSION: Final = 2.0  # independent exponential sizes have 1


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
    for test in range(2 if state.baseline_moves >= SETTLING_MOVES else 0):
        if not state.evidence[test]:
            state.test_baselines[test] = state.baseline
            state.test_indices[test], state.test_times[test] = stamp
            state.test_moves[test] = state.test_totals[test] = 0
        before = state.test_baselines[test]
        ratio = 1 / RATIO if test else RATIO
        gain = min(size / before, CLIP_SIZES) * (1 - 1 / ratio) - math.log(ratio)
        state.evidence[test] = max(state.evidence[test] + gain, 0.0)
        state.test_moves[test] += 1
        state.test_totals[test] += size
        after = state.test_totals[test] / state.test_moves[test]
        discount = max(state.dispersion / _USUAL_DISPERSION, 1.0)
        is_large = (before / after if test else after / before) >= least_ratio
        if is_large and state.evidence[test] > THRESHOLDS[test] * discount:
            onset = (state.test_indices[test], state.test_times[test])
            scale = SD_PER_MEAN_SIZE * (state.price if state.is_log else 1.0)
            sides = (state.price, scale * before), (state.price, scale * after)
            add_changepoint(findings, counts, row, onset, VARIANCE, sides[0], sides[1])
            state.baseline = state.reported_size = after
            state.reported_index = stamp[0]
            state.baseline_moves = min(state.test_moves[test], 2 * SETTLING_MOVES)
            state.evidence[0] = state.evidence[1] = 0
            break

    state.baseline_moves = min(state.baseline_moves + 1, BASELINE_MOVES)
    state.baseline += (size - state.baseline) / state.baseline_moves
    if not state.block_moves:
        state.block_index, state.block_time = stamp
    state.block_moves += 1
    state.block_total += size


@helper
def close_block(state: Record) -> float:
    """Learn how much blocks vary, and return the logarithm of this one's mean size."""
    size = state.block_total / state.block_moves
    spread = state.block_moves * (min(size / state.baseline, 4.0) - 1) ** 2
    blocks = min(state.moves / BLOCK_MOVES, _DISPERSION_BLOCKS)
    state.dispersion += (spread - state.dispersion) / blocks
    state.block_moves = state.block_total = 0
    return math.log(size)
