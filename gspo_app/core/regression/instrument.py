"""An effect by an instrument: something that moves the cause, and the outcome only through it.

The figure is that of two-stage least squares. The interval is Anderson and Rubin's, which holds
however weak the instrument is: all effects that, taken off the outcome, leave it unrelated to the
instrument.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gspo_app.core.errors import InputError
from gspo_app.core.regression.adjusted import Task, adjusted_model, corrected_slopes
from gspo_app.core.regression.estimate import Contrast, Estimate
from gspo_app.core.regression.fitting import new_estimate
from gspo_app.core.regression.least_squares import joint_covariance
from gspo_app.core.regression.terms import Term

Span = tuple[float, float]


def _accepted(slopes: np.ndarray, covariance: np.ndarray, t: float) -> tuple[Span, Span | None]:
    """All b with (slopes[0] − b slopes[1])² ≤ t² times the variance of that.

    Gives the smallest interval that contains them and, if they form two rays, the gap between.
    """
    (c, b), (_, a) = (np.outer(slopes, slopes) - t * t * covariance).tolist()
    half = math.sqrt(max(b * b - a * c, 0))
    if a > 0:
        return ((b - half) / a, (b + half) / a), None
    gap = ((b + half) / a, (b - half) / a) if a and half else None
    return (-math.inf, math.inf), gap


def by_instrument(task: Task, instrument: Term) -> Estimate | None:
    from scipy.special import stdtrit

    for term in (task.cause, task.outcome, instrument):
        if not term.variable.is_single:
            raise InputError(
                f"With an instrument, '{term.variable.name}' must be a number or have two "
                "levels. Merge its levels, or put them in order."
            )
    if task.outcome.events is not None:
        raise InputError(
            "An instrument gives no hazard ratio. Ask for the effect of the instrument itself."
        )
    rows, lost = task.rows(instrument)
    if rows is None:
        return None
    cause = task.cause_block(rows)
    outcome = rows.outcome(task.outcome)
    both = np.vstack([outcome.columns, cause.columns])
    moved_by = rows.line(instrument)
    model = adjusted_model(task, rows, moved_by, lambda model: model.of_outcomes(both))
    places = list(model.known(moved_by).values())
    if not places or not model.has_room():
        return None
    fits = corrected_slopes(model, both, places, np.zeros(rows.size))
    slopes = np.array([fit.values[0] for fit in fits])
    covariance = joint_covariance(fits)
    if not abs(slopes[1]) > 1e-12:
        return None
    ratio = slopes[0] / slopes[1]
    freedom = float(fits[0].freedom[0])
    scale = outcome.unit / cause.unit
    error = math.sqrt(max(np.array([1, -ratio]) @ covariance @ [1, -ratio], 0)) / abs(slopes[1])
    (low, high), gap = _accepted(slopes, covariance, stdtrit(freedom, 0.975))
    contrast = Contrast(
        cause.levels[0], outcome.levels[0], float(scale * ratio), float(scale * error), freedom
    )
    return replace(
        new_estimate(task, rows, lost, [contrast], fits[0].is_inseparable),
        own_interval=(float(scale * low), float(scale * high)),
        rejected=gap and (scale * gap[0], scale * gap[1]),
        strength=float(slopes[1] ** 2 / max(covariance[1, 1], 1e-12)),
    )
