"""Failures that a worker outlives, by dropping uncommitted work and recovering again."""


class SetbackError(Exception):
    """Nothing is wrong with what was committed, so the work can be taken up from there."""


class ReleasedError(Exception):
    """The partitions were taken away, or the worker is stopping, during a wait."""
