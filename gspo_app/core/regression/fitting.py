"""The regression of an outcome on a cause with a set held fixed, in the data's own units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.regression.adjusted import AdjustedCases, has_levels, indicators
from gspo_app.core.regression.estimate import (
    Aim,
    Contrast,
    Curve,
    Estimate,
)
from gspo_app.core.regression.fragility import Fragility, assess
from gspo_app.core.regression.layout import Layout
from gspo_app.core.regression.least_squares import Regression, Slopes
from gspo_app.core.regression.ratios import (
    HAZARD,
    ODDS,
    LogRatios,
    log_hazard_ratios,
    log_odds_ratios,
    survival_curves,
)
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import Number, standardised
from gspo_app.core.variables.variable import Variable
from gspo_app.core.words import split, vocabulary

_TERMS = 3  # of a curve
_POINTS = 21  # at which a curve is drawn
_BENT = 0.001  # a curve is shown below this p-value
_WORTH_A_CURVE = 0.15  # and only if a line misses this share of the curve's standard deviation
_FEW_EVENTS = 30  # with fewer, the variance of a share depends much on the share itself


def _spread(values: np.ndarray) -> float:
    size = np.abs(values).max()
    return float(size * (values / size).std())


def cause_columns(
    variable: Variable, values: np.ndarray, aim: Aim
) -> tuple[Estimate, list[str], np.ndarray]:
    """An estimate without figures, the level of each contrast, and its column."""
    if variable.shares:
        return Estimate((), variable.shares[0], is_share=True), [variable.shares[1]], values[None]
    if has_levels(variable):
        base, levels, columns = indicators(variable, values, aim.base, aim.level)
        return Estimate((), base, is_dummy=aim.is_dummy), levels, columns
    shape = Estimate((), spread=_spread(values), in_steps=(variable.is_scale, False))
    return shape, [""], standardised(values[None])


def outcome_columns(variable: Variable, values: np.ndarray) -> tuple[list[str], np.ndarray, float]:
    """The levels, a column for each, and its unit: percentage points for levels."""
    names = [""]
    columns = values[None]
    if variable.shares:
        names = [variable.shares[1]]
        columns = 100.0 * columns
    elif has_levels(variable):
        levels = np.unique(values)
        if len(levels) == 2:  # cases, where the other level is called the controls
            is_control = vocabulary("trials")["control"].any_of(
                split(variable.level_text(levels[1]))
            )
            levels = levels[:1] if is_control else levels[1:]
        names = list(map(variable.level_text, levels))
        columns = 100.0 * (values == levels[:, None])
    unit = _spread(columns[0])
    return names, columns / unit, unit


def _curve(fit: Slopes, cause: np.ndarray, basis: np.ndarray, unit: float) -> Curve | None:
    from scipy.special import fdtrc, stdtrit

    slopes, covariance, freedoms, *_ = fit
    terms = len(basis) - 1
    if np.isnan(slopes).any():
        return None
    statistic = slopes[1:] @ np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ slopes[1:]
    freedom = freedoms.min()
    if not fdtrc(terms, freedom, statistic / terms) < _BENT:
        return None
    order = np.argsort(cause)
    points = order[(np.linspace(0.02, 0.98, _POINTS) * len(cause)).astype(int)]
    median = order[len(cause) // 2]
    moves = (basis[:, points] - basis[:, [median]]).T
    values = moves @ slopes
    line = (
        np.polyval(np.polyfit(moves[:, 0], values, 1), moves[:, 0])
        if np.ptp(moves[:, 0])
        else values
    )
    if (values - line).std() <= _WORTH_A_CURVE * values.std():
        return None
    errors = np.sqrt(np.vecdot(moves @ covariance, moves).clip(0))
    margins = stdtrit(freedom, 0.975) * errors
    return Curve(float(cause[median]), cause[points], unit * values, unit * margins)


def _with_growth(contrast: Contrast, growth: tuple[float, float], scale: float) -> Contrast:
    """`scale` turns the regression's slope of a share into the contrast's units."""
    a, b = growth[0] * scale, growth[1]
    is_rare = contrast.error**2 < _FEW_EVENTS * a * a
    return contrast._replace(growth=(a, b)) if is_rare else contrast


def _groups(variable: Variable, cause: np.ndarray) -> dict[str, np.ndarray]:
    """The levels of a cause, or else its thirds."""
    levels = np.unique(cause)
    if has_levels(variable) or len(levels) <= 4:
        return {variable.level_text(level): cause == level for level in levels}
    low, high = np.quantile(cause, [1 / 3, 2 / 3], method="lower")
    first, second = (
        variable.level_text(cut) if variable.is_scale else f"{cut:.4g}" for cut in (low, high)
    )
    return {
        f"up to {first}": cause <= low,
        f"over {first}, up to {second}": (low < cause) & (cause <= high),
        f"over {second}": cause > high,
    }


def _as_ratios(
    linear: Estimate, logs: LogRatios, kind: str, events: np.ndarray, unit: float
) -> Estimate:
    """`unit` is the change of the cause that its columns count in."""
    parts = zip(linear.contrasts, logs.values.tolist(), logs.errors.tolist(), strict=True)
    contrasts = [
        Contrast(contrast.level, contrast.outcome, value / unit, error / unit, logs.freedom)
        for contrast, value, error in parts
    ]
    return replace(
        linear,
        contrasts=tuple(contrasts),
        curve=None,
        ratio=kind,
        share=float(events.mean()),
        is_sparse=logs.is_sparse,
        trend=float(logs.trends[linear.main]),
    )


def _with_ratios(
    linear: Estimate, cases: Cases, x: int, y: int, rows: AdjustedCases, design: np.ndarray
) -> Estimate | None:
    """A time to an event has hazard ratios alone. A yes or no has odds ratios too."""
    cause, outcome = rows.main
    width = len(linear.contrasts)
    unit = 1.0 if linear.base else _spread(cause)
    if follow_up := cases.nodes[y].follow_up:
        assert cases.origin is not None
        rows_used = cases.origin[rows.kept]
        times = follow_up.times[rows_used]
        events = follow_up.events[rows_used]
        if not events.any():
            return None
        logs = log_hazard_ratios(rows, design, width, times, events)
        curves = survival_curves(rows, _groups(cases.nodes[x], cause), times, events)
        return replace(_as_ratios(linear, logs, HAZARD, events, unit), survival=curves)
    events = (outcome_columns(cases.nodes[y], outcome)[1][0] > 0) * 1.0
    odds = log_odds_ratios(rows, design, width, events)
    return replace(linear, odds=odds and _as_ratios(linear, odds, ODDS, events, unit))


def _fragility_of(
    model: Regression,
    fit: Slopes,
    predictors: np.ndarray,
    column: int,
    outcome: np.ndarray,
    covariates: dict[str, tuple[np.ndarray, np.ndarray]],
    has_groups: bool,
) -> Fragility:
    """Of the contrast in this `column` of the predictors. `has_groups` adds the balance."""
    groups = None
    if has_groups:
        groups = np.array([predictors[column], 1 - predictors.sum(axis=0)])
    contrast_first = np.roll(predictors[: len(fit.values)], -column, axis=0)
    return assess(model, float(fit.explained[column]), contrast_first, outcome, covariates, groups)


def _ratio_design(
    rows: AdjustedCases,
    model: Regression,
    outcomes: np.ndarray,
    predictors: np.ndarray,
    columns: list[int],
) -> np.ndarray:
    """The design matrix of a Cox or logistic model with these `columns` of the predictors."""
    if rows.is_noisy:
        return rows.calibrated(outcomes, predictors[columns])
    return model.design(model.predictors[columns])


def from_rows(
    cases: Cases,
    x: int,
    y: int,
    given: tuple[int, ...],
    layout: Layout,
    aim: Aim,
    names: Sequence[str] | None = None,
) -> Estimate | None:
    """None if too few rows hold all these nodes, or the cause has no room to vary.

    With the `names` of the given nodes, it is also assessed for how fragile it is.
    """
    rows = AdjustedCases(cases, [x, y], given, layout)
    if not rows.varies:
        return None
    cause, outcome = rows.main
    shape, levels, predictors = cause_columns(cases.nodes[x], cause, aim)
    if not shape.base and len(np.unique(cause)) > 2:
        predictors = np.vstack([predictors, Number(cause).columns(_TERMS, None)[1:]])
    labels, outcomes, unit = outcome_columns(cases.nodes[y], outcome)
    straight_blocks = list(rows.blocks)
    width = len(levels)
    model = rows.regression(outcomes, predictors, width)
    if not model.has_room:
        return None
    fits = rows.corrected(outcomes, predictors[:width], 0) if rows.is_noisy else model.fit(width)
    scale = unit / shape.spread
    contrasts = {}
    for k, (values, covariance, freedom, *_) in enumerate(fits):
        parts = np.array([scale * values, scale * np.sqrt(np.diag(covariance)), freedom]).T.tolist()
        for j in np.flatnonzero(np.isfinite(values)).tolist():
            contrasts[k, j] = Contrast(levels[j], labels[k], *parts[j])
            if has_levels(cases.nodes[y]):
                growth = model.binomial_growth(width, j, k, outcomes[k] * unit / 100, unit / 100)
                contrasts[k, j] = _with_growth(contrasts[k, j], growth, 100 / shape.spread)
    is_curved = len(predictors) > width and len(labels) == 1
    estimate = replace(shape, contrasts=tuple(contrasts.values())).aimed(aim)
    if estimate is None:
        return None
    estimate = replace(
        estimate,
        curve=_curve(model.fit(len(predictors))[0], cause, predictors, unit) if is_curved else None,
        in_steps=(shape.in_steps[0], cases.nodes[y].is_scale),
        spread=1.0 if cases.nodes[x].is_latent else shape.spread,
        rows=rows.size,
        lost=rows.lost,
        is_inseparable=fits[0].is_inseparable,
    )
    k, j = list(contrasts)[estimate.main]
    if cases.nodes[y].follow_up or (has_levels(cases.nodes[y]) and len(labels) == 1):
        design = _ratio_design(rows, model, outcomes, predictors, [j for _, j in contrasts])
        estimate = _with_ratios(estimate, cases, x, y, rows, design)
    if estimate is None or names is None:
        return estimate
    has_groups = has_levels(cases.nodes[x]) and not rows.rows.is_panel
    covariates = dict(zip(names, zip(rows.blocks, straight_blocks, strict=True), strict=False))
    fragility = _fragility_of(model, fits[k], predictors, j, outcomes[k], covariates, has_groups)
    return replace(estimate, fragility=fragility)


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
