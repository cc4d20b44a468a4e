"""How much of each pair's link is owed to a few rows.

The normal theory takes every row for one of many. But two far values that happen to share a row
make a large correlation, and so do two rare ticks. So we work the statistic of each pair out
again, with the far values pulled in, and with Poisson's tail in place of the normal one. For two
categories that is the G-test. The ratio of the two statistics is the pair's *trust*.
"""

from __future__ import annotations

import math

import numpy as np

from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments.curves import rescaled, standardised
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.moments.missing import shared_rows

_PULLED_IN = 0.025  # of the rows, at each end
_FAR = 1.5  # spans of the middle 80%: nearly 4 standard deviations of normal data
_CHANCE = 6.0  # statistics of this size are noise, and their ratio says nothing


def with_far_values(values: np.ndarray) -> np.ndarray:
    """The variables with a value that lies further out than normal data would put one."""
    ends = np.array([np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)])
    subsample = values[:, :: 1 + values.shape[1] // 400]
    with np.errstate(all="ignore"):
        subsample = (subsample - ends[1, :, None]) / (ends[0] - ends[1])[:, None]  # from 0 to 1
        centre = subsample.mean(axis=1, keepdims=True)
        if np.isnan(centre).any():
            counts = (subsample >= 0).sum(axis=1)
            centre = np.nansum(subsample, axis=1, keepdims=True) / counts[:, None]
            variances = np.nansum((subsample - centre) ** 2, axis=1) / counts
        else:
            variances = np.vecdot(subsample - centre, subsample - centre) / subsample.shape[1]
        scores = (np.abs(centre[:, 0] - 0.5) + 0.5) / np.sqrt(variances)
    return ~(scores < math.sqrt(2 * math.log(values.size)) + 1)


def wild_rows(values: np.ndarray, discrete: np.ndarray) -> np.ndarray:
    """The rows that lie far out in several columns at once, if they are few.

    They link those columns, and lines and curves alike bend to meet them.
    """
    total, largest = np.zeros((2, values.shape[1]))
    for v in np.flatnonzero(~discrete):
        row = rescaled(values[v])
        low, high = np.nanquantile(row[:: 1 + len(row) // 20_000], [0.1, 0.9])
        if high > low:
            excess = np.fmax(np.abs(row - (low + high) / 2) / (high - low) - _FAR, 0)
            total += excess
            largest = np.maximum(largest, excess)
    wild = total - largest > _FAR
    return wild & (wild.sum() <= max(1, _PULLED_IN * len(wild)))


def _cells(
    row: np.ndarray, is_discrete: bool, is_event: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Standardised columns, each with the size of its rare jumps and its weight in the sum."""
    gaps = np.isnan(row)
    present = row[~gaps]
    if is_discrete:
        levels, counts = np.unique(present, return_counts=True)
        shares = counts / len(present)
        block = np.where(gaps, np.nan, row == levels[:, None])
        return standardised(block), np.sqrt(1 / shares - 1), 1 - shares
    tail_rows = max(1, int(_PULLED_IN * len(present)))
    low, high = np.partition(present, [tail_rows, -1 - tail_rows])[[tail_rows, -1 - tail_rows]]
    winsorised = np.clip(present, low, high)
    z = row.copy()
    if winsorised.min() < winsorised.max():
        z[~gaps] = winsorised
    else:  # nearly constant
        z[~gaps] = np.sign(present - winsorised)
    z = standardised(row if is_event else z)  # rare events are no far values
    return z[None], np.array([np.nanmean(z * z * z)]), np.ones(1)


def pair_trust(
    values: np.ndarray, discrete: np.ndarray, events: np.ndarray, moments: Moments, monitor: Monitor
) -> np.ndarray:
    parts = []
    for row, is_discrete, is_event in zip(values, discrete, events, strict=True):
        monitor.check()
        parts.append(_cells(row, is_discrete, is_event))
    z, jumps, weights = (np.concatenate(group) for group in zip(*parts, strict=True))
    starts = np.cumsum([0, *(len(part[1]) for part in parts[:-1])])
    rows = moments.rows if moments.shared is None else shared_rows(~np.isnan(z)).clip(1)
    z = np.nan_to_num(z, copy=False)
    r = z @ z.T / rows
    excess = np.maximum(r * np.outer(jumps, jumps), -1 + 1e-9)  # observed over expected, less 1
    excess[np.abs(excess) < 1e-4] = 1e-4
    tails = 2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2
    cells = r**2 * np.outer(weights, weights) * tails
    robust = np.add.reduceat(np.add.reduceat(cells, starts, axis=0), starts, axis=1)
    slack = _CHANCE / (moments.rows if moments.shared is None else moments.shared.clip(1))
    # The most that the squared canonical correlations of a pair can add up to.
    max_squares = np.minimum.outer(moments.heads, moments.heads)

    def association(squares: np.ndarray) -> np.ndarray:
        return -max_squares * np.log1p(-np.clip(squares / max_squares, 1e-12, 1 - 1e-6))

    raw = association(moments.straight.squared_links())
    trust = np.minimum(np.maximum(association(robust), slack) / raw, 1.0)
    return ((trust + trust.T) / 2).round(8)
