"""Holds back a print far from the last price, until the next few show what it was.

If the price comes back, each held print was bad. If it does not, the price jumped.
"""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats, Integers
from shiftwatch_detectors._findings import LEVEL
from shiftwatch_detectors._robust import median

from ..table import Record, add_changepoint, add_outlier, clamp, helper
from .state import WARM_UP_MOVES
from .volatility import start_volatility, watch_volatility

# The limit is this many root-mean-square moves, times their mean square over their squared mean:
# 1 if every move is one tick, 1.6 for normal moves, and more for heavy tails.
_LIMIT_SDS: Final = 4.5
_HEAVIEST_TAIL: Final = 4.0
_JUMP_MARGIN: Final = 1.5
_LOCAL_LIMIT_MOVES: Final = 6.0
_MEMORY_MOVES: Final = 300
_RECENT_MOVES: Final = 30
_RECURRENCE_MOVES: Final = 3
# A wild feed settles at one report in about 1,000 moves, or at the highest bar.
_WARINESS_PER_REPORT: Final = 0.15
_WARINESS_LOST_PER_MOVE: Final = _WARINESS_PER_REPORT / 1000
_MOST_WARINESS: Final = 1.5
# A pause this many times the mean gap between trades lets the price move as far as one trade does.
_QUIET_GAPS: Final = 20.0
_CLOSURE_ALLOWANCE: Final = 3.0
_OPENING_TRADES: Final = 3
_FIRST_CLIP_MEDIANS: Final = 12.0
_GAP_MEMORY_TRADES: Final = 500
_ROUNDING: Final = 1e-12
_SMALLEST_MOVE: Final = 1e-150
_LARGEST_MOVE: Final = 1e150


@helper
def move_between(state: Record, earlier: float, later: float) -> float:
    if abs(later - earlier) <= _ROUNDING * abs(earlier):
        return 0.0
    move = math.log(later) - math.log(earlier) if state.is_log else later - earlier
    return clamp(move, _LARGEST_MOVE) if abs(move) > _SMALLEST_MOVE else 0.0


@helper
def move_sd(state: Record) -> float:
    return math.sqrt(max(state.mean_square, state.recent_square))


@helper
def move_limit(state: Record) -> float:
    if state.moves < WARM_UP_MOVES:
        return math.inf
    tail = min(max(state.mean_square / state.mean_size**2, 1.0), _HEAVIEST_TAIL)
    return _LIMIT_SDS * tail * (1 + state.wariness) * move_sd(state)


@helper
def allowance_after_pause(state: Record, time: float) -> float:
    """How many times further than usual the price may have moved since the last trade."""
    gap = time - state.last_time if state.trades else math.nan
    state.trades += 1
    state.last_time = 0.0 if math.isnan(time) else time
    if not gap >= 0:
        return 1.0
    usual = state.mean_gap
    believed = min(gap, 10 * _QUIET_GAPS * usual) if usual else gap
    state.mean_gap += (believed - usual) / min(state.trades - 1, _GAP_MEMORY_TRADES)
    allowance = math.sqrt(max(gap / (_QUIET_GAPS * usual), 1.0)) if usual else 1.0
    if allowance >= _CLOSURE_ALLOWANCE:
        state.pause_allowance, state.pause_trade = allowance, state.trades
    # The first prints of a session are often stale.
    is_opening = state.trades - state.pause_trade < _OPENING_TRADES
    return max(allowance, state.pause_allowance) if is_opening else allowance


@helper
def take_print(
    state: Record,
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    price: float,
    allowance: float,
    choices: tuple[int, float],
) -> None:
    confirmation, least_ratio = choices
    limit = move_limit(state)
    move = abs(move_between(state, state.price, price))
    held = int(state.held)
    nearest = math.inf
    for place in range(held):
        nearest = min(nearest, abs(move_between(state, state.price, state.held_prices[place])))

    if move <= (max(limit / 2, nearest / 3) if held else limit):
        for place in range(held):
            _report_print(state, findings, counts, row, place, state.price)
        if held:
            _learn_from_spike(state, min(nearest, limit))
        state.held, state.price = 0, price
        if move and allowance < _CLOSURE_ALLOWANCE:
            _learn_move(state, findings, counts, row, stamp, min(move, limit), least_ratio)
        return
    state.held_indices[held], state.held_times[held] = stamp
    state.held_prices[held] = price
    state.held_allowance = max(state.held_allowance, allowance) if held else allowance
    state.held += 1
    if state.held == confirmation:
        _believe_held(state, findings, counts, row, limit, least_ratio)


@helper
def _believe_held(
    state: Record, findings: Floats, counts: Integers, row: float, limit: float, least_ratio: float
) -> None:
    """The price did not come back. Report the jump, and any bad print among those held."""
    held = int(state.held)
    prices, moves = np.empty(held), np.empty(held - 1)
    for place in range(held):
        prices[place] = state.held_prices[place]
        if place:
            moves[place - 1] = abs(move_between(state, prices[place - 1], prices[place]))
    # Held prints that are far from each other too show a storm, not a jump.
    limit = max(limit, _LOCAL_LIMIT_MOVES * median(moves))
    before, after = state.price, median(prices[max(held - 5, 0) :])
    jump = move_between(state, before, after)
    after_closure = state.held_allowance >= _CLOSURE_ALLOWANCE
    is_jump = abs(jump) > _JUMP_MARGIN * limit * state.held_allowance
    sd = move_sd(state)
    state.held = 0

    is_first = True
    for place in range(held):
        stamp = (state.held_indices[place], state.held_times[place])
        is_on_the_way = (
            min(before, after) < prices[place] < max(before, after) and not after_closure
        )
        if abs(move_between(state, after, prices[place])) > limit and not is_on_the_way:
            _report_print(state, findings, counts, row, place, after)
            continue
        move = abs(move_between(state, state.price, prices[place]))
        state.price = prices[place]
        if is_first and is_jump:
            sds = (sd * before, sd * after) if state.is_log else (sd, sd)
            add_changepoint(findings, counts, row, stamp, LEVEL, (before, sds[0]), (after, sds[1]))
            # No later change of volatility is dated before the jump.
            state.jump_index, state.evidence[0], state.evidence[1] = stamp[0], 0, 0
            state.wariness = min(state.wariness + _WARINESS_PER_REPORT, _MOST_WARINESS)
        elif move and not (is_first and after_closure):
            _learn_move(state, findings, counts, row, stamp, min(move, limit), least_ratio)
        is_first = False
    if is_first:
        state.price = after


@helper
def _report_print(
    state: Record, findings: Floats, counts: Integers, row: float, place: int, expected: float
) -> None:
    stamp, price = (state.held_indices[place], state.held_times[place]), state.held_prices[place]
    score = abs(move_between(state, expected, price)) / move_sd(state)
    add_outlier(findings, counts, row, stamp, 0, price, expected, score)


@helper
def _learn_from_spike(state: Record, size: float) -> None:
    """Spikes that follow each other closely are the bounce across a wider spread."""
    if state.moves - state.last_spike_moves <= _RECURRENCE_MOVES:
        state.recent_square += (size**2 - state.recent_square) / _RECURRENCE_MOVES
    state.last_spike_moves = state.moves
    state.wariness = min(state.wariness + _WARINESS_PER_REPORT, _MOST_WARINESS)


@helper
def _start_scales(state: Record) -> None:
    """Nothing screened the first moves, so those far above their median count as the median."""
    sizes = np.empty(WARM_UP_MOVES)
    for place in range(WARM_UP_MOVES):
        sizes[place] = state.first_sizes[place]
    middle = median(sizes)
    mean_root = 0.0
    for size in sizes:
        state.mean_size += (size if size < _FIRST_CLIP_MEDIANS * middle else middle) / WARM_UP_MOVES
        mean_root += min(size, _FIRST_CLIP_MEDIANS * middle) ** (1 / 3) / WARM_UP_MOVES
    state.recent_square = state.mean_square = 2 * state.mean_size**2
    start_volatility(state, state.mean_size, mean_root, float(WARM_UP_MOVES))


@helper
def _learn_move(
    state: Record,
    findings: Floats,
    counts: Integers,
    row: float,
    stamp: tuple[float, float],
    size: float,
    least_ratio: float,
) -> None:
    state.moves += 1
    if state.moves <= WARM_UP_MOVES:
        state.first_sizes[int(state.moves) - 1] = size
        if state.moves == WARM_UP_MOVES:
            _start_scales(state)
        return
    memory = min(state.moves - WARM_UP_MOVES / 2, _MEMORY_MOVES)
    state.mean_size += (size - state.mean_size) / memory
    state.mean_square += (size**2 - state.mean_square) / memory
    state.recent_square += (size**2 - state.recent_square) / _RECENT_MOVES
    state.wariness = max(state.wariness - _WARINESS_LOST_PER_MOVE, 0.0)
    watch_volatility(state, findings, counts, row, stamp, size, least_ratio)
