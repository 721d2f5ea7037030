"""Small helpers for reading a detector's results and state."""

import numpy as np

from shiftwatch_detectors.br_ihmm._state import open_key


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def levels(*means, length=200, seed=0):
    return np.repeat(means, length) + noise(len(means) * length, seed=seed)


def changes(results):
    return [result for result in results if result.type == "changepoint"]


def onsets(results):
    return [change.index for change in changes(results)]


def outliers(results):
    return [result.index for result in results if result.type == "outlier"]


def key_of(detector):
    return open_key.py_func(detector._states[0], detector._engine._model)
