"""The effect of covariates, such as temperature, on load.

Each covariate counts as it is and as smoothed over some hours, since buildings respond slowly,
and each of those also squared, since load rises in both heat and cold. The fit is to changes since
the same hour yesterday, which the daily profile cannot confound. Its effect is added up move by
move, so that a revised fit makes no step of its own.
"""

import math
from typing import Final

import numpy as np

from shiftwatch_detectors._arrays import Floats

from ..least_squares import accumulate, solve
from ..table import clamp, helper

MOST_COVARIATES: Final = 8
_SMOOTHING_HOURS: Final = 6.0
_CORRELATION: Final = 0.8  # of one hour's error with the next
_MEMORY_HOURS: Final = 60 * 24
_PHASE_IN_HOURS: Final = 21 * 24
_MEMORY_SAMPLES: Final = 200
_SAMPLES_PER_FEATURE: Final = 6
_MOST_DOUBTS: Final = 3
_RIDGE: Final = 1e-4
_LARGEST: Final = 1e60

# The words, for n covariates: these; origins (n); inputs (2n); coefficients (4n); the previous
# sample (4n + 1); moments; and for each hour of the day its last clock, target and inputs.
_SAMPLES: Final = 0
_ERROR_SIZE: Final = 1
_STARTED: Final = 2
_DOUBTS: Final = 3
_ORIGINS: Final = 4


def weather_words(covariates: int) -> int:
    size = 4 * covariates + 1
    return _ORIGINS + 7 * covariates + size + size**2 + 24 * (2 + 2 * covariates)


@helper
def follow_covariates(
    words: Floats, given: Floats, hours: float, error: float, limit: float
) -> float:
    """Take a reading's covariates, `hours` after the last, and return how their effect moved.

    A move that would turn the forecast's `error` into a spike shows a misreading, and is ignored.
    If that goes on, the sensor has changed, and the effect continues from its new readings.
    """
    count = len(given)
    inputs, coefficients = words[_ORIGINS + count :], words[_ORIGINS + 3 * count :]
    share = min(hours / _SMOOTHING_HOURS, 0.5)
    move = 0.0
    for covariate in range(count):
        if not words[_STARTED]:
            words[_ORIGINS + covariate] = clamp(given[covariate], _LARGEST)
        now = clamp(given[covariate], _LARGEST) - words[_ORIGINS + covariate]
        for place in range(covariate, 2 * count, count):
            change = (now - inputs[place]) * (1.0 if place < count else share)
            curve = coefficients[2 * place + 1] * (2 * inputs[place] + change)
            move += change * (coefficients[2 * place] + curve)
    words[_STARTED] = 1

    is_credible = abs(error - move) <= max(limit, abs(error))
    words[_DOUBTS] = 0 if is_credible else words[_DOUBTS] + 1
    if is_credible or words[_DOUBTS] > _MOST_DOUBTS:
        for covariate in range(count):
            inputs[covariate] = clamp(given[covariate], _LARGEST) - words[_ORIGINS + covariate]
            lag = inputs[covariate] - inputs[count + covariate]
            inputs[count + covariate] += lag * (share if is_credible else 1.0)
    return move if is_credible else 0.0


@helper
def learn_covariates(
    words: Floats, count: int, clock: float, target: float, cell_hours: float
) -> None:
    """Learn from the latest inputs, given the residual that there would be without their effect."""
    features = 4 * count
    size = features + 1
    inputs = words[_ORIGINS + count :]
    coefficients = words[_ORIGINS + 3 * count : _ORIGINS + 7 * count]
    previous = words[_ORIGINS + 7 * count :]
    moments = previous[size : size + size**2]
    hour = math.floor(clock) % 24 if cell_hours < 12 else 0
    yesterday = previous[size + size**2 + hour * (2 + 2 * count) :]

    sample = np.empty(size)
    for place in range(2 * count):
        sample[2 * place] = inputs[place] - yesterday[2 + place]
        sample[2 * place + 1] = inputs[place] ** 2 - yesterday[2 + place] ** 2
        yesterday[2 + place] = inputs[place]
    sample[features] = target - yesterday[1]
    is_recent = yesterday[0] != 0 and 0 < clock - yesterday[0] < 4 * 24
    yesterday[0], yesterday[1] = clock, target
    if not is_recent:
        return
    for place in range(size):
        whole = sample[place]
        sample[place] -= _CORRELATION**cell_hours * previous[place]
        previous[place] = whole
    error = sample[features]
    for feature in range(features):
        error -= coefficients[feature] * sample[feature]

    words[_SAMPLES] += 1
    limit = 4 * words[_ERROR_SIZE]
    trust = limit / abs(error) if abs(error) > limit > 0 and words[_SAMPLES] > 4 else 1.0
    words[_ERROR_SIZE] += (trust * abs(error) - words[_ERROR_SIZE]) / min(words[_SAMPLES], 100)
    memory = max(_MEMORY_HOURS / cell_hours, _MEMORY_SAMPLES)
    accumulate(moments, sample, trust**2, 1 - 1 / memory)
    if words[_SAMPLES] >= max(_SAMPLES_PER_FEATURE * features, 72 / cell_hours):
        solve(moments, coefficients, _RIDGE, np.empty(size**2))
        # Phased in, so that the profile has time to give up the daily part of the effect.
        for feature in range(features):
            coefficients[feature] *= min(words[_SAMPLES] * cell_hours / _PHASE_IN_HOURS, 1.0)
