"""How conditions differ from the reference. Columns are centred within each condition."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gspo_app.core import lu
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.stats.moments.curves import standardised

_CLEAR = 4.0  # the z score from which a change of a variance or a slope counts
_WIDER = 1.5  # the least ratio of variances that counts as a change
_CUT = 0.35  # the change of a correlation from which a condition counts for less
_SMALLEST_COMPARED = 15
_HALVES = 24


def _sums(columns: np.ndarray, rows: Arrangement) -> np.ndarray:
    """The sum of each column within each condition, as [condition, column]."""
    sums = [np.bincount(rows.subjects, column, len(rows.conditions)) for column in columns]
    return np.array(sums).T


def condition_means(matrix: np.ndarray, rows: Arrangement) -> np.ndarray:
    """[condition, column] of uncentred columns. NaN where a condition has no value."""
    z = standardised(matrix)
    present = ~np.isnan(z)
    changes = rows.changes(z)
    deviations = np.sqrt(np.nansum(changes**2, axis=1) / present.sum(axis=1)).clip(1e-4)
    with np.errstate(invalid="ignore"):
        return _sums(np.nan_to_num(z - changes), rows) / _sums(present, rows) / deviations


def condition_shifts(
    means: np.ndarray,
    rows: Arrangement,
    columns: np.ndarray,
    weights: np.ndarray,
    effective_size: float,
) -> np.ndarray:
    """`Moments.shifts` for the weighted cases, which count as `effective_size` rows."""
    totals, squares = _sums(np.array([weights, weights**2]), rows).T.clip(1e-100)
    sizes = totals**2 / squares
    means = means + _sums(columns * weights, rows) / totals[:, None]
    shares = sizes[1:] * sizes[0] / (sizes[1:] + sizes[0]) / effective_size
    return np.nan_to_num(means[1:] - means[0]) * np.sqrt(shares)[:, None]


def variance_ratios(columns: np.ndarray, rows: Arrangement) -> tuple[np.ndarray, np.ndarray]:
    """[condition, column]: to the reference's, and whether that differs clearly from 1."""
    sizes = np.bincount(rows.subjects, minlength=len(rows.conditions))[:, None].clip(2)
    variances = (_sums(columns**2, rows) / (sizes - 1)).clip(1e-9)
    kurtoses = (_sums(columns**4, rows) / sizes / variances**2).clip(3)
    sampling_variances = (np.maximum(kurtoses, np.median(kurtoses, axis=0)) - 1) / sizes
    ratios = variances / variances[0]
    standard_errors = np.sqrt(sampling_variances + sampling_variances[0])
    threshold = np.maximum(_CLEAR * standard_errors, np.log(_WIDER))
    has_rows = np.minimum(sizes, sizes[0]) >= _SMALLEST_COMPARED
    return ratios, (np.abs(np.log(ratios)) > threshold) & has_rows


def _changed_slopes(residuals: np.ndarray, heads: np.ndarray, rows: Arrangement) -> np.ndarray:
    """For each condition, its largest clear change of a slope, as a difference of correlations.

    `residuals` are those of each variable given all others, so they should be uncorrelated with the
    others.
    """
    sizes = np.bincount(rows.subjects, minlength=len(rows.conditions))
    changes = np.zeros(len(sizes))
    if sizes[0] < _SMALLEST_COMPARED:
        return changes

    def links(k: int) -> tuple[np.ndarray, np.ndarray]:
        a, b = (block[:, rows.subjects == k] for block in (residuals, heads))
        a, b = (block / np.linalg.norm(block, axis=1, keepdims=True).clip(1e-9) for block in (a, b))
        return a @ b.T, np.maximum(a**2 @ b.T**2, 1 / sizes[k])  # and their variances

    reference, reference_variances = links(0)
    for k in np.flatnonzero(sizes >= _SMALLEST_COMPARED)[1:]:
        correlations, variances = links(k)
        differences = np.abs(correlations - reference) * ~np.eye(len(correlations), dtype=bool)
        is_clear = differences > _CLEAR * np.sqrt(variances + reference_variances)
        changes[k] = differences[is_clear].max(initial=0.0)
    return changes


def condition_say(heads: np.ndarray, rows: Arrangement) -> np.ndarray:
    """Each case's weight in the covariance within conditions.

    A condition that rescales a variable would blur the weak edges there, so it counts by the
    inverse of its largest residual variance. One that cuts a variable from its causes would halve
    their slopes, and make other conditions seem to act on it, so it hardly counts.
    """
    weights = np.ones(len(rows.subjects))
    if len(weights) <= 3 * len(heads):  # too few cases for the regressions
        return weights
    for _ in range(2):
        covariance = heads * weights @ heads.T / weights.sum() + 1e-6 * np.eye(len(heads))
        residuals = lu.solve(covariance, heads)
        ratios, is_clear = variance_ratios(residuals, rows)
        variance_ratio = np.where(is_clear, ratios, 1.0).max(axis=1).clip(1)
        slope_penalty = (_changed_slopes(residuals, heads, rows) / _CUT).clip(1) ** 4
        weights = 1 / np.maximum(variance_ratio, slope_penalty)[rows.subjects]
    return weights


def _first_to_spread(heads: np.ndarray, rows: Arrangement, k: int) -> int | None:
    """The variable whose variance condition k changes most, given those whose variance it keeps.

    The variances of the target's effects change too, but less.
    """
    changed = variance_ratios(heads, rows)[1][k]
    if not changed.any():
        return None
    unchanged = heads[~changed]
    residuals = (
        heads[changed]
        - heads[changed] @ unchanged.T @ np.linalg.pinv(unchanged @ unchanged.T, 1e-8) @ unchanged
    )
    ratios = variance_ratios(residuals, rows)[0][k]
    return int(np.flatnonzero(changed)[np.abs(np.log(ratios)).argmax()])


def spread_targets(heads: np.ndarray, rows: Arrangement) -> tuple[tuple[int, int, float], ...]:
    """The variables whose variance a condition changes, by votes of random halves of the rows.

    Each entry is a condition (counted after the reference), a variable, and its share of the votes.
    """
    targets = []
    rng = np.random.default_rng(0)
    for k in np.flatnonzero(variance_ratios(heads, rows)[1].any(axis=1)).tolist():
        compared_rows = np.flatnonzero(np.isin(rows.subjects, (0, k)))
        halves = (compared_rows[rng.random(len(compared_rows)) < 0.5] for _ in range(_HALVES))
        votes = Counter(_first_to_spread(heads[:, half], rows.take(half), k) for half in halves)
        targets += [(k - 1, v, n / _HALVES) for v, n in votes.items() if v is not None]
    return tuple(sorted(targets))
