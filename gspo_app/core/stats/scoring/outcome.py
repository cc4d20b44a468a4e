"""The search's test of one pair, repeated to report its statistic, p-value and slope."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.graphs.bitset import pack
from gspo_app.core.stats.moments.curves import CURVE_TERMS
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import VIEWS, share_with, statistic
from gspo_app.core.stats.scoring.linalg import partial_out
from gspo_app.core.stats.scoring.strata import make_strata, within


class Outcome(NamedTuple):
    """One test, for people. With a block or a curve, `correlation` is the largest canonical one.

    `slope` is that of y on x, or None where no one slope tells most of the link. With a
    curve, `statistic` and `freedom` are summed over the line and both curves.
    """

    correlation: float
    statistic: float
    p_value: float
    freedom: int
    slope: float | None
    curve_gain: float  # what the better curve adds to the statistic, less BIC's price for it


def format_p(value: float) -> str:
    if math.isnan(value):
        return "not testable"
    return "<0.0001" if value < 1e-4 else f"{value:.2g}"


def p_text(value: float) -> str:
    """Within a sentence."""
    return "p < 0.0001" if value < 1e-4 else f"p = {format_p(value)}"


class _View(NamedTuple):
    statistic: float
    freedom: int
    square: float  # of the largest canonical correlation


def _canonical_squares(covariance: np.ndarray, at_y: int, width_x: int, width_y: int) -> np.ndarray:
    x, y = slice(width_x), slice(at_y, at_y + width_y)
    y_on_x = lu.solve(covariance[x, x], covariance[x, y])
    x_on_y = lu.solve(covariance[y, y], covariance[y, x])
    return np.clip(np.linalg.eigvals(y_on_x @ x_on_y).real, 0, 1 - 1e-12)


class _Partial(NamedTuple):
    covariance: np.ndarray  # of x and y given the set, in the lower triangle
    at_y: int
    rows: float
    held: int  # the degrees of freedom that the conditioning set takes


def _partialled(moments: Moments, x: int, y: int, given: Sequence[int]) -> _Partial:
    columns = moments.columns([*given, x, y])
    m = moments.correlation[np.ix_(columns, columns)]
    rows = moments.rows
    held = len(columns) - int(moments.widths[[x, y]].sum())
    partial_out(m, held)
    if moments.shared is not None:
        shares = [share_with(moments.shared, x, y, z) for z in given]
        rows = moments.shared[x, y] * min(shares, default=1.0)
    return _Partial(m[held:, held:], int(moments.widths[x]), rows, held)


def _within_strata(moments: Moments, x: int, y: int, given: Sequence[int]) -> _Partial | None:
    if moments.levels is None or len(given) < 2:
        return None
    strata = make_strata(moments.levels[[x, y, *given]])
    if (strata.counts[:2] != moments.widths[[x, y]] + 1).any():
        return None
    width = moments.widths[[x, y]].sum()
    covariance = np.zeros((width, width))
    rows, stratum_count = within(strata, 0, 1, pack(np.arange(len(given) + 2) > 1), covariance)
    if len(covariance) == 2 and rows:  # in standard deviations, as a slope is given
        deviations = np.array([row[row >= 0].std() for row in strata.levels[:2]])
        covariance /= np.outer(deviations, deviations)
    return (
        _Partial(covariance, int(moments.widths[x]), float(rows), stratum_count - 1)
        if rows
        else None
    )


def run_test(moments: Moments, x: int, y: int, given: Sequence[int] = ()) -> Outcome:
    """The test that the search makes, with its p-value (NaN without degrees of freedom)."""
    from scipy.special import chdtrc

    partial = _within_strata(moments, x, y, given) or _partialled(moments, x, y, given)
    covariance, at_y, rows, held = partial
    head_x, head_y = moments.heads[[x, y]].tolist()
    full_x, full_y = np.minimum(moments.widths, moments.heads + CURVE_TERMS)[[x, y]].tolist()
    covariance = np.tril(covariance) + np.tril(covariance, -1).T + 1e-12 * np.eye(len(covariance))
    trust = 1.0 if moments.trust is None else moments.trust[x, y]
    has_curve = moments.curved[[x, y]].any()
    views: list[_View] = []
    for width_x, width_y in ((head_x, head_y), (full_x, head_y), (head_x, full_y)):
        if not views or has_curve:
            squares = _canonical_squares(covariance, at_y, width_x, width_y)
            value = trust * statistic(-np.log1p(-squares).sum(), rows, width_x, width_y, held)
        views.append(_View(float(value), width_x * width_y, float(squares.max())))
    line, *curves = views
    if not all(math.isfinite(view.statistic) for view in views):
        strongest = line
        p_value = math.nan
    else:
        p_values = [float(chdtrc(view.freedom, view.statistic)) for view in views]
        strongest = views[p_values.index(min(p_values))]
        p_value = min(min(p_values) * (VIEWS if has_curve else 1), 1.0)
    gain = max(
        view.statistic - line.statistic - (view.freedom - line.freedom) * math.log(max(rows, 2))
        for view in views
    )
    if gain > 0:  # also where all p-values are too small to tell apart
        strongest = max(curves, key=lambda view: view.statistic)
    has_slope = line.freedom == 1 and 2 * line.square >= strongest.square
    slope = float(covariance[0, at_y] / covariance[0, 0]) if has_slope else None
    return Outcome(
        math.copysign(math.sqrt(strongest.square), slope or 1.0),
        sum(view.statistic for view in curves) - line.statistic,
        p_value,
        sum(view.freedom for view in curves) - line.freedom,
        slope,
        gain if gain > 0 else 0.0,
    )
