"""Series and summaries that the DSM-BOCD tests share."""

import numpy as np

from shiftwatch_detectors import DsmBocd


def noise(length, fields=None, seed=0):
    return np.random.default_rng(seed).normal(size=length if fields is None else (length, fields))


def found(kind, values, **settings):
    return [each for each in DsmBocd(**settings).update_many(values) if each.type == kind]


def changes(values, **settings):
    return found("changepoint", values, **settings)


def onsets(values, **settings):
    return [change.index for change in changes(values, **settings)]


def outliers(values, **settings):
    return [outlier.index for outlier in found("outlier", values, **settings)]
