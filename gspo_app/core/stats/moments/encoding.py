"""Variables into columns of numbers, and those into moments. A variable is a row of `values`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.errors import InputError
from gspo_app.core.limits import MOST_CELLS, MOST_COLUMNS
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.stats.moments.arranged import arranged_moments
from gspo_app.core.stats.moments.curves import (
    CURVE_TERMS,
    FINE_TERMS,
    Number,
    rescaled,
    standardised,
)
from gspo_app.core.stats.moments.matrix import Encoded, Moments
from gspo_app.core.stats.moments.missing import expected_values, shared_rows

_CHUNK = 1 << 22  # cells multiplied at once: a stop is heard between chunks


def is_constant(values: np.ndarray) -> np.ndarray:
    """Differences in the last few bits are rounding, not variation."""
    high, low = np.fmax.reduce(values, axis=1) / 2, np.fmin.reduce(values, axis=1) / 2
    return ~(high - low > 1e-15 * np.abs(high))


def normal_scores(values: np.ndarray, categories: Sequence[bool]) -> np.ndarray:
    """Replace each number by the normal quantile of its rank; ties share their mean rank."""
    from scipy.special import ndtri

    scores = values.copy()
    for row, is_category in zip(scores, categories, strict=True):
        if not is_category:
            present = ~np.isnan(row)
            _, level, counts = np.unique(row[present], return_inverse=True, return_counts=True)
            row[present] = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())[level]
    return scores


def _indicators(row: np.ndarray) -> np.ndarray:
    """One column for each level but the commonest, in an order that ignores their names."""
    gaps = np.isnan(row)
    levels, first, counts = np.unique(row[~gaps], return_index=True, return_counts=True)
    block = (row == levels[np.lexsort((first, -counts))[1:], None]).astype(np.float64)
    block[:, gaps] = np.nan
    return block


def expand(
    values: np.ndarray,
    categories: Sequence[bool],
    curved: np.ndarray | None,
    monitor: Monitor,
    rows: Arrangement | None = None,
) -> tuple[np.ndarray, list[int]]:
    """The blocks of all variables, one under the other, and their widths.

    Only the `curved` numbers get curves. Values that a condition has put far out are not pulled
    in, or their shift would no longer carry over to their effects.
    """
    if curved is None and not any(categories):
        return values, [1] * len(values)
    total = sum(
        len(np.unique(row[~np.isnan(row)])) - 1 if is_category else 1
        for row, is_category in zip(values, categories, strict=True)
    )
    if total > MOST_COLUMNS:
        raise InputError(
            f"With a column for each level of a category, the data has {total:,} columns, "
            f"and GSPo takes at most {MOST_COLUMNS:,}. Merge levels or leave categories out."
        )
    blocks = [
        _indicators(r) if is_category else r[None]
        for r, is_category in zip(values, categories, strict=True)
    ]
    if curved is not None:
        room = min(MOST_COLUMNS // len(values), 2 * MOST_CELLS // values.size) - 1
        pulls_in_outliers = not (rows and rows.conditions)
        numbers = {v: Number(values[v], pulls_in_outliers) for v in np.flatnonzero(curved).tolist()}
        for v, number in numbers.items():
            blocks[v] = number.head()
        heads = None
        if room >= CURVE_TERMS + FINE_TERMS:
            heads = np.nan_to_num(standardised(np.vstack(blocks)))
        for v, number in numbers.items():
            monitor.check()
            blocks[v] = number.columns(min(CURVE_TERMS, max(room, 1)), heads)
    return np.vstack(blocks), [len(block) for block in blocks]


def _covariance(matrix: np.ndarray, monitor: Monitor) -> np.ndarray:
    mean = matrix.mean(axis=1, keepdims=True)
    step = max(256, _CHUNK // len(matrix))
    total = np.zeros((len(matrix), len(matrix)))
    drift = np.zeros(len(matrix))
    for start in range(0, matrix.shape[1], step):
        monitor.check()
        centred = matrix[:, start : start + step] - mean
        total += centred @ centred.T
        drift += centred.sum(axis=1)  # what rounding left in the mean, under a large offset
    return total - np.outer(drift, drift) / matrix.shape[1]


def estimate_moments(
    values: np.ndarray,
    categories: Sequence[bool],
    monitor: Monitor | None = None,
    curved: np.ndarray | None = None,
    rows: Arrangement | None = None,
) -> Moments:
    """The moments of variables none of which is constant; by EM if they have gaps.

    With lags among the `rows`, they are those of the whole window.
    """
    monitor = monitor or Monitor()
    matrix, widths = expand(values, categories, curved, monitor, rows)
    bends = None if curved is None else np.where(curved, np.array(widths) - 1, 0)
    if rows is not None:
        if len(matrix) * (rows.lags + 1) > MOST_COLUMNS:
            raise InputError(
                f"With its lags, levels and curves, the data has over {MOST_COLUMNS:,} columns, "
                "the most that GSPo takes. Ask for fewer lags, or for the linear model."
            )
        return arranged_moments(values, matrix, widths, bends, rows, monitor)
    with np.errstate(all="ignore"):
        covariance = _covariance(matrix, monitor)
    variances = np.diag(covariance)
    if not (variances.min() > 1e-200 and variances.max() < 1e200):  # extreme units, or gaps
        matrix = rescaled(matrix)
        if np.isnan(matrix).any():
            shared = shared_rows(~np.isnan(values)).astype(np.float64)
            filled = expected_values(matrix, monitor)
            size = max(shared.max(), 4)
            moments = Moments.from_covariance(filled.covariance, size, widths, bends)
            return replace(moments, shared=shared, encoded=Encoded(*filled))
        covariance = _covariance(matrix, monitor)
    moments = Moments.from_covariance(covariance, values.shape[1], widths, bends)
    return replace(moments, encoded=Encoded(matrix, None))


def shape_key(row: np.ndarray, is_category: bool) -> tuple[float, ...]:
    """Numbers that tell variables apart, whatever their units or the names of their levels."""
    row = row[~np.isnan(row)]
    if not len(row):
        return ()
    if is_category:
        row = _indicators(row)[0]
    row = row / np.abs(row).max()
    z = (row - row.mean()) / row.std()
    return tuple(
        np.round([(z**4).mean(), abs(z[0]), abs(z @ np.arange(len(z))) / len(z)], 5).tolist()
    )
