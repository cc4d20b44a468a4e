"""Hazard ratios and odds ratios, on the same rows and with the same set as a regression."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.groups import codes_of
from gspo_app.core.regression.adjusted import AdjustedCases
from gspo_app.core.regression.likelihood import Cox, Likelihood, Logistic, Maximum, maximise
from gspo_app.core.variables.follow_up import hazard_steps

HAZARD, ODDS = "hazard", "odds"
_RARE = 0.15  # the share of events under which either ratio is close to a ratio of risks
_ENDLESS = 20.0  # a standard error that shows that some group has no events
_PRIOR_SPREAD = 2.0  # of a log ratio, in that case: 95% of it lies between 1/50 and 50
_MANY = 1e9  # degrees of freedom, where the errors are the model's own
_MOST_GROUPS = 6


class LogRatios(NamedTuple):
    values: np.ndarray
    errors: np.ndarray
    freedom: float
    is_sparse: bool  # they would be infinite, but for a prior
    trends: np.ndarray  # of a hazard ratio over time, as z statistics


class Survival(NamedTuple):
    """Kaplan and Meier's estimate of the share that is still without the event."""

    label: str
    times: np.ndarray  # from 0 to the end of its follow-up
    shares: np.ndarray
    cases: int
    events: int


def _weights(rows: AdjustedCases) -> np.ndarray:
    arrangement = rows.rows
    if arrangement.is_tally and arrangement.weights is not None:
        return arrangement.weights
    return arrangement.case_weights


def _solve(likelihood: Likelihood, rows: AdjustedCases, width: int) -> tuple[Maximum, LogRatios]:
    """The errors are robust if rows come in clusters or have survey weights."""
    maximum = maximise(likelihood)
    is_sparse = bool((np.diag(maximum.inverse)[:width] > _ENDLESS**2).any())
    if is_sparse:
        is_cause = np.arange(len(maximum.slopes)) < width
        maximum = maximise(likelihood, is_cause / _PRIOR_SPREAD**2)
    units = codes_of(rows.units)
    is_weighted = rows.rows.weights is not None and not rows.rows.is_tally
    variances = np.diag(maximum.inverse)
    freedom = _MANY
    if is_weighted or units.max() + 1 < rows.size:
        robust = np.diag(maximum.robust_covariance(units))
        variances = np.maximum(variances, robust) if is_sparse else robust
        freedom = float(units.max())
    errors = np.sqrt(variances[:width])
    return maximum, LogRatios(maximum.slopes[:width], errors, freedom, is_sparse, np.zeros(width))


def log_hazard_ratios(
    rows: AdjustedCases, design: np.ndarray, width: int, times: np.ndarray, events: np.ndarray
) -> LogRatios:
    """Of the first `width` columns. Each subject or condition has its own baseline hazard.

    Their trends are those of Schoenfeld's residuals by rank of time (Grambsch and Therneau 1994).
    """
    model = Cox(design, times, events, _weights(rows), rows.rows.groups)
    maximum, ratios = _solve(model, rows, width)
    ranks = np.searchsorted(np.sort(times[model.events]), times[model.events])
    influences = (maximum.inverse @ model.schoenfeld_residuals(maximum.slopes))[:width]
    influences *= ranks - ranks.mean()
    return ratios._replace(
        trends=influences.sum(axis=1) / np.linalg.norm(influences, axis=1).clip(1e-100)
    )


def log_odds_ratios(
    rows: AdjustedCases, design: np.ndarray, width: int, events: np.ndarray
) -> LogRatios | None:
    """Matched sets of one case each get the conditional likelihood. Other subjects get no ratio."""
    groups = rows.rows.groups
    if not rows.rows.has_many_subjects:
        intercepts = groups == np.arange(groups.max() + 1)[:, None]
        model = Logistic(np.vstack([design, intercepts]), events, _weights(rows))
        return _solve(model, rows, width)[1]
    if np.bincount(groups, events).max() > 1:
        return None
    return _solve(Cox(design, np.zeros(rows.size), events, _weights(rows), groups), rows, width)[1]


def survival_curves(
    rows: AdjustedCases, groups: dict[str, np.ndarray], times: np.ndarray, events: np.ndarray
) -> tuple[Survival, ...]:
    """For the largest of some groups of the rows, with nothing held fixed."""
    largest = sorted(groups, key=lambda label: -groups[label].sum())[:_MOST_GROUPS]
    curves = []
    for label, members in groups.items():
        if label in largest and members.any():
            steps, hazards = hazard_steps(times[members], events[members], _weights(rows)[members])
            shares = np.cumprod(1 - hazards)
            is_drawn = (hazards > 0) | (steps == steps[-1])
            counts = int(members.sum()), int(events[members].sum())
            curves.append(
                Survival(label, np.r_[0, steps[is_drawn]], np.r_[1, shares[is_drawn]], *counts)
            )
    return tuple(curves)


def e_value(log_ratio: float, kind: str, share: float) -> float:
    """The least risk ratio that a hidden cause needs with both variables to explain a ratio away.

    `share` is that of the cases with the event (VanderWeele and Ding 2017).
    """
    ratio = math.exp(min(abs(log_ratio), 30))
    if share > _RARE and kind == HAZARD:
        ratio = (1 - 0.5 ** math.sqrt(ratio)) / (1 - 0.5 ** math.sqrt(1 / ratio))
    elif share > _RARE:
        ratio = math.sqrt(ratio)
    return ratio + math.sqrt(ratio * (ratio - 1))
