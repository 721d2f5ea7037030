"""Slow, obvious versions of the paper's posterior, predictive and recursion."""

import numpy as np
from scipy import special, stats


def log_density(family, theta, x):
    """Natural parameters may be arrays."""
    if family == "known sd":
        return stats.norm.logpdf(x, theta[0])
    if family == "gaussian":
        return stats.norm.logpdf(x, theta[0] / theta[1], theta[1] ** -0.5)
    if family == "gamma":
        return stats.gamma.logpdf(x, theta[0] + 1, scale=1 / theta[1])
    return stats.expon.logpdf(x, scale=1 / theta[0])


def loss(family, theta, theta_star, x, robust, step=1e-4):
    """Equation 3 of the paper, by finite differences of the log density."""

    def score(parameters, at):
        return (
            log_density(family, parameters, at + step) - log_density(family, parameters, at - step)
        ) / (2 * step)

    def weight(at):
        if family == "exponential":
            return at**2 / (1 + robust * (theta_star[0] * at) ** 2)
        return 1 / (1 + robust * score(theta_star, at) ** 2)

    above, below = (weight(at) * score(theta, at) for at in (x + step, x - step))
    return weight(x) * score(theta, x) ** 2 + (above - below) / step


def log_predictive(family, values, x, theta_star, omega, robust, prior_mean, prior_variance):
    """Integrate the generalised posterior over a grid of parameters."""
    ranges = {
        "known sd": [(-6, 6)],
        "gaussian": [(-7, 7), (0, 7)],
        "gamma": [(-1, 12), (0, 12)],
        "exponential": [(0, 8)],
    }
    count = 2000 if len(theta_star) == 1 else 160
    axes = [low + (high - low) * (np.arange(count) + 0.5) / count for low, high in ranges[family]]
    theta = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
    posterior = -0.5 * ((theta.T - prior_mean) ** 2 / prior_variance).sum(axis=1)
    posterior -= omega * sum(loss(family, theta, theta_star, value, robust) for value in values)
    return special.logsumexp(posterior + log_density(family, theta, x)) - special.logsumexp(
        posterior
    )


def standard_log_predictive(values, x, weight, shape, rate):
    """The normal-inverse-Wishart predictive, from the textbook formulas. Values are (n, fields)."""
    count, fields = values.shape
    mean = values.mean(axis=0) if count else np.zeros(fields)
    scatter = 2 * rate * np.eye(fields) + (values - mean).T @ (values - mean)
    scatter += weight * count / (weight + count) * np.outer(mean, mean)
    freedom = 2 * shape + count
    scale = scatter * (weight + count + 1) / ((weight + count) * freedom)
    return stats.multivariate_t.logpdf(x, count * mean / (weight + count), scale, freedom)


def recursion(length, hazard, log_predictive_of):
    """The last run-length posterior and the best segmentation, with nothing pruned.

    `log_predictive_of(start, end)` scores the value at `end`, given those from `start` before it.
    """
    total, best, paths = [0.0], [0.0], [()]
    segments = np.zeros(length)
    for end in range(length):
        for start in range(end + 1):
            segments[start] += log_predictive_of(start, end) + np.log(
                hazard if start == end else 1 - hazard
            )
        joint, scores = total + segments[: end + 1], best + segments[: end + 1]
        start = int(np.argmax(scores))
        total.append(special.logsumexp(joint))
        best.append(scores[start])
        paths.append((*paths[start], start))
    return special.softmax(joint)[::-1], paths[-1][1:]
