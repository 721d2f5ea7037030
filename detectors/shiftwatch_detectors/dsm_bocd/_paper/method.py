"""The paper's recursion, bound to its settings."""

from typing import Final

import numpy as np

from ..._arrays import Floats
from ..._engine import Batch
from .._settings import Settings
from . import conjugate, walk
from .factors import Factor, factors_of, units_of
from .fit import match_omega, typical_sample
from .model import Model

_WARM_UP: Final = 32


class PaperMethod:
    outlier_lag = 0  # the paper reports no outliers

    def __init__(self, settings: Settings, fields: int) -> None:
        factors = factors_of(settings, fields)
        centres, scales = units_of(settings, factors)
        self.model = _model(settings, factors)
        self.warm_up = _WARM_UP if np.isnan([centres, scales]).any() else 1
        self.plan = walk.Plan(
            settings.run_lengths,
            min(float(settings.hazard * settings.sensitivity), 0.5),
            settings.confirmation,
            self.warm_up,
            np.array([factor.law.positive for factor in factors for _ in range(factor.law.fields)]),
            centres,
            scales,
        )
        run_words = walk.RUN_WORDS + walk.MOMENTS * fields + len(self.model.prior)
        head_words = walk.HEAD_WORDS + 2 * fields + self.warm_up * (2 + fields)
        self.state_words = head_words + settings.run_lengths * run_words

    def walk(
        self, states: Floats, batch: Batch, start: int, findings: Floats, trace: Floats
    ) -> tuple[int, int]:
        return walk.walk(
            states,
            batch.slots,
            batch.stamps,
            batch.values,
            start,
            findings,
            trace,
            self.plan,
            self.model,
        )


def _model(settings: Settings, factors: list[Factor]) -> Model:
    standard, robust = settings.method == "standard", settings.weight == "robust"
    rows, priors = [], []
    parameter = statistic = 0
    for law, columns, theta_star, mean, variance in factors:
        if standard:
            prior = conjugate.prior_statistics(law.code, law.fields, *settings.conjugate_prior)
        else:
            prior = np.concatenate([np.diag(1 / variance).ravel(), mean / variance])
        rows.append((law.code, columns.start, law.fields, parameter, len(theta_star), statistic))
        priors.append(prior)
        parameter += len(theta_star)
        statistic += len(prior)
    omega = 1.0 if standard else settings.omega
    if omega is None:
        samples = [typical_sample(factor, factor.theta_star) for factor in factors]
        omega = match_omega(factors, samples, robust)
    theta_star = np.concatenate([factor.theta_star for factor in factors])
    return Model(
        np.array(rows, np.int64), np.concatenate(priors), theta_star, float(omega), robust, standard
    )
