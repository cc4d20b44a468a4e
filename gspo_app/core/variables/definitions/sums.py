"""The small sets of columns in which one may be a weighted sum of the rest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core import lu
from gspo_app.core.variables.definitions.measured import (
    are_few_points,
    robust_weights,
    shuffled_rows,
    slips_allowed,
)

_MOST_PARTS = 60
_MOST_PARTS_IF_WIDE = 12
_MOST_UNEXPLAINED = 0.25  # the most variance that a sum may leave
_MOST_GAPS = 1 / 3
_MOST_PATTERNS = 12
_SAMPLED_ROWS = 400
_HEAVY_TAILS = 0.45  # a residual's median size over its spread. For normal noise that is 0.67


def _subsample(rows: np.ndarray, columns: int) -> np.ndarray:
    return rows[shuffled_rows(len(rows))[: max(_SAMPLED_ROWS, 10 * columns)]]


def _standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With 0 in the gaps, and each column's standard deviation."""
    gaps = np.isnan(values)
    rows = values.shape[1]
    counts = rows - gaps.sum(axis=1)
    centred = np.where(gaps, 0.0, values)
    centred -= (centred.sum(axis=1) / counts.clip(1))[:, None]
    centred[gaps] = 0.0
    squares = np.vecdot(centred, centred).clip(1e-300)
    return centred / np.sqrt(squares / rows)[:, None], np.sqrt(squares / counts.clip(1))


def _best_predictors(
    correlation: np.ndarray, target: int, most_parts: int, most_unexplained: float, rows: int
) -> list[int]:
    """Forward selection, for as long as a predictor explains more than chance would.

    Empty if the predictors leave too much of the target's variance unexplained.
    """
    covariances = correlation[target].copy()
    variances = np.diag(correlation).copy()
    factors = np.empty((0, len(covariances)))
    chosen = [target]
    while len(chosen) <= most_parts and variances[target] > 1e-10:
        gains = np.where(variances > 1e-9, covariances**2 / variances.clip(1e-9), 0.0)
        gains[chosen] = 0.0
        predictor = int(gains.argmax())
        if gains[predictor] < min(9 / rows, 0.04) * variances[target]:
            break
        partial = correlation[predictor] - factors[:, predictor] @ factors
        factor = partial / np.sqrt(variances[predictor])
        factors = np.vstack([factors, factor])
        covariances -= factor[target] * factor
        variances -= factor**2
        chosen.append(predictor)
    return chosen[1:] if variances[target] < most_unexplained else []


def _suspects(
    z: np.ndarray, correlation: np.ndarray, rounding: np.ndarray, gaps: bool
) -> list[int]:
    """The columns whose residuals, given all others, could be due to rounding, slips or gaps."""
    precision = lu.inverse(correlation + 1e-10 * np.eye(len(z)))
    unexplained = 1 / np.diag(precision)
    suspects = np.flatnonzero(unexplained < (2 * _MOST_UNEXPLAINED if gaps else _MOST_UNEXPLAINED))
    if not len(suspects):
        return []
    weights = precision[suspects] * unexplained[suspects, None]
    is_close = unexplained[suspects] < 4 * (weights**2 @ rounding**2) / 12 + 1e-8
    median_residuals = np.sort(np.abs(weights @ z), axis=1)[:, z.shape[1] // 2]
    has_slips = median_residuals < _HEAVY_TAILS * np.sqrt(unexplained[suspects])
    suspects = suspects[is_close | has_slips | gaps]
    return [int(v) for v in suspects[np.argsort(unexplained[suspects])]]


def _needed(
    values: np.ndarray, rounding: np.ndarray, group: list[int]
) -> tuple[list[int], np.ndarray] | None:
    """Those of a group that its first member's formula needs, with their standardised weights."""
    columns = values[group]
    columns = columns[:, ~np.isnan(columns).any(axis=0)]
    if columns.shape[1] < 2 * len(group) + 3:
        return None
    if len(group) > _MOST_PARTS_IF_WIDE and are_few_points(columns[1:]):
        return None
    columns = columns[:, _subsample(np.arange(columns.shape[1]), len(group))]
    z, deviations = _standardised(columns)
    slips = slips_allowed(columns[0])
    weights = robust_weights(z[0], z[1:], slips)
    residuals = z[0] - weights @ z[1:]
    residuals = np.sort(np.abs(residuals - np.median(residuals)))[: len(residuals) - slips]
    unexplained = float(np.mean(residuals**2))
    steps = rounding[group] / deviations
    by_rounding = (steps[0] ** 2 + weights**2 @ steps[1:] ** 2) / 3 + 1e-8
    if unexplained > min(_MOST_UNEXPLAINED, by_rounding):
        return None
    unique = 1 / np.diag(np.linalg.pinv(z[1:] @ z[1:].T / z.shape[1], hermitian=True)).clip(1e-12)
    is_needed = weights**2 * unique > max(unexplained / 2, 25 * unexplained / z.shape[1], 1e-10)
    if is_needed.sum() < 2:
        return None
    kept = [group[0], *np.array(group[1:])[is_needed].tolist()]
    return kept, np.array([1.0, *np.abs(weights[is_needed])])


def _frames(values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Columns and rows with few gaps: all the rows, and those of each column that lacks many."""
    gaps = np.isnan(values)
    if not gaps.any():
        yield np.arange(len(values)), np.arange(values.shape[1])
        return
    sparse = np.flatnonzero(gaps.mean(axis=1) > _MOST_GAPS / 3)
    patterns = [np.ones(values.shape[1], dtype=bool)]
    for v in sparse[np.argsort(gaps[sparse].sum(axis=1), kind="stable")]:
        if all((gaps[v] == rows).mean() > 0.05 for rows in patterns):
            patterns.append(~gaps[v])
    for rows in patterns[:_MOST_PATTERNS]:
        yield np.flatnonzero(gaps[:, rows].mean(axis=1) <= _MOST_GAPS), np.flatnonzero(rows)


def likely_sums(values: np.ndarray, rounding: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each set once, with the standardised weights of its members."""
    seen: set[frozenset[int]] = set()
    for columns, rows in _frames(values):
        if len(columns) < 3:
            continue
        rows = _subsample(rows, len(columns))
        block = values.take(rows, axis=1)[columns]
        z, deviations = _standardised(block)
        correlation = z @ z.T / len(rows)
        if len(rows) > len(columns) + 10:
            steps = rounding[columns] / deviations
            most_parts = _MOST_PARTS
            most_unexplained = 2 * _MOST_UNEXPLAINED
            targets = _suspects(z, correlation, steps, np.isnan(block).any())
        else:
            most_parts = min(_MOST_PARTS_IF_WIDE, len(rows) // 3)
            most_unexplained = _MOST_UNEXPLAINED / 2
            targets = list(range(len(columns)))
        for target in targets:
            parts = _best_predictors(correlation, target, most_parts, most_unexplained, len(rows))
            group = columns[[target, *parts]].tolist()
            if len(parts) < 2 or frozenset(group) in seen:
                continue
            needed = _needed(values, rounding, group)
            if needed and frozenset(needed[0]) not in seen:
                seen.add(frozenset(needed[0]))
                yield needed
            seen.add(frozenset(group))
