"""From the moments of noisy scores to those of the latent variables that they measure.

Holding a noisy score fixed does not block a path. So each score's error variance is taken off
the diagonal (Spearman's correction). The corrected matrix is less certain than its number of rows
suggests, and each pair's trust says by how much.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gspo_app.core.stats.moments.matrix import Moments

_MOST_ERROR = 0.95  # of what the other variables leave of a score


def removable(covariance: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As much of the columns' error variances as leaves the matrix positive definite.

    Returns the matrix to subtract, and for each column whether its error had to be cut.
    """
    noisy = np.flatnonzero(errors > 0)
    grid = np.ix_(noisy, noisy)
    roots = np.sqrt(errors[noisy])
    precision = np.linalg.pinv(covariance, 1e-12, hermitian=True)[grid]
    shares, eigenvectors = np.linalg.eigh(precision * np.outer(roots, roots))
    kept = _MOST_ERROR / shares.clip(_MOST_ERROR)
    removed = np.zeros_like(covariance)
    is_cut = np.zeros(len(errors), dtype=bool)
    removed[grid] = eigenvectors * kept @ eigenvectors.T * np.outer(roots, roots)
    is_cut[noisy] = (eigenvectors[:, kept < 1] ** 2).sum(axis=1) > 0.1
    return removed, is_cut


@dataclass(frozen=True, eq=False)
class NoisyScores:
    """The variables of a sample that are to be corrected. The arrays are [score, row]."""

    variables: np.ndarray
    values: np.ndarray
    errors: np.ndarray  # each row's estimate of the error variance

    def error_shares(self, weights: np.ndarray | float) -> np.ndarray:
        """Of each score's variance, in the rows that have weight."""
        weights = ~np.isnan(self.values) * np.asarray(weights, dtype=np.float64)
        weights /= weights.sum(axis=1, keepdims=True).clip(1e-300)
        values = np.nan_to_num(self.values)
        variances = np.vecdot(weights, values**2) - np.vecdot(weights, values) ** 2
        shares = np.vecdot(weights, np.nan_to_num(self.errors)) / variances.clip(1e-12)
        return shares.clip(0, 0.9)

    def correction(self, moments: Moments, weights: np.ndarray | float) -> Correction:
        errors = np.zeros(len(moments.correlation))
        errors[moments.offsets[self.variables]] = self.error_shares(weights)
        return Correction(moments, *removable(moments.correlation, errors))


@dataclass(frozen=True, eq=False)
class Correction:
    """The moments of noisy scores, and what `removable` takes off them."""

    moments: Moments
    removed: np.ndarray
    is_cut: np.ndarray

    def corrected(self) -> Moments:
        """With the trust that the moments had."""
        moments = self.moments
        covariance = moments.correlation - self.removed
        matrix = Moments.from_covariance(covariance, moments.rows, moments.widths).correlation
        return replace(moments, correlation=matrix)

    def inseparable(self) -> list[int]:
        """The variables of which the others leave nothing but error."""
        return self.moments.owners[self.is_cut].tolist()

    def trust(self) -> np.ndarray:
        """For each pair, the share of the rows that its tests are worth after the correction.

        A test correlates the residuals of the two, given a set. Those residuals contain the
        measurement errors of the pair and of the set. The share is the product of the two
        residuals' reliabilities. The sets of a search lie between the empty one and all other
        variables, so the geometric mean of those two cases is taken.
        """
        moments = self.moments
        heads = moments.leading_columns(0)
        noise = self.removed[np.ix_(heads, heads)]
        true = moments.correlation[np.ix_(heads, heads)] - noise
        given_none = np.outer(np.diag(true), np.diag(true))

        precision = np.linalg.pinv(true, 1e-12, hermitian=True)
        error_covariance = precision @ noise @ precision
        precisions = np.diag(precision)
        error_variances = np.diag(error_covariance)
        slopes = precision / precisions  # [x, y]: how y leaves x's regression on all the others
        signal = (precisions[:, None] - slopes * precision).clip(1e-9)
        error = (
            error_variances[:, None] - 2 * slopes * error_covariance + slopes**2 * error_variances
        ).clip(0)
        reliability = signal / (signal + error)
        given_all = reliability * reliability.T

        trust = np.sqrt(given_none * given_all)
        starts = moments.straight.offsets[:-1]
        trust = np.minimum.reduceat(np.minimum.reduceat(trust, starts, axis=0), starts, axis=1)
        np.fill_diagonal(trust, 1.0)
        return trust.clip(1e-3, 1).round(8)
