"""One regime: a Bayesian linear regression with weighted (WoLF) updates.

All fields share the features and, in units of the noise covariance, one covariance of their
coefficients. A value's leverage x'Px is thus its forecast's variance over the noise's.
An `event` is a row of the ring of recent values.
"""

import math
from typing import Final

from .._arrays import Floats
from .._compile import bare_step
from .._robust import clip, order_statistic
from ._numeric import LARGEST_VALUE
from ._state import COEFFICIENTS, REGIME_ID, VALUES, Key, Record, Records, Work

PRIOR_VARIANCE: Final = 25.0  # of a new regime's level, in units of the noise's
LARGEST_VARIANCE: Final = 1e8  # beyond it, updates would lose the covariance to rounding
_NEWCOMER_VARIANCE: Final = 6.0
_LARGEST_Z: Final = 1e9
_ROUNDING: Final = 2e-15


@bare_step
def predict(model: Record, entry: Floats, event: Floats, field: int) -> float:
    coefficients = entry[COEFFICIENTS + field * model.features :]
    features = event[VALUES + model.fields :]
    total = 0.0
    for feature in range(len(features)):
        total += coefficients[feature] * features[feature]
    return total


@bare_step
def fill_products(model: Record, event: Floats, products: Floats) -> None:
    """Prepare `leverage` for this event, once for all regimes."""
    features = event[VALUES + model.fields :]
    rest = products
    for row in range(len(features)):
        twice = 2.0 * features[row]
        for column in range(row):
            rest[column] = twice * features[column]
        rest[row] = features[row] * features[row]
        rest = rest[row + 1 :]


@bare_step
def leverage(model: Record, entry: Floats, products: Floats) -> float:
    covariance = entry[COEFFICIENTS + model.fields * model.features :]
    # Four sums keep the processor busy, in an order that is the same on every machine.
    a = b = c = d = 0.0
    blocks = len(covariance) >> 2
    for block in range(blocks):
        at = 4 * block
        a += covariance[at] * products[at]
        b += covariance[at + 1] * products[at + 1]
        c += covariance[at + 2] * products[at + 2]
        d += covariance[at + 3] * products[at + 3]
    for at in range(4 * blocks, len(covariance)):
        a += covariance[at] * products[at]
    return max((a + b) + (c + d), 0.0)


@bare_step
def residual(model: Record, fields: Records, entry: Floats, event: Floats, field: int) -> float:
    """In noise sd."""
    value = clip(event[VALUES + field], LARGEST_VALUE)
    error = value - predict(model, entry, event, field)
    if abs(error) <= _ROUNDING * abs(value):
        return 0.0
    return clip(error / fields[field].sd, _LARGEST_Z)


@bare_step
def distance(
    model: Record, fields: Records, table: Floats, entry: Floats, event: Floats, whitened: Floats
) -> float:
    """The squared Mahalanobis length of the residual."""
    for field in range(model.fields):
        whitened[field] = residual(model, fields, entry, event, field)
    return whiten(model, table, whitened)


@bare_step
def whiten(model: Record, table: Floats, whitened: Floats) -> float:
    """Remove the correlation between fields from residuals, and return their sum of squares."""
    total = 0.0
    for field in range(model.fields):
        z = whitened[field]
        if field > 0:
            factor = table[model.fields + field]
            for earlier in range(field):
                z -= factor[earlier] * whitened[earlier]
            z /= factor[field]
        whitened[field] = z
        total += z * z
    return total


@bare_step
def log_density(model: Record, squared: float, variance: float) -> float:
    """Of a normal residual, up to a constant that all regimes share."""
    return -0.5 * (model.fields * math.log(variance) + squared / variance)


@bare_step
def newcomer_log_density(
    model: Record, event: Floats, squared: float, noise: float, uncertainty: float
) -> float:
    """Under a regime not yet seen, given the reported one's squared residual and leverage.

    Its tails are heavy, so that it wins wherever no known regime fits, however far away.
    """
    spread = 1.0
    for feature in range(1, model.features):
        spread += event[VALUES + model.fields + feature] ** 2 / (model.features - 1)
    variance = noise * (1.0 + _NEWCOMER_VARIANCE * spread) + uncertainty
    tail = (model.fields + 1.0) * math.log(1.0 + squared / variance)
    return model.newcomer_offset - 0.5 * (model.fields * math.log(variance) + tail)


@bare_step
def imq_weight(model: Record, squared: float) -> float:
    """The square of the paper's inverse multiquadric weight."""
    return 1.0 / (1.0 + squared / (model.soft_threshold**2 * model.fields))


@bare_step
def update(key: Key, model: Record, work: Work, entry: Floats, event: Floats) -> None:
    """One Kalman step, with the noise variance divided by the value's weight."""
    features = event[VALUES + model.fields :]
    covariance = entry[COEFFICIENTS + model.fields * model.features :]
    gain = work.products
    rest = covariance
    for row in range(len(features)):
        total = rest[row] * features[row]
        for column in range(row):
            total += rest[column] * features[column]
            gain[column] += rest[column] * features[row]
        gain[row] = total
        rest = rest[row + 1 :]
    variance = 0.0
    for row in range(len(features)):
        variance += gain[row] * features[row]
    noise = key.head.inflation
    if model.robust_update:
        squared = distance(model, key.fields, key.table, entry, event, work.residuals)
        noise /= imq_weight(model, squared / model.noise_factor**2)
    precision = 1.0 / (max(variance, 0.0) + noise)

    for field in range(model.fields):
        pull = residual(model, key.fields, entry, event, field) * precision * key.fields[field].sd
        coefficients = entry[COEFFICIENTS + field * model.features :]
        for row in range(len(features)):
            coefficients[row] = clip(coefficients[row] + gain[row] * pull, LARGEST_VALUE)
    rest = covariance
    sound = True
    for row in range(len(features)):
        scaled = gain[row] * precision
        for column in range(row + 1):
            rest[column] -= scaled * gain[column]
        sound &= rest[row] > 0.0
        rest = rest[row + 1 :]
    if not sound:  # rounding has ruined it, as features of a million can
        set_prior(model, entry, key.head.inflation, 0.0)


@bare_step
def signal(fields: Records) -> float:
    """The variance of the warm-up's values over the noise's; 0 for a level."""
    largest = 0.0
    for index in range(len(fields)):
        largest = max(largest, min(fields[index].scale / fields[index].sd, _LARGEST_Z))
    return largest * largest


@bare_step
def set_prior(model: Record, entry: Floats, noise: float, unexplained: float) -> None:
    """Make the covariance wide enough for the features to explain a variance of `unexplained`."""
    covariance = entry[COEFFICIENTS + model.fields * model.features :]
    for word in range(len(covariance)):
        covariance[word] = 0.0
    covariance[0] = PRIOR_VARIANCE * noise
    if model.features > 1:
        variance = min(covariance[0] + unexplained, LARGEST_VARIANCE)
        covariance[0] += 0.3 * variance
        for row in range(1, model.features):
            covariance[row * (row + 3) // 2] = variance / (model.features - 1)


@bare_step
def widen(model: Record, entry: Floats, factor: float) -> None:
    """When the noise falls, what was learned under the old noise is that much less certain."""
    covariance = entry[COEFFICIENTS + model.fields * model.features :]
    for row in range(model.features):
        factor = min(factor, 1.0 / max(covariance[row * (row + 3) // 2], 1e-12))
    for word in range(len(covariance)):
        covariance[word] *= max(factor, 1.0)


@bare_step
def begin_regime(key: Key, model: Record, work: Work, entry: Floats) -> int:
    """Turn a copy of the reported regime into the prior of one born in the latest batch.

    Returns how many of the latest values it should learn from. A regression would take for its
    own any values from before a large change, so those that the reported regime fits are left out.
    """
    size = model.batch_size
    misfits = 0
    for age in range(size):
        event = key.ring[(key.head.count - 1 - age) % model.ring_size]
        work.numbers[age] = distance(model, key.fields, key.table, entry, event, work.residuals)
        if work.numbers[age] > model.outlier_bound:
            misfits = age + 1
    if model.features > 1 and misfits > 0:
        size = misfits
    typical = order_statistic(work.numbers, size, size // 2) / model.fields
    # A few residuals can be small by luck, so the signal's own size has a say.
    unexplained = max(3.0 * typical, min(2.0 * signal(key.fields), 30.0 * typical))
    set_prior(model, entry, key.head.inflation, unexplained)
    entry[REGIME_ID] = 0.0
    if typical > LARGEST_VARIANCE:  # too far off for any prior to bridge
        for word in range(model.fields * model.features):
            entry[COEFFICIENTS + word] = 0.0

    # Weighted updates would take ages to cross a wide gap, so the level starts at the median of
    # the batch's latest odd number of values.
    odd = size - 1 + size % 2
    for field in range(model.fields):
        level = COEFFICIENTS + field * model.features
        entry[level] = 0.0
        for age in range(odd):
            event = key.ring[(key.head.count - 1 - age) % model.ring_size]
            work.numbers[age] = event[VALUES + field] - predict(model, entry, event, field)
        entry[level] = clip(order_statistic(work.numbers, odd, odd // 2), LARGEST_VALUE)
    return size
