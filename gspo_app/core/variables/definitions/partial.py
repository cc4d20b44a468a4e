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


def is_recode(x: np.ndarray, y: np.ndarray) -> bool:
    """Do the few levels of one tell the other without exception, and far beyond chance?"""
    x, y = _complete(x, y)
    if not 1 < max(len(np.unique(x)), len(np.unique(y))) <= _MOST_LEVELS:
        return False
    return (determines(x, y) or determines(y, x)) and has_impossible_cell(x, y)


def has_impossible_cell(x: np.ndarray, y: np.ndarray) -> bool:
    """Is there a combination of their levels that should be common, and never occurs?"""
    rows, columns = (np.unique(values, return_inverse=True)[1] for values in _complete(x, y))
    if not len(rows):
        return False
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(rows)
    return bool(((counts == 0) & (expected >= _EXPECTED)).any())
