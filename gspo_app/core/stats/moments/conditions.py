"""How conditions differ from the reference. Columns are centred within each condition."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gspo_app.core import lu
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.stats.moments.curves import standardised

_CLEAR, _WIDER = 4.0, 1.5  # a change of variance counts from this z score, and this ratio
_CUT = 0.35  # the change of a correlation from which a condition counts for less
_FEWEST_ROWS = 15
_HALVES = 24


def _sums(columns: np.ndarray, rows: Arrangement) -> np.ndarray:
    """[condition, column]."""
    return np.array([np.bincount(rows.subjects, own, len(rows.conditions)) for own in columns]).T


def condition_means(matrix: np.ndarray, rows: Arrangement) -> np.ndarray:
    """[condition, column] of uncentred columns. NaN where a condition has no value."""
    z = standardised(matrix)
    seen = ~np.isnan(z)
    changes = rows.changes(z)
    spreads = np.sqrt(np.nansum(changes**2, axis=1) / seen.sum(axis=1)).clip(1e-4)
    with np.errstate(invalid="ignore"):
        return _sums(np.nan_to_num(z - changes), rows) / _sums(seen, rows) / spreads


def condition_shifts(
    means: np.ndarray, rows: Arrangement, columns: np.ndarray, weights: np.ndarray, worth: float
) -> np.ndarray:
    """As `Moments` holds them, for the cases that have weights. Those count as `worth` rows."""
    totals, squares = _sums(np.array([weights, weights**2]), rows).T.clip(1e-100)
    sizes = totals**2 / squares
    means = means + _sums(columns * weights, rows) / totals[:, None]
    shares = sizes[1:] * sizes[0] / (sizes[1:] + sizes[0]) / worth
    return np.nan_to_num(means[1:] - means[0]) * np.sqrt(shares)[:, None]


def variance_ratios(columns: np.ndarray, rows: Arrangement) -> tuple[np.ndarray, np.ndarray]:
    """[condition, column]: to the reference's, and whether that differs clearly from 1."""
    sizes = np.bincount(rows.subjects, minlength=len(rows.conditions))[:, None].clip(2)
    variances = (_sums(columns**2, rows) / (sizes - 1)).clip(1e-9)
    kurtoses = (_sums(columns**4, rows) / sizes / variances**2).clip(3)
    errors = (np.maximum(kurtoses, np.median(kurtoses, axis=0)) - 1) / sizes
    ratios = variances / variances[0]
    bar = np.maximum(_CLEAR * np.sqrt(errors + errors[0]), np.log(_WIDER))
    return ratios, (np.abs(np.log(ratios)) > bar) & (np.minimum(sizes, sizes[0]) >= _FEWEST_ROWS)


def _changed_slopes(rests: np.ndarray, heads: np.ndarray, rows: Arrangement) -> np.ndarray:
    """For each condition, its largest clear change of a slope, as a difference of correlations.

    `rests` are what the other variables leave of each, so they should go with none of those.
    """
    sizes = np.bincount(rows.subjects, minlength=len(rows.conditions))
    changes = np.zeros(len(sizes))
    if sizes[0] < _FEWEST_ROWS:
        return changes

    def links(k: int) -> tuple[np.ndarray, np.ndarray]:
        a, b = (own[:, rows.subjects == k] for own in (rests, heads))
        a, b = (own / np.linalg.norm(own, axis=1, keepdims=True).clip(1e-9) for own in (a, b))
        return a @ b.T, np.maximum(a**2 @ b.T**2, 1 / sizes[k])  # and their variances

    usual, doubt = links(0)
    for k in np.flatnonzero(sizes >= _FEWEST_ROWS)[1:]:
        own, variances = links(k)
        gaps = np.abs(own - usual) * ~np.eye(len(own), dtype=bool)
        changes[k] = gaps[gaps > _CLEAR * np.sqrt(variances + doubt)].max(initial=0.0)
    return changes


def condition_say(heads: np.ndarray, rows: Arrangement) -> np.ndarray:
    """Each case's weight in the covariance within conditions.

    A condition that rescales a variable would blur the weak edges there, so it counts by the
    inverse of its largest residual variance. One that cuts a variable from its causes would halve
    their slopes, and make other conditions seem to act on it, so it hardly counts.
    """
    say = np.ones(len(rows.subjects))
    for _ in range(2 * (len(say) > 3 * len(heads))):
        covariance = heads * say @ heads.T / say.sum() + 1e-6 * np.eye(len(heads))
        rests = lu.solve(covariance, heads)
        ratios, is_clear = variance_ratios(rests, rows)
        spread = np.where(is_clear, ratios, 1.0).max(axis=1).clip(1)
        cut = (_changed_slopes(rests, heads, rows) / _CUT).clip(1) ** 4
        say = 1 / np.maximum(spread, cut)[rows.subjects]
    return say


def _first_to_spread(heads: np.ndarray, rows: Arrangement, k: int) -> int | None:
    """Its effects spread too, but less, once all that kept its spread is held fixed."""
    changed = variance_ratios(heads, rows)[1][k]
    if not changed.any():
        return None
    kept = heads[~changed]
    rest = heads[changed] - heads[changed] @ kept.T @ np.linalg.pinv(kept @ kept.T, 1e-8) @ kept
    return int(np.flatnonzero(changed)[np.abs(np.log(variance_ratios(rest, rows)[0][k])).argmax()])


def spread_targets(heads: np.ndarray, rows: Arrangement) -> tuple[tuple[int, int, float], ...]:
    """Each a condition after the reference, its target by spread, and the share of halves."""
    found = []
    rng = np.random.default_rng(0)
    for k in np.flatnonzero(variance_ratios(heads, rows)[1].any(axis=1)).tolist():
        own = np.flatnonzero(np.isin(rows.subjects, (0, k)))
        halves = (own[rng.random(len(own)) < 0.5] for _ in range(_HALVES))
        votes = Counter(_first_to_spread(heads[:, half], rows.take(half), k) for half in halves)
        found += [(k - 1, v, n / _HALVES) for v, n in votes.items() if v is not None]
    return tuple(sorted(found))
