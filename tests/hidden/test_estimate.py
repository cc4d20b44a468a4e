"""The fit of one hidden cause, against likelihoods that are written out."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

from gspo_app.core.hidden.estimate import Equations, Estimate
from gspo_app.core.hidden.splits import find_splits, own_gain, upper_chances
from gspo_app.core.stats.moments.matrix import Moments

ROWS = 1500
MEMBERS = np.arange(1, 5)


def table(hidden, rng):
    """Column 0 is a parent of the first two of the four members."""
    parent = rng.normal(size=ROWS)
    members = np.outer(hidden, [1.0, -0.8, 0.9, 1.2]) + rng.normal(size=(ROWS, 4))
    columns = np.column_stack([parent, members + np.outer(parent, [0.7, 0.5, 0, 0])])
    columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    parents = np.zeros((5, 4), dtype=bool)
    parents[0, :2] = True
    moments = Moments.from_covariance(columns.T @ columns / ROWS, ROWS)
    return columns, Equations(moments, MEMBERS, parents)


def least_misfit(columns, log_density, further=()):
    """−2 log likelihood at its best, less the constant that the fit leaves out."""

    def misfit(theta):
        residuals = columns[:, 1:] - np.outer(columns[:, 0], [*theta[:2], 0, 0])
        return -2 * log_density(residuals, theta[2:6], np.exp(theta[6:10]), *theta[10:]).sum()

    best = minimize(misfit, [0, 0, 0.5, -0.5, 0.5, 0.5, -0.5, -0.5, -0.5, -0.5, *further])
    return best.fun - 4 * ROWS * (1 + np.log(2 * np.pi))


def test_a_normal_cause_reaches_the_maximum_likelihood():
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=ROWS)
    columns, equations = table(hidden, rng)

    def log_density(residuals, loadings, deviations):
        covariance = np.outer(loadings, loadings) + np.diag(deviations**2)
        squares = np.vecdot(residuals @ np.linalg.inv(covariance), residuals)
        return -(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2

    estimate = equations.fit_normal(equations.first_component())
    assert estimate.misfit == pytest.approx(least_misfit(columns, log_density), abs=0.5)
    assert abs(np.corrcoef(columns @ estimate.weights, hidden)[0, 1]) > 0.87


def test_a_cause_of_two_levels_reaches_the_maximum_likelihood():
    rng = np.random.default_rng(1)
    is_upper = rng.random(ROWS) < 0.3
    columns, equations = table(2.5 * is_upper, rng)

    def log_density(residuals, shifts, deviations, odds):
        share = 1 / (1 + np.exp(-odds))
        lower = norm.logpdf(residuals, -share * shifts, deviations).sum(axis=1)
        upper = norm.logpdf(residuals, (1 - share) * shifts, deviations).sum(axis=1)
        return np.logaddexp(lower + np.log(1 - share), upper + np.log(share))

    rough = (columns[:, 4] > 0.3).astype(float)
    start = Estimate(rough @ columns / ROWS / rough.std(), 0.0, np.zeros(5), rough)
    estimate = equations.fit_levels(start, columns)
    assert estimate.misfit == pytest.approx(least_misfit(columns, log_density, [-1.0]), abs=0.5)
    assert np.mean((estimate.chances > 0.5) == is_upper) > 0.98
    assert estimate.misfit < equations.fit_normal(estimate.links).misfit - 100


@pytest.mark.parametrize("shape", ["normal", "uniform", "exponential", "lognormal", "laplace"])
def test_one_hump_is_never_two_groups(shape):
    rng = np.random.default_rng(2)
    assert upper_chances(getattr(rng, shape)(size=ROWS)) is None
    mixed = getattr(rng, shape)(size=(ROWS, 6)) @ rng.normal(size=(6, 6))
    assert shape == "lognormal" or not find_splits(mixed - mixed.mean(axis=0), np.empty((ROWS, 0)))


def test_a_split_is_found_across_the_main_direction_but_not_one_that_was_measured():
    rng = np.random.default_rng(3)
    group = rng.integers(2, size=ROWS)
    columns = 5 * rng.normal(size=(ROWS, 1)) + rng.normal(size=(ROWS, 6))
    columns += np.outer(group, [3, -3, 3, 0, 0, 0])
    columns -= columns.mean(axis=0)
    (split,) = find_splits(columns, np.empty((ROWS, 0)))
    assert abs(np.corrcoef(split, group)[0, 1]) > 0.95
    assert not find_splits(columns, (group - group.mean())[:, None])
    assert own_gain(columns) < 0.02 < 0.3 < own_gain(rng.exponential(size=(ROWS, 2)))


def test_a_split_is_found_among_more_columns_than_rows_and_only_where_there_is_one():
    rng = np.random.default_rng(4)
    group = rng.integers(2, size=100)
    columns = rng.normal(size=(100, 150))
    nothing = np.empty((100, 0))
    assert not find_splits(columns - columns.mean(axis=0), nothing)
    columns[:, :20] += 2 * group[:, None]
    (split,) = find_splits(columns - columns.mean(axis=0), nothing)
    assert abs(np.corrcoef(split, group)[0, 1]) > 0.95
