"""Factor analysis of a correlation matrix, by maximum likelihood."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu

LEAST_UNIQUENESS = 0.005
_LEAST_EIGENVALUE = 1e-3
_STEPS = 500
_TOLERANCE = 1e-6
_ROTATION_STEPS = 100
_PROMAX_POWER = 4


class FactorFit(NamedTuple):
    """One factor against a model with all correlations. NaN marks what cannot be tested."""

    chi_square: float
    freedom: int
    rmsea: float
    cfi: float


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Along the last axis, without the gaps."""
    return np.asarray(np.nan_to_num(values) @ weights / (~np.isnan(values) @ weights))


def standard_scores(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and variance 1. Gaps stay gaps. No row may be constant."""
    values = values / np.nanmax(np.abs(values), axis=1, keepdims=True)
    centred = values - weighted_mean(values, weights)[:, None]
    return centred / np.sqrt(weighted_mean(centred**2, weights))[:, None]


def pairwise_correlation(scores: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of standard scores, each pair on the rows that hold both; and the weight of those rows."""
    present = (~np.isnan(scores)).astype(np.float64)
    filled = np.nan_to_num(scores)
    rows = present * weights @ present.T
    squares = (filled**2 * weights @ present.T).clip(1e-12)
    correlation = filled * weights @ filled.T / np.sqrt(squares * squares.T)
    return positive_definite(correlation), rows


def positive_definite(correlation: np.ndarray) -> np.ndarray:
    """Correlations from different rows need not fit together. This is a near matrix that does."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    if eigenvalues[0] >= _LEAST_EIGENVALUE:
        return correlation
    matrix = eigenvectors * eigenvalues.clip(_LEAST_EIGENVALUE) @ eigenvectors.T
    deviations = np.sqrt(np.diag(matrix))
    return matrix / np.outer(deviations, deviations)


def factor_loadings(correlation: np.ndarray, factors: int, steps: int = _STEPS) -> np.ndarray:
    """[column, factor]. The best loadings for the uniquenesses, and the reverse, in turn."""
    uniqueness = (1 / np.diag(lu.inverse(correlation))).clip(LEAST_UNIQUENESS)
    for _ in range(steps):
        root = np.sqrt(uniqueness)
        eigenvalues, eigenvectors = np.linalg.eigh(correlation / np.outer(root, root))
        lengths = np.sqrt((eigenvalues[-factors:] - 1).clip(1e-9))
        loadings = root[:, None] * eigenvectors[:, -factors:] * lengths
        before = uniqueness
        uniqueness = (1 - (loadings**2).sum(axis=1)).clip(LEAST_UNIQUENESS)
        if np.abs(uniqueness - before).max() < _TOLERANCE:
            break
    return loadings


def one_factor(correlation: np.ndarray, steps: int = _STEPS) -> np.ndarray:
    """The loadings. Two columns cannot show theirs, so they are taken to be equal."""
    if len(correlation) == 2:
        loading = math.sqrt(min(abs(correlation[0, 1]), 1 - LEAST_UNIQUENESS))
        return np.array([loading, math.copysign(loading, correlation[0, 1])])
    largest = math.sqrt(1 - LEAST_UNIQUENESS)
    return factor_loadings(correlation, 1, steps)[:, 0].clip(-largest, largest)


def discrepancy(correlation: np.ndarray, implied: np.ndarray) -> float:
    """Twice the log likelihood that a row loses, if a model implies these correlations."""
    ratio = lu.solve(implied, correlation)
    return max(0.0, float(np.trace(ratio) - lu.log_determinant(ratio) - len(ratio)))


def implied_by(loadings: np.ndarray) -> np.ndarray:
    """The correlations that uncorrelated factors imply. `loadings` are [column, factor]."""
    common = loadings @ loadings.T
    return common + np.diag((1 - np.diag(common)).clip(LEAST_UNIQUENESS))


def assess_factor(correlation: np.ndarray, loadings: np.ndarray, rows: float) -> FactorFit:
    size = len(correlation)
    freedom = size * (size - 3) // 2
    if freedom < 1:
        return FactorFit(math.nan, 0, math.nan, math.nan)
    chi_square = rows * discrepancy(correlation, implied_by(loadings[:, None]))
    excess = max(chi_square - freedom, 0.0)
    baseline = rows * discrepancy(correlation, np.eye(size)) - math.comb(size, 2)
    cfi = 1 - excess / max(baseline, excess, 1e-9)
    return FactorFit(chi_square, freedom, math.sqrt(excess / (freedom * rows)), cfi)


def promax(loadings: np.ndarray) -> np.ndarray:
    """Rotate to correlated factors, on few of which each column loads (Hendrickson and White)."""
    if loadings.shape[1] < 2:
        return loadings
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True).clip(0.1)
    normalised = loadings / lengths
    rotation = np.eye(loadings.shape[1])
    criterion = 0.0
    for _ in range(_ROTATION_STEPS):  # varimax
        rotated = normalised @ rotation
        gradient = normalised.T @ (rotated**3 - rotated * (rotated**2).mean(axis=0))
        left, singular_values, right = np.linalg.svd(gradient)
        rotation = left @ right
        if singular_values.sum() < criterion * (1 + 1e-7):
            break
        criterion = singular_values.sum()
    rotated = normalised @ rotation
    target = np.sign(rotated) * np.abs(rotated) ** _PROMAX_POWER
    oblique = np.linalg.lstsq(rotated, target, rcond=None)[0]
    oblique *= np.sqrt(np.diag(np.linalg.pinv(oblique.T @ oblique)))
    return rotated @ oblique * lengths
