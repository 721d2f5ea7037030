"""Slow, obvious twins of the kernels. Each takes one key's whole series."""

import itertools
import math

import numpy as np


def returns(values):
    usable = [(index, math.log(value)) for index, value in enumerate(values) if value > 0]
    pairs = list(itertools.pairwise(usable))
    return [later[0] for _, later in pairs], [later[1] - earlier[1] for earlier, later in pairs]


def buckets_by_time(seconds, every):
    """Lists of indices. The last is still open, so it is left out."""
    groups = itertools.groupby(range(len(seconds)), lambda index: seconds[index] // every)
    return [list(indices) for _, indices in groups][:-1]


def buckets_by_volume(sizes, volume):
    buckets = [[]]
    for index in range(len(sizes)):
        buckets[-1].append(index)
        if sum(abs(sizes[member]) for member in buckets[-1]) >= volume:
            buckets.append([])
    return buckets[:-1]


def rates(counts, seconds, rollover=math.inf):
    """Per hour, for a meter that is never misread."""
    found = {}
    for index in range(1, len(counts)):
        rise = counts[index] - counts[index - 1]
        if rise < -0.9 * rollover:
            rise += rollover
        if rise >= 0:
            found[index] = 3600 * rise / (seconds[index] - seconds[index - 1])
    return list(found), list(found.values())


def regression(values, covariates, warm_up, memory=2000, recent=24):
    """For noise so light-tailed that nothing is clipped."""
    table = np.column_stack([covariates, values])
    mean, departures, adjusted = np.zeros(table.shape[1]), [], []
    for index, row in enumerate(table):
        if index >= warm_up:
            past = np.array(departures[1:])
            past *= np.sqrt((1 - 1 / memory) ** np.arange(len(past))[::-1, np.newaxis])
            coefficients = np.linalg.lstsq(past[:, :-1], past[:, -1])[0]
            adjusted.append(row[-1] - coefficients @ (row[:-1] - covariates[:warm_up].mean(axis=0)))
        departures.append(row - mean)
        mean = mean + (row - mean) / min(index + 1, recent)
    return adjusted


def hourly_profile(values, warm_up):
    """For positive hourly values from midnight on a Monday, with no spike in the first weeks."""
    table, visits = np.zeros((7, 24)), np.zeros((7, 24), int)
    level, spread, lessons, adjusted = values[1], abs(values[1] - values[0]), [], []
    for hour in range(2, len(values)):
        place = (hour // 24 % 7, hour % 24)
        if len(lessons) == 2:
            _teach(table, visits, *lessons.pop(0), limit=2 * spread)
        if hour >= warm_up:
            adjusted.append(values[hour] - table[place] + table.mean())
        residual = values[hour] - table[place] - level
        clipped = np.clip(residual, -4 * spread, 4 * spread)
        spread += (abs(clipped) - spread) / min(48, (hour + 1) / 2)
        lessons.append((place, clipped if visits[place] > 1 else residual))
        level += np.clip(lessons[-1][1], -4 * spread, 4 * spread) / 24 if visits[place] else 0
    return adjusted


def _teach(table, visits, place, residual, limit):
    (day, hour), seen = place, visits[place]
    clipped = np.clip(residual, -limit, limit)
    like_days = np.sum(np.abs(table[:, hour] - table[place] - residual) < abs(residual) / 3)
    is_repair = seen <= 3 and abs(residual) > limit and like_days >= 3
    own = residual if is_repair or not seen else clipped * max(1 / (seen + 1), 0.15)
    follows = (visits[:, hour] == 0) | (np.arange(7) == day)
    table[:, hour] += np.where(follows, own, 0.07 * clipped if seen else 0)
    visits[place] += 1


def prints_and_jumps(prices, limit, confirmation=8):
    """With hindsight and a known limit: a far print is bad if the price is soon back."""
    levels, events = np.log(prices), []
    believed = levels[0]
    for index, level in enumerate(levels):
        if abs(level - believed) > limit:
            if (abs(levels[index : index + confirmation] - believed) < limit).any():
                events.append(("outlier", index))
                continue
            events.append(("level", index))
        believed = level
    return events


def first_rise_in_size(sizes, baseline_size, dispersion=0.11):
    """The onset and alarm of a one-sided CUSUM, by summing afresh from each start."""
    roots, target = np.cbrt(sizes), np.cbrt(2.6)
    baselines = [np.cbrt(baseline_size)]
    for root in roots:
        baselines.append(baselines[-1] + (root - baselines[-1]) / 200)
    start = 0
    for end in range(len(sizes)):
        scaled = np.minimum(roots[start : end + 1] / baselines[start], 1 + 4 * dispersion**0.5)
        evidence = np.sum(scaled * (1 - 1 / target) - math.log(target)) / dispersion
        if evidence > 9:
            return start, end
        if evidence <= 0:
            start = end + 1
    return None


def shift_onset(residuals, width):
    """Where the means of the windows on either side differ most."""
    onsets = range(width, len(residuals) - width + 1)
    return max(
        onsets,
        key=lambda at: abs(
            np.mean(residuals[at : at + width]) - np.mean(residuals[at - width : at])
        ),
    )
