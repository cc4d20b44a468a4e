"""What the scores of a hidden cause tell about what it may be."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.hidden.cause import HiddenCause

_BINS = 8  # into which the order of the rows, or a number, is cut
_ROWS_A_LEVEL = 3
_EXPLAINED = 0.25  # the share of the scores' variance from which something goes with them
_BY_CHANCE = 1e-4


class Clues(NamedTuple):
    levels: np.ndarray | None = None  # if there are two groups: 0, 1 or NaN for each row
    follows_rows: bool = False
    columns: tuple[str, ...] = ()  # left out, but going with the scores; the closest first


def _binned(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.quantile(values, np.arange(1, _BINS) / _BINS), values)


def _explained(scores: np.ndarray, levels: np.ndarray) -> float:
    """The share of the variance that lies between the levels, beyond chance. 0 if it is unclear."""
    from scipy.special import fdtrc

    _, codes, counts = np.unique(levels, return_inverse=True, return_counts=True)
    if not 2 <= len(counts) <= len(scores) / _ROWS_A_LEVEL:
        return 0.0
    residuals = scores - (np.bincount(codes, scores) / counts)[codes]
    within = max(residuals @ residuals, 1e-12) / (len(scores) - len(counts))
    between = (len(scores) * scores.var() - residuals @ residuals) / (len(counts) - 1)
    if not fdtrc(len(counts) - 1, len(scores) - len(counts), between / within) < _BY_CHANCE:
        return 0.0
    return float(1 - within / scores.var(ddof=1))


def _explained_by(scores: np.ndarray, column: Column) -> float:
    """A number may be a code, as of a plate, or an amount. A row number says nothing new."""
    values = column.as_levels()
    is_known = ~np.isnan(values) & ~np.isnan(scores)
    scores = scores[is_known]
    values = values[is_known]
    if (np.diff(values) == 1).all():
        return 0.0
    if column.labels:
        return _explained(scores, values)
    return max(_explained(scores, values), _explained(scores, _binned(values)))


def find_clues(cause: HiddenCause, left_out: Iterable[Column]) -> Clues:
    scores = cause.sums
    is_scored = ~np.isnan(scores)
    if not is_scored.any():
        return Clues()
    known = scores[is_scored]
    levels = None if cause.chances is None else cause.chances.round()
    follows_rows = _explained(known, _binned(np.flatnonzero(is_scored))) >= _EXPLAINED
    shares = {column.name: _explained_by(scores, column) for column in left_out}
    names = (name for name, share in shares.items() if share >= _EXPLAINED)
    return Clues(levels, follows_rows, tuple(sorted(names, key=lambda name: -shares[name])))
