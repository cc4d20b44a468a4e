"""Pairs of columns that follow from each other in part of the rows.

No formula holds in all rows, so both columns are searched. But their link is no discovery.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.groups import determines

_ROWS = 3000
_ON_THE_LINE = 0.25  # the least share of the rows
_FEWEST_VALUES = 8  # on the line; answers on a short scale often agree by chance
_BEYOND = 0.1  # the greatest share of the other rows that may lie on the wrong side
_ROUNDING = 1e-5  # of a ratio
_MOST_LEVELS = 12
_NO_CHANCE = -20.0  # as a logarithm
_NEARLY_ALL = 0.98
_EXPECTED = 10  # rows of a combination of levels, from which its absence is no chance


def _complete(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(rows) > _ROWS:
        rows = np.random.default_rng(0).choice(rows, _ROWS, replace=False)
    return x[rows], y[rows]


def is_bound(x: np.ndarray, y: np.ndarray) -> bool:
    """Does one equal the other in many rows, but for its unit, and hardly ever exceed it?

    A part and its total behave so, as do two times that end with the same censoring.
    """
    x, y = _complete(x, y)
    is_positive = (x > 0) & (y > 0)
    if is_positive.sum() < _FEWEST_VALUES:
        return False
    ratios = np.log(y[is_positive]) - np.log(x[is_positive])
    ordered = np.sort(ratios)
    alike = np.searchsorted(ordered, ordered + _ROUNDING) - np.arange(len(ordered))
    distances = ratios - ordered[alike.argmax()]
    is_on = np.abs(distances) <= _ROUNDING
    if is_on.mean() < _ON_THE_LINE or len(np.unique(x[is_positive][is_on])) < _FEWEST_VALUES:
        return False
    above, below = (distances > _ROUNDING).sum(), (distances < -_ROUNDING).sum()
    return bool(min(above, below) <= _BEYOND * (above + below))


def _chance_of_agreeing(source: np.ndarray, target: np.ndarray) -> float:
    """The log of the chance that unrelated rows agree in the target within each level."""
    shares = np.unique(target, return_counts=True)[1] / len(target)
    sizes = np.unique(source, return_counts=True)[1]
    return float(np.logaddexp.reduce(np.outer(np.log(shares), sizes)).sum())


def is_recode(x: np.ndarray, y: np.ndarray, are_levels: tuple[bool, bool]) -> bool:
    """Do the levels of one tell the other without exception, and far beyond chance?

    Many different numbers tell whatever is constant in a subject, so only few count as levels.
    """
    x, y = _complete(x, y)
    for source, target, is_levels in zip((x, y), (y, x), are_levels, strict=True):
        size = len(np.unique(source))
        if size > 1 and (is_levels or size <= _MOST_LEVELS) and determines(source, target):
            if _chance_of_agreeing(source, target) < _NO_CHANCE:
                return True
    return False


def is_gated(gate: np.ndarray, values: np.ndarray) -> bool:
    """Does a number have one value throughout a level, as years of smoking do in non-smokers?"""
    gate, values = _complete(gate, values)
    for level in np.unique(gate)[:_MOST_LEVELS]:
        inside, outside = values[gate == level], values[gate != level]
        if min(len(inside), len(outside)) < 2 * _EXPECTED:
            continue
        usual = np.median(inside)
        if (inside == usual).mean() > _NEARLY_ALL and (outside == usual).mean() < 0.5:
            return True
    return False


def never_exceeds(x: np.ndarray, y: np.ndarray) -> bool:
    """Does one reach the other and never pass it, as an age at marriage does an age?"""
    x, y = _complete(x, y)
    for low, high in ((x, y), (y, x)):
        expected = np.searchsorted(np.sort(high), low).sum() / max(len(low), 1)
        if expected > max(2 * _EXPECTED, 0.02 * len(low)) and (low > high).sum() <= expected / 50:
            nearest, usual = np.quantile(high - low, [0.02, 0.5])
            return bool(nearest <= usual / 10)
    return False


def has_impossible_cell(x: np.ndarray, y: np.ndarray) -> bool:
    """Is there a combination of their levels that should be common, and never occurs?"""
    rows, columns = (np.unique(values, return_inverse=True)[1] for values in _complete(x, y))
    if not len(rows):
        return False
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(rows)
    return bool(((counts == 0) & (expected >= _EXPECTED)).any())
