"""Undoing what a subject's own mean does to its lags.

The mean holds the subject's future too. So after it is taken off, a high value seems to be followed
by a low one, by about 1 / (steps − 1) (Nickell 1981). We fit the series, work out how much of the
covariance the means must have taken under that fit, put it back, and repeat.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core import lu

_ROUNDS = 12
_TOLERANCE = 1e-3
_LONG = 100  # steps, from which the bias is under the noise of any usual panel
_MOST_PERSISTENT = 0.95
_CLEAR = 4.0  # as a t statistic


def _slopes(covariance: np.ndarray, width: int, rows: float) -> np.ndarray:
    """The autoregression of the present on the past.

    Only a column's own lag and the significant slopes are kept, since noise in others would grow.
    """
    past = covariance[width:, width:]
    cross_covariance = covariance[:width, width:]
    past = past + 1e-3 * np.diag(np.diag(past))
    inverse = lu.inverse(past)
    slopes = cross_covariance @ inverse
    residual_variances = np.maximum(
        np.diag(covariance)[:width] - np.vecdot(slopes, cross_covariance), 1e-9
    )
    freedom = max(rows - len(past), 0.0)
    kept = freedom * slopes**2 > _CLEAR**2 * np.outer(residual_variances, np.diag(inverse))
    kept |= np.eye(width, len(past), dtype=bool)
    slopes = np.eye(*kept.shape) * cross_covariance / np.diag(past)
    for v in np.flatnonzero(kept.sum(axis=1) > 1):
        slopes[v, kept[v]] = lu.solve(past[np.ix_(kept[v], kept[v])], cross_covariance[v, kept[v]])
    companion = np.vstack([slopes, np.eye(len(past) - width, len(past))])
    shrink = min(1.0, _MOST_PERSISTENT / max(np.abs(np.linalg.eigvals(companion)).max(), 1e-9))
    return slopes * shrink ** (1 + np.arange(len(past)) // width)


def restored(within: np.ndarray, lags: int, sizes: np.ndarray, rows: float) -> np.ndarray:
    """`within` is the mean product of the centred cases, of subjects with `sizes` cases each."""
    if not lags or len(sizes) < 2 or sizes.min() >= _LONG:
        return within
    distances = np.arange(min(sizes.max(), _LONG))
    shares = np.maximum(1 - distances[:, None] / sizes, 0).sum(axis=1) / sizes.sum()
    total = within / (1 - shares[0])
    width = len(within) // (lags + 1)
    for _ in range(_ROUNDS):
        slopes = _slopes(total, width, rows)
        later = total
        between = shares[0] * total
        for share in shares[1:]:
            later = np.vstack([slopes @ later[:-width], later[:-width]])
            between += share * (later + later.T)
        eigenvalues, eigenvectors = np.linalg.eigh(between)
        before = total
        total = within + eigenvectors * np.maximum(eigenvalues, 0) @ eigenvectors.T
        if np.abs(total - before).max() < _TOLERANCE * total.max():
            break
    return total
