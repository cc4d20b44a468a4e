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
from gspo_app.core.regression.adjusted import AdjustedCases
from gspo_app.core.regression.estimate import Aim, Contrast, Estimate
from gspo_app.core.regression.fitting import cause_columns, outcome_columns
from gspo_app.core.regression.layout import Layout
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import standardised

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


def by_instrument(
    cases: Cases, x: int, y: int, z: int, given: tuple[int, ...], layout: Layout, aim: Aim
) -> Estimate | None:
    from scipy.special import stdtrit

    for variable in (cases.nodes[v] for v in (x, y, z)):
        if not variable.is_single:
            raise InputError(
                f"With an instrument, '{variable.column.name}' must be a number or have two "
                "levels. Merge its levels, or put them in order."
            )
    if cases.nodes[y].follow_up:
        raise InputError(
            "An instrument gives no hazard ratio. Ask for the effect of the instrument itself."
        )
    rows = AdjustedCases(cases, [x, y, z], given, layout)
    if not rows.varies:
        return None
    cause, outcome, instrument = rows.main
    shape, levels, predictors = cause_columns(cases.nodes[x], cause, aim)
    names, outcomes, unit = outcome_columns(cases.nodes[y], outcome)
    both = np.vstack([outcomes, predictors])
    moved_by = standardised(instrument[None])
    model = rows.regression(both, moved_by, 1)
    if not model.has_room or not model.predictors.any():
        return None
    fits = rows.corrected(both, moved_by, 2) if rows.is_noisy else model.fit(1)
    slopes = np.array([f.values[0] for f in fits])
    moves = np.vstack([f.moves for f in fits])
    covariance = moves @ moves.T
    np.fill_diagonal(covariance, [fit.covariance[0, 0] for fit in fits])
    if not abs(slopes[1]) > 1e-12:
        return None
    ratio = slopes[0] / slopes[1]
    freedom = float(fits[0].freedom[0])
    scale = unit / shape.spread
    error = math.sqrt(max(np.array([1, -ratio]) @ covariance @ [1, -ratio], 0)) / abs(slopes[1])
    (low, high), gap = _accepted(slopes, covariance, stdtrit(freedom, 0.975))
    contrast = Contrast(levels[0], names[0], float(scale * ratio), float(scale * error), freedom)
    return replace(
        shape,
        contrasts=(contrast,),
        own_interval=(float(scale * low), float(scale * high)),
        rejected=gap and (scale * gap[0], scale * gap[1]),
        strength=float(slopes[1] ** 2 / max(covariance[1, 1], 1e-12)),
        spread=1.0 if cases.nodes[x].is_latent else shape.spread,
        rows=rows.size,
        lost=rows.lost,
        is_inseparable=fits[0].is_inseparable,
        in_steps=(shape.in_steps[0], cases.nodes[y].is_scale),
    )
