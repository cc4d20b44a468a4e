"""The regression of an outcome on a cause with a set held fixed, in the data's own units."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.regression.adjusted import Task, adjusted_model, corrected_slopes, unit_influence
from gspo_app.core.regression.estimate import (
    Contrast,
    Curve,
    Estimate,
)
from gspo_app.core.regression.fragility import Fragility, assess, with_balance
from gspo_app.core.regression.kept import Block, KeptRows, cause_bends
from gspo_app.core.regression.least_squares import Regression, Slopes
from gspo_app.core.regression.model import Model
from gspo_app.core.regression.ratios import cox_residuals, ratio_fit, survival_curves
from gspo_app.core.stats.moments.curves import standardised

_POINTS = 21  # at which a curve is drawn
_BENT = 0.001  # a curve is shown below this p-value
_WORTH_A_CURVE = 0.15  # and only if a line misses this share of the curve's standard deviation
_FEW_EVENTS = 30  # with fewer, the variance of a share depends much on the share itself


def _with_growth(contrast: Contrast, growth: tuple[float, float], scale: float) -> Contrast:
    """`scale` turns the regression's slope of a share into the contrast's units."""
    a, b = growth[0] * scale, growth[1]
    is_rare = contrast.error**2 < _FEW_EVENTS * a * a
    return contrast._replace(growth=(a, b)) if is_rare else contrast


def _curve(task: Task, model: Model, cause: Block) -> Curve | None:
    """If the outcome clearly bends in the cause."""
    from scipy.special import fdtrc, stdtrit

    rows = model.rows
    outcome = rows.outcome(task.outcome)
    bends = rows.cause_curve(task.cause)
    terms = len(bends)
    if not terms or len(outcome.levels) > 1:
        return None
    if not model.has_room(terms):
        return None
    regression = Regression(model, outcome.columns, [model.starts[cause]], bends)
    slopes, covariance, freedoms, *_ = regression.fit()[0]
    if np.isnan(slopes).any():
        return None
    statistic = slopes[1:] @ np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ slopes[1:]
    freedom = freedoms.min()
    if not fdtrc(terms, freedom, statistic / terms) < _BENT:
        return None
    causes = rows.of(task.cause.values)
    basis = np.vstack([standardised(causes[None]), cause_bends(causes)])
    order = np.argsort(causes)
    points = order[(np.linspace(0.02, 0.98, _POINTS) * len(causes)).astype(int)]
    median = order[len(causes) // 2]
    moves = (basis[:, points] - basis[:, [median]]).T
    values = moves @ slopes
    line = values
    if np.ptp(moves[:, 0]):
        line = np.polyval(np.polyfit(moves[:, 0], values, 1), moves[:, 0])
    if (values - line).std() <= _WORTH_A_CURVE * values.std():
        return None
    errors = np.sqrt(np.vecdot(moves @ covariance, moves).clip(0))
    margins = stdtrit(freedom, 0.975) * errors
    return Curve(
        float(causes[median]), causes[points], outcome.unit * values, outcome.unit * margins
    )


def new_estimate(
    task: Task,
    rows: KeptRows,
    lost: int,
    contrasts: Iterable[Contrast] = (),
    is_inseparable: bool = False,
) -> Estimate:
    base = task.cause_block(rows).base
    spread = 1.0
    if not (base or task.cause.variable.is_latent):
        spread = rows.spread(task.cause)
    size = round(rows.counts.sum())
    return Estimate(tuple(contrasts), base, spread, size, lost, is_inseparable=is_inseparable)


def _contrasts(task: Task, model: Model, cause: Block, fits: list[Slopes]) -> Iterator[Contrast]:
    rows = model.rows
    outcome = rows.outcome(task.outcome)
    known = model.known(cause)
    scale = outcome.unit / cause.unit
    plain = None
    if task.outcome.has_levels:
        plain = Regression(model, outcome.columns, list(known.values()))
    for k, (outcome_level, fit) in enumerate(zip(outcome.levels, fits, strict=True)):
        for j, level in enumerate(known):
            if math.isnan(fit.values[j]):
                continue
            value = scale * float(fit.values[j])
            error = scale * math.sqrt(fit.covariance[j, j])
            contrast = Contrast(level, outcome_level, value, error, float(fit.freedom[j]))
            if plain:
                events = rows.is_at(task.outcome, outcome_level)
                growth = plain.binomial_growth(j, k, events, outcome.unit / 100)
                contrast = _with_growth(contrast, growth, 100 / cause.unit)
            yield contrast


def residuals_of(task: Task, model: Model) -> np.ndarray:
    """Of the outcome, on the scale of its estimate."""
    if task.outcome.events is not None:
        return cox_residuals(task, model)
    return model.of_outcomes(model.rows.outcome(task.outcome).columns)


def model_of(task: Task, rows: KeptRows) -> Model:
    cause = task.cause_block(rows)

    def beside_curve_of_cause(model: Model) -> np.ndarray:
        """Or the held variables would get curves for what bends in the cause."""
        residuals = residuals_of(task, model)
        if task.outcome.events is not None or not len(bends := rows.cause_curve(task.cause)):
            return residuals
        basis = model.added_basis(model.residuals(bends))
        return np.asarray(residuals - residuals @ basis.T @ basis)

    def make() -> Model:
        return adjusted_model(task, rows, cause, beside_curve_of_cause)

    factors = tuple(name for name, _ in task.layout.factors)
    return task.workspace.remember(
        rows, (cause, task.outcome, *task.held, factors), len(task.held), make
    )


def _with_fragility(
    estimate: Estimate, task: Task, model: Model, explained: float | None = None
) -> Estimate:
    rows = model.rows
    contrast = estimate.contrasts[estimate.main]
    cause = task.cause_block(rows)
    place = model.known(cause)[contrast.level]
    outcome = rows.outcome(task.outcome)
    column = outcome.columns[outcome.levels.index(contrast.outcome)]
    held = list(map(rows.line, task.held))
    fragility = assess(model, cause, place, column, held, explained)
    if task.cause.has_levels and not rows.arrangement.is_panel:
        groups = np.array([rows.is_at(task.cause, level) for level in (contrast.level, cause.base)])
        fragility = with_balance(fragility, model, place, groups, held)
    return replace(estimate, fragility=fragility)


def _hazard_ratios(task: Task, model: Model, lost: int, in_full: bool) -> Estimate | None:
    rows = model.rows
    known = model.known(task.cause_block(rows))
    if (fit := ratio_fit(task, model, list(known.values()))) is None:
        return None
    shape = new_estimate(task, rows, lost)
    estimate = fit.estimate(shape, [(level, "") for level in known]).aimed(task.aim)
    if estimate is None or not in_full:
        return estimate
    trend = fit.trend(estimate.main, estimate.contrasts[estimate.main].level)
    estimate = replace(
        estimate, trend=trend, survival=survival_curves(rows, task.cause, task.outcome)
    )
    return _with_fragility(estimate, task, model)


def from_rows(task: Task, in_full: bool, with_odds: bool) -> Estimate | None:
    """None if too few rows have all its variables, or the cause has no room to vary.

    A time to an event has hazard ratios alone. In full, an estimate has its fragility, and its
    curve and odds ratios or else its Kaplan-Meier curves and its trend.
    """
    rows, lost = task.rows()
    if rows is None:
        return None
    cause = task.cause_block(rows)
    model = model_of(task, rows)
    known = model.known(cause)
    if not known or not model.has_room():
        return None
    if task.outcome.events is not None:
        return _hazard_ratios(task, model, lost, in_full)
    outcome = rows.outcome(task.outcome)
    units = unit_influence(task, rows)
    fits = corrected_slopes(model, outcome.columns, list(known.values()), units)
    contrasts = _contrasts(task, model, cause, fits)
    estimate = new_estimate(task, rows, lost, contrasts, fits[0].is_inseparable).aimed(task.aim)
    if estimate is None:
        return None
    if in_full or with_odds:
        places = [known[contrast.level] for contrast in estimate.contrasts]
        if fit := ratio_fit(task, model, places):
            estimate = replace(
                estimate, odds=fit.estimate(estimate, [c[:2] for c in estimate.contrasts])
            )
    if not in_full:
        return estimate
    level, outcome_level, *_ = estimate.contrasts[estimate.main]
    explained = fits[outcome.levels.index(outcome_level)].explained[list(known).index(level)]
    estimate = replace(estimate, curve=_curve(task, model, cause))
    return _with_fragility(estimate, task, model, float(explained))


class PartialResiduals(NamedTuple):
    """What a regression's set leaves of its cause and its outcome, in the cases that it keeps."""

    rows: KeptRows
    causes: np.ndarray  # [level]; standardised, and scaled by the root of each weight
    outcomes: np.ndarray  # [level], likewise
    cause: Block
    outcome: Block


def partial_residuals(task: Task) -> PartialResiduals:
    """For a task that has an estimate."""
    rows, _ = task.rows()
    assert rows is not None
    model = model_of(task, rows)
    cause = task.cause_block(rows)
    known = model.known(cause)
    outcome = rows.outcome(task.outcome)
    regression = Regression(model, outcome.columns, list(known.values()))
    cause = replace(cause, levels=tuple(known))
    return PartialResiduals(rows, regression.predictors, regression.outcomes, cause, outcome)


def from_covariance(
    covariance: np.ndarray, rows: int, x: int, y: int, given: tuple[int, ...]
) -> Estimate | None:
    """Without rows, the errors are those of normal theory."""
    nodes = [y, x, *given]
    spreads = np.sqrt(np.diag(covariance)[nodes])
    freedom = rows - len(nodes)
    if freedom < 2:
        return None
    precision = np.linalg.pinv(
        covariance[np.ix_(nodes, nodes)] / np.outer(spreads, spreads), hermitian=True
    )
    slope = -precision[0, 1] / precision[0, 0]
    units = spreads[0] / spreads[1]
    error = np.sqrt(max(precision[1, 1] / precision[0, 0] - slope**2, 0) / freedom)
    contrast = Contrast("", "", float(slope * units), float(error * units), freedom)
    fragility = Fragility(float(slope**2 / max(error**2 * freedom, 1e-200)))
    return Estimate((contrast,), spread=float(spreads[1]), rows=rows, fragility=fragility)
