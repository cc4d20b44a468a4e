"""The covariance of columns with gaps, by expectation-maximisation (missing at random)."""

from __future__ import annotations

import numpy as np

from gspo_app.core.monitor import Monitor

_FEWEST_STEPS, _ROUGH_STEPS, _STEPS, _TOLERANCE = 8, 40, 200, 1e-5
_BATCH = 2_000_000  # matrix entries inverted at once
_MOST_WORK = 2e11  # operations; a huge table gets fewer steps


def _batches(gaps: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Rows with equally many gaps, and where those are."""
    counts, batches = gaps.sum(axis=1), []
    for count in np.unique(counts[counts > 0]).tolist():
        rows = np.flatnonzero(counts == count)
        for part in np.array_split(rows, min(len(rows), 1 + len(rows) * count**2 // _BATCH)):
            batches.append((part[:, None], np.nonzero(gaps[part])[1].reshape(-1, count)))
    return batches


def em_covariance(matrix: np.ndarray, monitor: Monitor, rough: bool = False) -> np.ndarray:
    """The covariance of the standardised columns; `matrix` has one of them in each row."""
    return _em(matrix, monitor, _ROUGH_STEPS if rough else _STEPS)[0]


def expected_values(
    matrix: np.ndarray, monitor: Monitor, steps: int = _ROUGH_STEPS
) -> tuple[np.ndarray, np.ndarray]:
    """The standardised columns with their gaps filled, and the covariance that filling loses."""
    covariance, filled = _em(matrix, monitor, steps)
    return np.ascontiguousarray(filled.T), covariance - filled.T @ filled / len(filled)


def _em(matrix: np.ndarray, monitor: Monitor, steps: int) -> tuple[np.ndarray, np.ndarray]:
    gaps = np.isnan(matrix.T)
    rows, size = gaps.shape
    known = np.where(gaps, 0.0, (matrix.T - np.nanmean(matrix, axis=1)) / np.nanstd(matrix, axis=1))
    batches = _batches(gaps)
    # With many columns for its rows the likelihood has no maximum; a ridge keeps the fills sane.
    ridge = np.diag(1e-6 + 0.5 * np.minimum(size / (~gaps).sum(axis=0), 1.0) ** 2)
    mean, covariance = np.zeros(size), np.eye(size)
    work = 2.0 * rows * size**2 + 20.0 * (gaps.sum(axis=1) ** 3.0).sum()
    for step in range(int(np.clip(_MOST_WORK / work, _FEWEST_STEPS, steps))):
        monitor.report(f"Allowing for missing values: step {step + 1}")
        precision = np.linalg.inv(covariance + ridge)
        filled = np.where(gaps, 0.0, known - mean)
        pull, doubt = filled @ precision, np.zeros(size * size)
        for where, columns in batches:
            monitor.check()
            grid = columns[:, :, None] * size + columns[:, None, :]
            conditional = np.linalg.inv(precision.ravel()[grid])
            filled[where, columns] = -np.einsum("rij,rj->ri", conditional, pull[where, columns])
            doubt += np.bincount(grid.ravel(), conditional.ravel(), size * size)
        shift = filled.mean(axis=0)
        update = (filled.T @ filled + doubt.reshape(size, size)) / rows - np.outer(shift, shift)
        change = np.abs(update - covariance).max()
        mean, covariance = mean + shift, update
        if change < _TOLERANCE:
            break
    return covariance, filled - shift


def shared_rows(present: np.ndarray) -> np.ndarray:
    """For each pair of variables, the number of rows that hold both."""
    flags = present.astype(np.float64)
    return (flags @ flags.T).astype(np.int64)
