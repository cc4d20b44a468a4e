"""The small sets of columns in which one may be a weighted sum of the rest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core import lu
from gspo_app.core.definitions.measured import are_few_points, lots, robust_weights, slips_allowed

_MOST_PARTS = 60
_MOST_PARTS_IF_WIDE = 12
_LEFT = 0.25  # the most variance that a sum may leave
_MOST_GAPS = 1 / 3
_MOST_PATTERNS = 12
_FEWEST_ROWS = 400  # that are looked at
_HEAVY_TAILS = 0.45  # a residual's median size over its spread. For normal noise that is 0.67


def _some(rows: np.ndarray, columns: int) -> np.ndarray:
    return rows[lots(len(rows))[: max(_FEWEST_ROWS, 10 * columns)]]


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
    correlation: np.ndarray, target: int, most: int, most_left: float, rows: int
) -> list[int]:
    """One at a time, for as long as each explains more than chance would. None if they fail."""
    links = correlation[target].copy()
    variances = np.diag(correlation).copy()
    factors = np.empty((0, len(links)))
    chosen = [target]
    while len(chosen) <= most and variances[target] > 1e-10:
        gains = np.where(variances > 1e-9, links**2 / variances.clip(1e-9), 0.0)
        gains[chosen] = 0.0
        best = int(gains.argmax())
        if gains[best] < min(9 / rows, 0.04) * variances[target]:
            break
        factor = (correlation[best] - factors[:, best] @ factors) / np.sqrt(variances[best])
        factors = np.vstack([factors, factor])
        links -= factor[target] * factor
        variances -= factor**2
        chosen.append(best)
    return chosen[1:] if variances[target] < most_left else []


def _suspects(
    z: np.ndarray, correlation: np.ndarray, rounding: np.ndarray, gaps: bool
) -> list[int]:
    """The columns whose misses, given all others, could be those of rounding, slips or gaps."""
    precision = lu.inverse(correlation + 1e-10 * np.eye(len(z)))
    left = 1 / np.diag(precision)
    suspects = np.flatnonzero(left < (2 * _LEFT if gaps else _LEFT))
    if not len(suspects):
        return []
    weights = precision[suspects] * left[suspects, None]
    is_close = left[suspects] < 4 * (weights**2 @ rounding**2) / 12 + 1e-8
    sizes = np.sort(np.abs(weights @ z), axis=1)[:, z.shape[1] // 2]
    has_slips = sizes < _HEAVY_TAILS * np.sqrt(left[suspects])
    suspects = suspects[is_close | has_slips | gaps]
    return [int(v) for v in suspects[np.argsort(left[suspects])]]


def _needed(
    values: np.ndarray, rounding: np.ndarray, group: list[int]
) -> tuple[list[int], np.ndarray] | None:
    """Those of a group that its first member's formula needs, with their standardised weights."""
    own = values[group]
    own = own[:, ~np.isnan(own).any(axis=0)]
    if own.shape[1] < 2 * len(group) + 3:
        return None
    if len(group) > _MOST_PARTS_IF_WIDE and are_few_points(own[1:]):
        return None
    own = own[:, _some(np.arange(own.shape[1]), len(group))]
    z, spreads = _standardised(own)
    slips = slips_allowed(own[0])
    weights = robust_weights(z[0], z[1:], slips)
    misses = z[0] - weights @ z[1:]
    misses = np.sort(np.abs(misses - np.median(misses)))[: len(misses) - slips]
    left = float(np.mean(misses**2))
    steps = rounding[group] / spreads
    if left > min(_LEFT, (steps[0] ** 2 + weights**2 @ steps[1:] ** 2) / 3 + 1e-8):
        return None
    unique = 1 / np.diag(np.linalg.pinv(z[1:] @ z[1:].T / z.shape[1], hermitian=True)).clip(1e-12)
    is_needed = weights**2 * unique > max(left / 2, 25 * left / z.shape[1], 1e-10)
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
        rows = _some(rows, len(columns))
        own = values.take(rows, axis=1)[columns]
        z, spreads = _standardised(own)
        correlation = z @ z.T / len(rows)
        if len(rows) > len(columns) + 10:
            steps = rounding[columns] / spreads
            most = _MOST_PARTS
            most_left = 2 * _LEFT
            targets = _suspects(z, correlation, steps, np.isnan(own).any())
        else:
            most = min(_MOST_PARTS_IF_WIDE, len(rows) // 3)
            most_left = _LEFT / 2
            targets = list(range(len(columns)))
        for target in targets:
            parts = _best_predictors(correlation, target, most, most_left, len(rows))
            group = columns[[target, *parts]].tolist()
            if len(parts) < 2 or frozenset(group) in seen:
                continue
            found = _needed(values, rounding, group)
            if found and frozenset(found[0]) not in seen:
                seen.add(frozenset(found[0]))
                yield found
            seen.add(frozenset(group))
