"""How a key's row of words is laid out, and named views of its parts.

Sizes that depend on settings are array shapes, never types, so one compiled kernel serves all.
"""

from typing import Any, Final, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .._arrays import Floats
from .._random import Generator
from ._settings import MOST_REGIMES

Record = Any
Records = NDArray[Any]

MOST_FEATURES: Final = 128
ZERO: Final[Any] = np.int64(0)  # a literal 0 that reaches a call makes numba compile it twice


def _record(integers: str, floats: str, *others: tuple[Any, ...]) -> np.dtype[Any]:
    members = [(name, "i8") for name in integers.split()]
    members += [(name, "f8") for name in floats.split()]
    return np.dtype((np.record, np.dtype([*members, *others], align=True)))


# The settings and sizes, shared by all keys and never stored.
MODEL: Final = _record(
    "fields covariates features degree lag_count longest_lag wave_count particles max_regimes "
    "pool_size entry_words ring_size warm_up batch_size longest_burst score robust_update "
    "learns_noise learns_autocorrelation seed",
    "evidence outlier_bound noise_factor soft_threshold score_limit stickiness newcomer_offset",
    ("lags", "i8", (MOST_FEATURES,)),
    ("wave_periods", "f8", (MOST_FEATURES,)),
)
CLIPPED, WEIGHTED, PLAIN = range(3)

HEAD: Final = _record(
    "started "  # 0 while the row is a buffer of warm-up values
    "seen "  # values so far
    "count "  # values in the filter: those seen, less the first, which only fill the lags
    "judged "  # values already tested as outliers and used to track the noise
    "onset "  # count at which the reported regime began
    "reported "  # slot of the reported regime, the same in every particle
    "last_id "
    "lags_differ "  # values until the lags as given and as cleaned agree again
    "gap",  # judged values since the last that was no outlier, plus 1; 0 if the regime has none
    "noise_weight "  # values behind the noise estimates
    "long_run "  # variance of the noise's mean over many values, against uncorrelated noise's
    "inflation "  # the same, capped: the noise variance that the particles assume
    "newcomer_score",  # of a regime not yet seen, over this batch
)

FIELD: Final = _record(
    "",
    "centre scale "  # standardise the field's lags
    "sd autocorrelation "  # of the noise, as the filter assumes them
    "spread near far "  # tracked sds of the residuals, their steps, and their distance from `local`
    "local previous_z previous_value "  # `local` is a short average of the residuals
    "tick tick_sightings floor "  # `floor` is the least sd that the tick size allows
    "rise fall",  # CUSUMs for a jump in the spread
)

# A slot is a particle's place for one regime, and `entries` says which pool entry holds it.
PARTICLE: Final = _record(
    "",
    "weight",
    ("alpha", "f4"),
    ("gamma", "f4"),
    ("unseen_share", "f4"),
    ("shares", "f4", (MOST_REGIMES,)),  # the global weights, beta in the paper
    ("stay", "u2"),  # values since the last switch
    ("current", "u1"),
    ("reach", "u1"),  # slots from this one on are empty
    ("entries", "u1", (MOST_REGIMES,)),
    ("transitions", "u1", (MOST_REGIMES, MOST_REGIMES)),
)
EMPTY: Final = 100
NEWBORN: Final = 101

# A pool entry is one regime's posterior, shared by all particles that agree on it. Each field's
# coefficients follow these columns, then the lower triangle of their covariance over the noise's.
HOLDERS: Final = 0
REGIME_ID: Final = 1  # 0 until the regime has been reported
LAST_USED: Final = 2
BATCH_SCORE: Final = 3
COEFFICIENTS: Final = 4

# A row of the ring of recent values is the stamp, the values, then the features.
VALUES: Final = 2

_HEAD_WORDS: Final = HEAD.itemsize // 8
_FIELD_WORDS: Final = FIELD.itemsize // 8
_PARTICLE_WORDS: Final = PARTICLE.itemsize // 8
BUFFER_START: Final = _HEAD_WORDS  # warm-up values borrow the rest of the row


class Key(NamedTuple):
    head: Record
    generator: Generator
    fields: Records
    particles: Records
    pool: Floats  # (pool_size, entry_words)
    ring: Floats  # (ring_size, 2 + fields + features)
    # Rows of `fields` words: moments of the noise between fields, their Cholesky factor, the
    # latest values as given, and the same with outliers replaced by forecasts.
    table: Floats
    scales: Floats  # (covariates, 2): centre and scale


class Work(NamedTuple):
    """Scratch space, of no meaning from one value to the next."""

    products: Floats  # of pairs of features, to match a packed covariance
    residuals: Floats  # (fields,)
    chances: Floats  # (pool_size,)
    numbers: Floats
    more_numbers: Floats


def state_words(model: Record) -> int:
    running = (
        _HEAD_WORDS
        + 1
        + model.fields * (_FIELD_WORDS + 2 * model.fields + 2 * model.longest_lag)
        + model.particles * _PARTICLE_WORDS
        + model.pool_size * model.entry_words
        + model.ring_size * (VALUES + model.fields + model.features)
        + 2 * model.covariates
    )
    warming = BUFFER_START + model.warm_up * (VALUES + model.fields + model.covariates)
    return int(max(running, warming))


def empty_scratch(model: Record) -> Floats:
    longest = max(model.entry_words, model.ring_size, model.pool_size + MOST_REGIMES)
    return np.empty((len(Work._fields), longest))


@njit(inline="always")
def open_work(scratch: Floats) -> Work:
    return Work(scratch[0], scratch[1], scratch[2], scratch[3], scratch[4])


@njit(inline="always")
def open_key(row: Floats, model: Record) -> Key:
    fields = _HEAD_WORDS + 1
    particles = fields + model.fields * _FIELD_WORDS
    pool = particles + model.particles * _PARTICLE_WORDS
    ring = pool + model.pool_size * model.entry_words
    ring_words = VALUES + model.fields + model.features
    table = ring + model.ring_size * ring_words
    table_rows = 2 * (model.fields + model.longest_lag)
    scales = table + table_rows * model.fields
    return Key(
        row[:_HEAD_WORDS].view(HEAD)[0],
        row[_HEAD_WORDS:fields].view(np.uint64),
        row[fields:particles].view(FIELD),
        row[particles:pool].view(PARTICLE),
        row[pool:ring].reshape(model.pool_size, model.entry_words),
        row[ring:table].reshape(model.ring_size, ring_words),
        row[table:scales].reshape(table_rows, model.fields),
        row[scales : scales + 2 * model.covariates].reshape(model.covariates, 2),
    )
