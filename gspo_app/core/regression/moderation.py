"""An effect that changes with another variable, the moderator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.groups import commonest
from gspo_app.core.regression.adjusted import (
    Task,
    corrected_slopes,
    unit_influence,
    with_curve_of_cause,
)
from gspo_app.core.regression.estimate import Contrast, Estimate
from gspo_app.core.regression.fitting import model_of, new_estimate, residuals_of
from gspo_app.core.regression.kept import KeptRows
from gspo_app.core.regression.ratios import ratio_fit
from gspo_app.core.regression.terms import Term
from gspo_app.core.stats.moments.curves import standardised

SMALLEST_SUBGROUP = 30  # rows, for a group that nobody asked about
MOST_SUBGROUPS = 5
_NO_INFORMATION = 1e-6  # a share of that of all rows


def at_value(task: Task, moderator: Term, value: float | None, as_ratio: bool) -> Estimate | None:
    """The effect where a number that is held fixed has this value: a simple slope.

    Without a value, it is by how much the effect grows with a standard deviation of that number.
    The task's aim must name its contrast.
    """
    rows, lost = task.rows(moderator)
    if rows is None:
        return None
    cause = task.cause_block(rows)
    outcome = rows.outcome(task.outcome)
    _, level, outcome_level = task.aim
    if cause.base != task.aim.base or outcome_level not in outcome.levels:
        return None
    products = {own: rows.product(task.cause, own, moderator) for own in cause.levels}
    without = model_of(task, rows)
    blocks = with_curve_of_cause(task, without, residuals_of(task, without))
    model = task.workspace.model(rows, [*blocks, *products.values()])
    if level not in model.known(cause) or not model.known(products[level]) or not model.has_room():
        return None
    places = [model.known(cause)[level], model.starts[products[level]]]
    factors = np.array([0.0, 1.0])
    if value is not None:
        mean = np.average(rows.of(moderator.values), weights=rows.weights)
        factors = np.array([1.0, (value - mean) / rows.line(moderator).unit])
    shape = new_estimate(task, rows, lost)
    ratios = None
    if as_ratio and (ratio := ratio_fit(task, model, places, factors)):
        ratios = ratio.estimate(shape, [(level, outcome_level)])
    if task.outcome.events is not None:
        return ratios
    units = unit_influence(task, rows)
    fit = corrected_slopes(model, outcome.columns, places, units)[
        outcome.levels.index(outcome_level)
    ]
    scale = outcome.unit / cause.unit
    slope = scale * float(factors @ fit.values[:2])
    error = scale * math.sqrt(max(factors @ fit.covariance[:2, :2] @ factors, 0))
    freedom = float(fit.freedom[np.argmax(factors**2 * np.diag(fit.covariance)[:2])])
    contrast = Contrast(level, outcome_level, slope, error, freedom)
    return None if math.isnan(slope) else replace(shape, contrasts=(contrast,), odds=ratios)


def _features(rows: KeptRows, term: Term) -> np.ndarray:
    """A number, or its larger levels. There are none if it forms no two groups."""
    values = rows.of(term.values)
    if not term.forms_levels:
        filled = rows.of(term.filled)
        sizes = [rows.counts @ is_off for is_off in (filled > filled.min(), filled < filled.max())]
        if min(sizes) < SMALLEST_SUBGROUP or rows.counts.sum() < 2 * SMALLEST_SUBGROUP:
            return np.empty((0, rows.size))
        return standardised(filled[None])
    levels = rows.levels(term)
    largest = commonest(levels.sizes, MOST_SUBGROUPS)
    largest = largest[levels.sizes[largest] * rows.counts.mean() > SMALLEST_SUBGROUP - 0.5]
    if len(largest) <= 2:
        largest = largest[1:]
    return np.asarray(1.0 * (values == levels.values[largest, None]))


class _Features(NamedTuple):
    names: list[str]
    widths: np.ndarray
    columns: np.ndarray
    squares: np.ndarray
    is_level: np.ndarray  # for each column


def _stacked_features(rows: KeptRows, terms: Sequence[Term]) -> _Features:
    features = {term.name: own for term in terms if len(own := _features(rows, term))}
    columns = np.concatenate([np.empty((0, rows.size)), *features.values()])
    widths = np.array([*map(len, features.values())])
    return _Features([*features], widths, columns, columns**2, columns.min(axis=1) == 0)


def screen(task: Task, candidates: Sequence[Term]) -> dict[str, float]:
    """For each that forms groups, a rough p-value for the same effects in all of them.

    It is a score test on the residuals, which needs no further regression. It is NaN if some
    level tells nothing, as one without events does.
    """
    from scipy.special import chdtrc

    rows, _ = task.rows()
    assert rows is not None
    make = partial(_stacked_features, rows, candidates)
    features = task.workspace.remember(rows, tuple(candidates), 2 * len(candidates), make)
    if not features.names:
        return {}
    model = model_of(task, rows)
    causes = model.partialled(list(model.known(task.cause_block(rows)).values()))
    outcomes = residuals_of(task, model)
    statistics = [_statistics(rows, x, y, features) for x in causes for y in outcomes]
    starts = np.cumsum(features.widths) - features.widths
    largest = np.maximum.reduceat(np.max(statistics, axis=0), starts)
    p_values = len(statistics) * features.widths * chdtrc(1, largest)
    return dict(zip(features.names, p_values.tolist(), strict=True))


def _statistics(rows: KeptRows, x: np.ndarray, y: np.ndarray, features: _Features) -> np.ndarray:
    """For each column of the features: the chi-square of its product with x, for residuals y."""
    scores = x * y
    squares = scores**2 * rows.size / rows.counts.sum()
    if rows.arrangement.is_tally:
        squares /= rows.weights
    sums, means, weighted = np.array([scores, x * x / (x @ x), squares]) @ features.columns.T
    variances = features.squares @ squares - 2 * means * weighted + means**2 * squares.sum()
    smaller_side = np.minimum(weighted, squares.sum() - weighted)
    is_blind = features.is_level & (smaller_side < _NO_INFORMATION * squares.sum())
    return np.where(is_blind, np.nan, sums**2 / variances.clip(1e-12))
