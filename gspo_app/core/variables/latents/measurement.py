"""How well some items measure one latent variable, and its score in each row.

The score is the mean of the standardised items, with the reversed ones turned round. It misses
the latent variable by an error. Each row also gets its own estimate of that error's variance: the
usual one for the items that it has, plus the row's influence on the fit. So the mean over any rows
estimates the variance anew, and the spread of the rows tells how uncertain that is.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.variables.latents.factors import (
    LEAST_UNIQUENESS,
    FactorFit,
    assess_factor,
    one_factor,
    pairwise_correlation,
    standard_scores,
    weighted_mean,
)

LEAST_RELIABILITY = 0.3  # a correction for less would magnify little but noise
_LEAST_ANSWERED = 0.2  # the mean loading of a row's answers, from which they give a score


@dataclass(frozen=True)
class Measurement:
    name: str
    items: tuple[str, ...]
    loadings: tuple[float, ...]  # standardised
    omega: float  # the reliability of the score
    is_stated: bool  # that is the user's figure
    fit: FactorFit

    @property
    def reversed(self) -> tuple[str, ...]:
        pairs = zip(self.items, self.loadings, strict=True)
        return tuple(item for item, loading in pairs if loading < 0)


class Scores(NamedTuple):
    """For each row of the table."""

    measurement: Measurement
    values: np.ndarray
    errors: np.ndarray  # variances

    def turned(self) -> Scores:
        loadings = tuple(-loading for loading in self.measurement.loadings)
        return Scores(replace(self.measurement, loadings=loadings), -self.values, self.errors)


def _oriented(loadings: np.ndarray, is_reversed: np.ndarray) -> np.ndarray:
    """The factor runs against the items that are said to be reversed, or else with most items."""
    signs = np.where(loadings < 0, -1, 1)
    votes = (-signs[is_reversed].sum(), signs.sum(), signs[0])
    return loadings * np.sign(next(vote for vote in votes if vote))


def _influence(
    items: np.ndarray, correlation: np.ndarray, shares: np.ndarray, loadings: np.ndarray
) -> np.ndarray:
    """Of each row on the sum of the uniquenesses, by the derivative of maximum likelihood.

    `shares` are those of the rows that each pair of items has.
    """
    weights = 1 / (1 - loadings**2).clip(LEAST_UNIQUENESS)
    weighted_loadings = weights * loadings
    information = weighted_loadings @ loadings
    residual = np.diag(weights) - np.outer(weighted_loadings, weighted_loadings) / information
    totals = np.linalg.pinv(residual**2, 1e-8, hermitian=True).sum(axis=1)
    derivative = residual * totals @ residual / shares
    present = ~np.isnan(items)
    filled = np.nan_to_num(items)
    products = (derivative @ filled * filled).sum(axis=0)
    expected = (derivative * correlation @ present * present).sum(axis=0)
    return products - expected


def _score_items(
    items: np.ndarray, is_reversed: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, FactorFit, np.ndarray, np.ndarray]:
    """The loadings, their fit, and each row's score and error variance."""
    correlation, shared = pairwise_correlation(items, weights)
    loadings = _oriented(one_factor(correlation), is_reversed)
    present = ~np.isnan(items)
    absolute_loadings = np.abs(loadings).clip(1e-3)

    answered = absolute_loadings @ present
    is_scored = (
        answered
        >= min(_LEAST_ANSWERED, absolute_loadings.mean()) * present.sum(axis=0).clip(1) - 1e-9
    )
    answered = np.where(is_scored, answered, np.nan)
    values = np.where(loadings < 0, -1, 1) @ np.nan_to_num(items) / answered
    errors = (1 - loadings**2) @ present / answered**2

    influence = _influence(items, correlation, shared.clip(1) / weights.sum(), loadings)
    influence *= np.average(is_scored, weights=weights)
    influence -= np.average(influence[is_scored], weights=weights[is_scored])
    errors += influence / absolute_loadings.sum() ** 2
    fit = assess_factor(correlation, loadings, max(float(shared.mean()), 1.0))
    return loadings, fit, values, errors


def measure(
    name: str,
    columns: Sequence[Column],
    weights: np.ndarray,
    stated: float | None = None,
    reversed_items: Collection[str] = (),
) -> Scores:
    """No column may be constant, and a single one needs a `stated` reliability.

    The weights add up to the number of cases.
    """
    names = tuple(column.name for column in columns)
    items = standard_scores(np.array([column.values for column in columns]), weights)
    is_reversed = np.array([item in reversed_items for item in names])
    if len(columns) > 1:
        loadings, fit, values, errors = _score_items(items, is_reversed, weights)
    else:
        assert stated is not None
        sign = -1.0 if is_reversed[0] else 1.0
        loadings = np.array([sign * math.sqrt(stated)])
        values = sign * items[0]
        fit = FactorFit(math.nan, 0, math.nan, math.nan)

    values = values - weighted_mean(values, weights)
    variance = max(float(weighted_mean(values**2, weights)), 1e-12)
    if stated is not None:
        errors = (1 - stated) * values**2
    error_share = max(float(weighted_mean(errors, weights)) / variance, 0.0)
    omega = max(1 - error_share, 0.0) if stated is None else stated
    if omega < LEAST_RELIABILITY:
        errors = errors * (1 - LEAST_RELIABILITY) / error_share

    measurement = Measurement(name, names, tuple(loadings.tolist()), omega, stated is not None, fit)
    return Scores(measurement, values, errors)
