"""Models as a user would write them, and settings for each built-in family."""

import numpy as np


def calm(values):
    return -np.log(np.cosh(values)).sum(axis=1)


def shifted(values):
    return calm(values - 1.5)


class Standard:
    log_normaliser = 0.5 * np.log(2 * np.pi)
    mean = 0.0

    def log_density(self, values):
        return -((values[:, 0] - self.mean) ** 2) / 2

    def score(self, values):
        return (values[:, 0] - self.mean) ** 2 / 2 - 1


class Raised(Standard):
    mean = 1.0


def one_number(values):
    return 1.0


_random = np.random.default_rng(0)
_weights = _random.normal(size=(2, 3))
FAMILIES = {
    "normal": {
        "model": "normal",
        "mean_before": [0, 0],
        "mean_after": [1, 0.3],
        "covariance_before": [[1, 0.5], [0.5, 1]],
        "covariance_after": [[1.5, 0.2], [0.2, 0.8]],
    },
    "quartic": {"model": "quartic", "tau_before": 1, "tau_after": 4},
    "rbm": {
        "model": "rbm",
        "weights_before": _weights,
        "weights_after": _weights + _random.normal(0, 0.4, (2, 3)),
        "visible_bias_before": [0.5, -1],
        "hidden_bias_before": [0.3, -0.2, 1],
    },
}


def custom(before, after, **settings):
    paths = {"law_before": f"{__name__}:{before}", "law_after": f"{__name__}:{after}"}
    return {"model": "custom", **paths, **settings}
