"""Confirming and placing the jumps that the sampler proposes."""

import numpy as np
import pytest

from shiftwatch_detectors.abco._evidence import Jump, Regression, select_jumps, whiten
from shiftwatch_detectors.abco._onsets import onset_likelihoods


@pytest.mark.parametrize("correlation", [0.0, 0.6, 1.0])
def test_whitening_equals_a_dense_cholesky_solve(correlation):
    random, count = np.random.default_rng(0), 12
    columns = random.normal(size=(count, 3))
    design = np.column_stack([np.ones(count), random.normal(size=count)])
    noise, steps = random.uniform(0.5, 2, (2, count))
    usable = ~np.isin(np.arange(count), [0, 5, 6])
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    level = np.tril(correlation ** np.abs(lags))
    effect = design[:, 1:] * np.tri(count)
    covariance = np.diag(noise) + level * steps @ level.T + 0.3 * effect @ effect.T
    root = np.linalg.cholesky(covariance[usable][:, usable])

    drifts = np.array([9.0, 0.3])
    white, log_determinant = whiten(columns, design, noise, steps, usable, drifts, correlation)
    np.testing.assert_allclose(white[usable], np.linalg.solve(root, columns[usable]))
    assert not white[~usable].any()
    assert log_determinant == pytest.approx(2 * np.log(np.diag(root)).sum())


def selected(values, granted=()):
    ones = np.ones(len(values))
    regression = Regression(values, ones[:, np.newaxis], ones, ones > 0, np.zeros(1), 1)
    proposed = [Jump(row, 0, 0) for row in range(10, 200, 10)]
    return [jump.row for jump in select_jumps(regression, proposed, granted, 20.0)]


def test_only_true_steps_survive_among_many_proposals():
    noise, rows = np.random.default_rng(1).normal(size=200), np.arange(200)
    assert selected(noise + 2.5 * (rows >= 60) - 3 * (rows >= 130)) == [60, 130]
    assert selected(noise) == selected(noise.cumsum()) == selected(noise + 0.02 * rows) == []
    assert selected(noise.cumsum() + 12 * (rows >= 60)) == [60]


def test_step_already_granted_is_not_selected_again():
    values = np.random.default_rng(1).normal(size=200) + 2.5 * (np.arange(200) >= 60)
    assert selected(values, [Jump(61, 0, 0)]) == []


def test_onset_likelihood_equals_that_of_the_errors_spliced_at_the_onset():
    random = np.random.default_rng(2)
    old, new, log_variances = random.normal(size=(3, 15))
    spliced = [np.concatenate([old[:row], new[row:]]) for row in range(15)]
    expected = [onset_likelihoods(errors, errors, log_variances)[7] for errors in spliced]
    np.testing.assert_allclose(onset_likelihoods(old, new, log_variances), expected)
