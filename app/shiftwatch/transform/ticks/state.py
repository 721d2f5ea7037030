"""What the ticks step remembers of a key.

A level is a price, or its logarithm. A move is a change of level from one believed trade to the
next; trades at the same price make no move, and say nothing about the size of moves.
"""

from typing import Final

from ..table import record_type, words_in

MOST_HELD: Final = 16
WARM_UP_MOVES: Final = 30

STATE: Final = record_type(
    "is_log",
    "trades",
    "price",  # the last that was believed
    "last_time",
    "mean_gap",
    "pause_allowance",
    "pause_trade",
    "in_bad_run",
    # The size of moves, for judging one print.
    "moves",
    "mean_size",
    "mean_square",
    "recent_square",
    "wariness",  # rises with each report, and raises the bar for the next
    "last_spike_moves",
    # Prints held back until they prove to be bad or to be the new price.
    "held",
    "held_allowance",
    "jump_index",
    # The size of moves, for judging volatility.
    "baseline_size",
    "baseline_root",
    "baseline_moves",
    "dispersion",
    "reported_size",
    "reported_index",
    # The open block, for the detector.
    "block_moves",
    "block_sizes",
    "block_roots",
    "block_index",
    "block_time",
    # The detector's last reported change. The kernel leaves these alone.
    "accepted_size",
    "accepted_index",
    first_sizes=WARM_UP_MOVES,
    held_indices=MOST_HELD,
    held_times=MOST_HELD,
    held_prices=MOST_HELD,
    # The tests for a rise and for a fall, each since its evidence was last nil.
    evidence=2,
    test_sizes=2,
    test_roots=2,
    test_moves=2,
    test_totals=2,
    test_indices=2,
    test_times=2,
)
WORDS: Final = words_in(STATE)
