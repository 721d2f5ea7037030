"""One key's state when nothing is known: a shared header, then one block of words per field.

A position counts a key's observations from 0. Rings hold the latest, at `position % RING`.
"""

from typing import Final

RING: Final = 32
WARM_UP: Final = 16
CONFIRM: Final = 6  # values that a change must last; anything shorter is a burst
OUTLIER_LAG: Final = 8
ALTERNATIVES: Final = 8

# The header.
COUNT: Final = 0
LAST_ONSET: Final = 1  # position of the latest reported change
INDICES: Final = 2  # ring
TIMES: Final = INDICES + RING  # ring
HEADER_WORDS: Final = TIMES + RING

# A field's segment, and the weighted least-squares line through it.
START: Final = 0  # position of the segment's first value
SETTLED: Final = 1  # a change before this position only corrects the segment's first fit
LEARNED: Final = 2  # position of the next value to learn from
WEIGHT: Final = 3
MEAN: Final = 4
MEAN_POSITION: Final = 5
POSITION_SQUARES: Final = 6
POSITION_PRODUCTS: Final = 7

# The noise about that line.
NOISE_COUNT: Final = 8  # 0 while warming up
VARIANCE: Final = 9
LAG_PRODUCT: Final = 10
LAG_SQUARE: Final = 11

# The baseline in use, derived from the above.
SLOPE: Final = 12
CORRELATION: Final = 13
SD: Final = 14  # of an innovation: a value less its forecast from the value before

# How far past innovations were from independent and normal. These outlive a segment.
HABIT_COUNT: Final = 15
LEVEL_DRIFT: Final = 16
LEVEL_DRIFT_SQUARE: Final = 17
SPREAD_DRIFT: Final = 18
SPREAD_DRIFT_SQUARE: Final = 19
TAIL_SHARE: Final = 20
NEAR_SQUARE: Final = 21  # of the difference between neighbours
FAR_SQUARE: Final = 22  # of the difference between values four apart

# Rounding.
REPEAT_SHARE: Final = 23
TICK: Final = 24
TICK_COUNT: Final = 25

# Wild values that may yet prove to be a burst or a change.
HELD: Final = 26
HELD_OFFSET: Final = 27  # their summed distance from the forecast
LAST_INNOVATION: Final = 28

TRENDING: Final = 29  # 1 once an alarm has been put down to the slope

# The bank: per alternative, its statistic and where that last left zero.
STATISTICS: Final = 30
ONSETS: Final = STATISTICS + ALTERNATIVES
ONSET_INDICES: Final = ONSETS + ALTERNATIVES
ONSET_TIMES: Final = ONSET_INDICES + ALTERNATIVES

# Rings. A value that is set aside has a score above 0, and its forecast as its cleaned value.
VALUES: Final = ONSET_TIMES + ALTERNATIVES
CLEANED: Final = VALUES + RING
SCORES: Final = CLEANED + RING
FIELD_WORDS: Final = SCORES + RING
