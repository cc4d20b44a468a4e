"""The covariance of columns with gaps, by expectation-maximisation (missing at random).

Rows with the same gaps share their linear algebra. After every two steps the estimate leaps ahead
along their path (SQUAREM; Varadhan and Roland 2008), which saves most of the steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.monitor import Monitor

_FEWEST_STEPS = 8
_STEPS = 40
_TOLERANCE = 0.01  # of a correlation's standard error, in one step
_LONGEST_LEAP = 8.0
_BATCH = 2_000_000  # matrix entries worked on at once
_COMMON = 5000  # entries; a pattern whose rows would repeat more is a batch of its own
_MOST_WORK = 2e11  # operations; a huge table gets fewer steps


class Filled(NamedTuple):
    columns: np.ndarray  # [column, row]: standardised, with expected values in the gaps
    doubt: np.ndarray  # the covariance that filling loses

    @property
    def covariance(self) -> np.ndarray:
        return self.columns @ self.columns.T / self.columns.shape[1] + self.doubt


class _Batch(NamedTuple):
    """Patterns with equally many gaps. Cells are positions in a flattened matrix."""

    blocks: np.ndarray  # [pattern, gap, gap]: its cells of the precision matrix
    sizes: np.ndarray  # [pattern]: its number of rows
    patterns: np.ndarray  # [row]
    cells: np.ndarray  # [row, gap]: the empty ones of the data


def _batch(gaps: np.ndarray, rows: np.ndarray, patterns: np.ndarray) -> _Batch:
    _, first, patterns, sizes = np.unique(patterns[rows], True, True, True)
    width = gaps.shape[1]
    columns = np.nonzero(gaps[rows[first]])[1].reshape(len(first), -1)
    blocks = columns[:, :, None] * width + columns[:, None]
    return _Batch(blocks, sizes, patterns, rows[:, None] * width + columns[patterns])


def _batches(gaps: np.ndarray) -> list[_Batch]:
    packed = np.ascontiguousarray(np.packbits(gaps, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, patterns, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    counts = gaps.sum(axis=1)
    is_common = (sizes[patterns] - 1) * counts**2 > _COMMON
    groups = [patterns == pattern for pattern in np.unique(patterns[is_common])]
    parts = [np.flatnonzero(group) for group in groups]
    for count in np.unique(counts[~is_common & (counts > 0)]).tolist():
        rows = np.flatnonzero(~is_common & (counts == count))
        parts += np.array_split(rows, min(len(rows), 1 + len(rows) * count**2 // _BATCH))
    return [_batch(gaps, rows, patterns) for rows in parts]


class _Steps:
    """An estimate is the covariance with the mean as a further row."""

    def __init__(self, matrix: np.ndarray, monitor: Monitor) -> None:
        self.monitor = monitor
        self.taken = 0
        gaps = np.isnan(matrix.T)
        scores = (matrix.T - np.nanmean(matrix, axis=1)) / np.nanstd(matrix, axis=1)
        self.known = np.ascontiguousarray(np.where(gaps, 0.0, scores))
        self.present = np.ascontiguousarray(~gaps, dtype=np.float64)
        self.batches = _batches(gaps)
        rows, size = gaps.shape
        # With many columns for its rows the likelihood has no maximum; a ridge keeps fills sane.
        self.ridge = np.diag(1e-6 + 0.5 * np.minimum(size / (~gaps).sum(axis=0), 1.0) ** 2)
        inversions = sum(batch.blocks.size * batch.blocks.shape[1] for batch in self.batches)
        self.work = 2.0 * rows * size**2 + 20.0 * inversions

    def take(self, estimate: np.ndarray) -> np.ndarray:
        """One step of EM: return the next estimate, and keep the filled rows in `self.filled`."""
        self.taken += 1
        self.monitor.report(f"Allowing for missing values: step {self.taken}")
        rows, size = self.known.shape
        mean = estimate[-1]
        precision = lu.inverse(estimate[:-1] + self.ridge)
        filled = self.known - self.present * mean
        gradient = (filled @ precision).ravel()
        conditional_covariance = np.zeros(size * size)
        for blocks, sizes, patterns, cells in self.batches:
            self.monitor.check()
            conditional = lu.inverse(precision.ravel()[blocks])
            if len(sizes) == 1:
                fills = gradient[cells] @ conditional[0]
            else:
                fills = (conditional[patterns] @ gradient[cells][:, :, None])[:, :, 0]
            filled.ravel()[cells] = -fills
            np.add.at(
                conditional_covariance, blocks.ravel(), (conditional * sizes[:, None, None]).ravel()
            )
        shift = filled.mean(axis=0)
        filled -= shift
        self.filled = Filled(filled.T, conditional_covariance.reshape(size, size) / rows)
        return np.vstack([self.filled.covariance, mean + shift])


def _leap(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Extrapolate from three successive estimates, no further than leaves a valid covariance."""
    first_difference = second - first
    second_difference = third - 2 * second + first
    length = min(
        np.sqrt((first_difference**2).sum() / max((second_difference**2).sum(), 1e-300)),
        _LONGEST_LEAP,
    )
    while length > 1.5:
        extrapolated = first + 2 * length * first_difference + length**2 * second_difference
        try:
            np.linalg.cholesky(extrapolated[:-1] - third[:-1] / 4)
        except np.linalg.LinAlgError:
            length /= 2
        else:
            return extrapolated
    return third


def expected_values(matrix: np.ndarray, monitor: Monitor, most_steps: int = _STEPS) -> Filled:
    """`matrix` has one column in each row. Past a time limit, the estimate so far must do."""
    steps = _Steps(matrix, monitor)
    size, rows = matrix.shape
    most_steps = int(np.clip(_MOST_WORK / steps.work, _FEWEST_STEPS, most_steps))
    path = [np.eye(size + 1, size)]
    while True:
        path.append(steps.take(path[-1]))
        is_settled = np.abs(path[-1] - path[-2]).max() < _TOLERANCE / np.sqrt(rows)
        if is_settled or steps.taken >= most_steps or monitor.is_overdue:
            return steps.filled
        if len(path) == 4:
            path = [_leap(*path[1:])]


def shared_rows(present: np.ndarray) -> np.ndarray:
    """For each pair of variables, the number of rows that hold both."""
    flags = present.astype(np.float64)
    return (flags @ flags.T).astype(np.int64)
