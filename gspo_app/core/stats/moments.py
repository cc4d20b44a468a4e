"""All that the search needs of the data: one correlation matrix and a sample size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    """A variable is a block of columns: one for a number, k − 1 for a category of k levels.

    The columns within a block are uncorrelated. `rows` is infinite for an exact covariance.
    """

    correlation: np.ndarray
    widths: np.ndarray
    rows: float

    @classmethod
    def from_covariance(
        cls, covariance: np.ndarray, rows: float, widths: Sequence[int] | np.ndarray | None = None
    ) -> Moments:
        blocks = np.ones(len(covariance), np.int64) if widths is None else np.asarray(widths)
        scale = 1 / np.sqrt(np.diag(covariance))
        matrix = covariance * scale * scale[:, None]
        starts = np.cumsum(blocks) - blocks
        for v in np.flatnonzero(blocks > 1):
            block = slice(starts[v], starts[v] + blocks[v])
            values, vectors = np.linalg.eigh(matrix[block, block])
            whiten = vectors / np.sqrt(np.maximum(values, 1e-12)) @ vectors.T
            matrix[block] = whiten @ matrix[block]
            matrix[:, block] = matrix[:, block] @ whiten
        matrix = (matrix + matrix.T) / 2
        if np.isfinite(rows):
            matrix = matrix.round(13)  # sums taken in another order then give the same matrix
        np.fill_diagonal(matrix, 1.0)
        return cls(matrix, blocks.astype(np.int64), float(rows))

    @property
    def size(self) -> int:
        return len(self.widths)

    @cached_property
    def offsets(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.widths)])

    @cached_property
    def owners(self) -> np.ndarray:
        """The variable that each column belongs to."""
        return np.repeat(np.arange(self.size), self.widths)

    @property
    def is_plain(self) -> bool:
        """Is every variable a single column?"""
        return len(self.correlation) == self.size

    def columns(self, variables: Sequence[int] | np.ndarray) -> np.ndarray:
        if self.is_plain:
            return np.asarray(variables, dtype=np.intp)
        spans = [range(self.offsets[v], self.offsets[v + 1]) for v in variables]
        return np.array([column for span in spans for column in span], dtype=np.intp)

    def select(self, variables: Sequence[int] | np.ndarray) -> Moments:
        columns = self.columns(variables)
        matrix = self.correlation.take(columns, axis=0).take(columns, axis=1)
        return Moments(matrix, self.widths[np.asarray(variables, dtype=np.intp)], self.rows)

    def squared_links(self) -> np.ndarray:
        """For each pair of variables, the sum of their squared canonical correlations."""
        squares = self.correlation**2
        if self.is_plain:
            return squares
        starts = self.offsets[:-1]
        return np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)

    def pairwise_correlations(self) -> np.ndarray:
        """One for each pair of variables. With a block it is a strength from 0 to 1, unsigned."""
        starts = self.offsets[:-1]
        strengths = np.sqrt(self.squared_links() / np.minimum.outer(self.widths, self.widths))
        single = np.outer(self.widths, self.widths) == 1
        return np.where(single, self.correlation[np.ix_(starts, starts)], strengths).clip(-1, 1)
