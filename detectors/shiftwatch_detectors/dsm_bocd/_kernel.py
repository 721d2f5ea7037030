"""The run-length recursion for one Gaussian field of unknown mean and variance."""

import math

import numpy as np
from numba import njit

from .. import _findings as out
from .._arrays import Floats, Integers

RUNS = 32
RING = 16
CENTRE, PRIOR, W, M, Q, H1, H2, MASS, START, INDEX, TIME = range(11)
RECENT = 11 * RUNS
COUNT, TICK, MOVES, APART, TOTAL, LAST, OLD_MEAN, OLD_VARIANCE = range(
    RECENT + 3 * RING, RECENT + 3 * RING + 8
)
WORDS = OLD_VARIANCE + 1


@njit(cache=True, error_model="numpy")
def _estimate(runs: Floats, run: int, count: float, floor: float) -> tuple[float, float, float]:
    prior = 2 / (1 + ((count - runs[START, run]) / 8) ** 4)
    weight = runs[W, run]
    mean = runs[M, run] / weight
    size = max(runs[H2, run] + mean * runs[H1, run], 0.1 * (weight - 1)) + prior
    variance = max((runs[Q, run] - runs[M, run] * mean + prior * runs[PRIOR, run]) / size, floor)
    pull = runs[H1, run] * variance / weight
    return runs[CENTRE, run] + mean + pull * variance / max(variance, pull * pull), variance, size


@njit(cache=True)
def _seed(runs: Floats, run: int, centre: float, variance: float, start: float) -> None:
    for column in range(9):
        runs[column, run] = 0.0
    runs[CENTRE, run], runs[PRIOR, run], runs[W, run], runs[START, run] = centre, variance, 1, start


@njit(cache=True, error_model="numpy")
def _learn(
    state: Floats, runs: Floats, x: float, count: float, floor: float, scores: Floats
) -> int:
    expected, spread, _ = _estimate(runs, 0, count, floor)
    error = (x - expected) / math.sqrt(spread)
    for run in range(RUNS):
        mean, variance, size = _estimate(runs, run, count, floor)
        gap, offset = x - mean, x - runs[CENTRE, run]
        freedom = min(max(2 * size, 2.0), 100.0)
        scale = variance * (1 + 1 / runs[W, run])
        scores[run] = -0.25 / freedom - 0.5 * math.log(scale)
        scores[run] -= 0.5 * (freedom + 1) * math.log(1 + gap * gap / (freedom * scale))
        weight = variance / (variance + gap * gap / 4)
        slope = -gap * weight * weight / (2 * variance)
        runs[W, run] += weight
        runs[M, run] += weight * offset
        runs[Q, run] += weight * offset * offset
        runs[H1, run] -= slope
        runs[H2, run] += weight + offset * slope
    scores[0] += 0.01
    newborn = -0.2258 - math.log(3 * math.sqrt(spread) * (1 + error * error / 9))
    best = max(scores.max(), newborn)
    ratio = (state[APART] + 8) / (state[TOTAL] + 4)
    discount = min(max(ratio / max(4 - ratio, 1e-9), 0.005), 1.0)
    if abs(error) < 4 and runs[MASS, 0] > 0.01:
        grain = floor / spread + 5e-10
        state[APART] = state[APART] * (1 - 1 / 300) + (error - state[LAST]) ** 2 + 2 * grain
        state[TOTAL] = state[TOTAL] * (1 - 1 / 300) + (error**2 + state[LAST] ** 2) / 2 + grain
        state[LAST] = error
    mass = runs[MASS, 0] / 249 * (math.exp(discount * (newborn - best)) + 0.05)
    for run in range(RUNS):
        runs[MASS, run] *= math.exp(discount * (scores[run] - best)) + 0.05
    weakest = 1 + np.argmin(runs[MASS, 1:])
    _seed(runs, weakest, x, spread, count)
    runs[MASS, weakest] = mass
    total = runs[MASS].sum()
    for run in range(RUNS):
        runs[MASS, run] /= total
    return int(weakest)


@njit(cache=True, nogil=True, error_model="numpy")
def walk(
    states: Floats,
    slots: Integers,
    stamps: Floats,
    values: Floats,
    start: int,
    findings: Floats,
    trace: Floats,
    threshold: float,
    confirmation: int,
) -> tuple[int, int]:
    scores = np.empty(RUNS)
    found = 0
    for row in range(start, len(slots)):
        if found + 2 > len(findings):
            return row, found
        state = states[slots[row]]
        runs = state[:RECENT].reshape(11, RUNS)
        recent = state[RECENT:COUNT].reshape(3, RING)
        count = int(state[COUNT])
        x = min(max(values[row, 0], -1e60), 1e60)
        step = abs(x - recent[0, (count - 1) % RING]) if count else 0.0
        if step > 0:
            state[TICK] = min(state[TICK], step) if state[MOVES] else step
            state[MOVES] += 1
        recent[0, count % RING] = x
        recent[1, count % RING], recent[2, count % RING] = stamps[row, 0], stamps[row, 1]
        state[COUNT] += 1
        if count < RING - 1:
            continue
        floor = state[TICK] ** 2 * min(0.25, 2 * state[MOVES] / count)
        floor = max(floor, (1e-13 * runs[CENTRE, 0]) ** 2, 1e-60)
        if count == RING - 1:
            centre = np.median(recent[0])
            variance = (1.4826 * np.median(np.abs(recent[0] - centre))) ** 2
            for run in range(RUNS):
                _seed(runs, run, centre, variance, 0.0)
            runs[MASS, 0] = 1.0
            for past in range(RING):
                run = _learn(state, runs, recent[0, past], float(past), floor, scores)
                runs[INDEX, run], runs[TIME, run] = recent[1, past], recent[2, past]
            continue
        mean, variance, _ = _estimate(runs, 0, float(count), floor)
        if len(trace):
            trace[row, 0], trace[row, 1] = mean, math.sqrt(variance)
        run = _learn(state, runs, x, float(count), floor, scores)
        runs[INDEX, run], runs[TIME, run] = stamps[row, 0], stamps[row, 1]
        best = 1 + np.argmax(runs[MASS, 1:])
        group = out.COMMON_COLUMNS
        if runs[MASS, 0] < threshold and count + 1 - runs[START, best] >= confirmation:
            new_mean, new_variance, _ = _estimate(runs, best, float(count), floor)
            if runs[START, best] - runs[START, 0] >= confirmation:
                finding = findings[found]
                found += 1
                out.begin_finding(
                    finding, row, out.CHANGEPOINT, runs[INDEX, best], runs[TIME, best]
                )
                shifted = (new_mean - mean) ** 2 > 0.25 * max(variance, new_variance)
                finding[out.CHANGE] = out.LEVEL if shifted else out.VARIANCE
                finding[group + out.MOVED] = 1.0
                finding[group + out.BEFORE_MEAN], finding[group + out.AFTER_MEAN] = mean, new_mean
                finding[group + out.BEFORE_SD] = math.sqrt(variance)
                finding[group + out.AFTER_SD] = math.sqrt(new_variance)
            state[OLD_MEAN], state[OLD_VARIANCE] = mean, variance
            mean, variance = new_mean, new_variance
            for column in range(11):
                runs[column, 0] = runs[column, best]
            for run in range(RUNS):
                runs[MASS, run] = 1.0 if run == 0 else 0.0
            scatter = runs[Q, 0] - runs[M, 0] ** 2 / runs[W, 0]
            runs[PRIOR, 0] = min(runs[PRIOR, 0], 4 * scatter / max(runs[W, 0] - 1, 1e-9))
        judged = count - confirmation - 2
        age = count - runs[START, 0]
        if judged < runs[START, 0]:
            mean, variance, age = state[OLD_MEAN], state[OLD_VARIANCE], 100.0
        gap = recent[0, judged % RING] - mean
        if gap * gap > 25 * variance * (1 + 8 / max(age, 4.0)):
            finding = findings[found]
            found += 1
            out.begin_finding(
                finding, row, out.OUTLIER, recent[1, judged % RING], recent[2, judged % RING]
            )
            finding[out.SCORE] = abs(gap) / math.sqrt(variance)
            finding[group + out.MOVED] = 1.0
            finding[group + out.EXPECTED] = mean
            finding[group + out.VALUE] = recent[0, judged % RING]
    return len(slots), found
