"""All that the search needs of the data: one correlation matrix and a sample size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu

TOLERANCE = 1e-8  # of variance, on the scale of correlations
_CURVE_MARKUP = 2.2  # the price of a curved pair's edge, relative to that of a straight one
_CURVE_ROWS = 5000  # past so many rows the markup grows, or what the curves miss would show
_CURVE_SHOWS = 3  # a chi-square, in units of ln n


def is_singular(correlation: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(correlation - TOLERANCE * np.eye(len(correlation)))
    except np.linalg.LinAlgError:
        return True
    return False


class Encoded(NamedTuple):
    """The columns from which moments were estimated."""

    columns: np.ndarray  # [column, case]
    doubt: np.ndarray | None  # as in `Filled`; without it, the columns are not yet standardised
    means: np.ndarray | None = None  # of each condition, if there are any


@dataclass(frozen=True, eq=False)
class Moments:
    """A variable is a block of columns: one for a number, k − 1 for a category of k levels.

    A curved number's own column, its *head*, is followed by columns that bend it.
    The columns within a block are uncorrelated. `rows` is infinite for an exact covariance.
    """

    correlation: np.ndarray
    widths: np.ndarray
    rows: float
    bends: np.ndarray | None = None  # for each variable, how many of its columns bend it
    shared: np.ndarray | None = None  # with gaps: the rows that each pair has in common
    trust: np.ndarray | None = None  # the share of each pair's link that is not owed to few rows
    levels: np.ndarray | None = None  # [variable, row], for `strata`
    # [condition, column]: its mean less the reference's, over √rows standard errors
    shifts: np.ndarray | None = None
    encoded: Encoded | None = None  # only as they come from `estimate_moments`
    given_pairs: np.ndarray | None = None  # the curved ones, if the whole sample has chosen them

    @classmethod
    def from_covariance(
        cls,
        covariance: np.ndarray,
        rows: float,
        widths: Sequence[int] | np.ndarray | None = None,
        bends: np.ndarray | None = None,
        shifts: np.ndarray | None = None,
    ) -> Moments:
        blocks = np.ones(len(covariance), np.int64) if widths is None else np.asarray(widths)
        scale = 1 / np.sqrt(np.diag(covariance))
        matrix = covariance * scale * scale[:, None]
        starts = np.cumsum(blocks) - blocks
        scaled_shifts = np.empty((len(scale), 0)) if shifts is None else (shifts * scale).T
        for width in set(blocks.tolist()) - {1}:  # all blocks of one width at once
            columns = starts[blocks == width, None] + np.arange(width)
            within_block = matrix[columns[:, :, None], columns[:, None]] + 1e-12 * np.eye(width)
            # This leaves the first column as it is.
            whiten = lu.inverse(np.linalg.cholesky(within_block))
            scaled_shifts[columns] = whiten @ scaled_shifts[columns]
            for _ in ("rows", "columns"):
                matrix[columns] = whiten @ matrix[columns]
                matrix = matrix.T
        matrix = np.ascontiguousarray((matrix + matrix.T) / 2)
        if np.isfinite(rows):
            matrix = matrix.round(13)  # sums taken in another order then give the same matrix
        np.fill_diagonal(matrix, 1.0)
        shifts = None if shifts is None else scaled_shifts.T.round(13)
        return cls(matrix, blocks.astype(np.int64), float(rows), bends, shifts=shifts)

    @property
    def size(self) -> int:
        return len(self.widths)

    @cached_property
    def offsets(self) -> np.ndarray:
        offsets = np.zeros(self.size + 1, dtype=np.int64)
        self.widths.cumsum(out=offsets[1:])
        return offsets

    @cached_property
    def owners(self) -> np.ndarray:
        """The variable that each column belongs to."""
        return np.repeat(np.arange(self.size), self.widths)

    @property
    def is_plain(self) -> bool:
        """Is every variable a single column?"""
        return len(self.correlation) == self.size

    @property
    def is_flexible(self) -> bool:
        return self.bends is not None

    @property
    def is_mostly_levels(self) -> bool:
        if self.levels is None:
            return False
        return 2 * int((self.levels.max(axis=1) >= 0).sum()) > self.size

    @cached_property
    def heads(self) -> np.ndarray:
        """The width of each variable without the columns that bend it."""
        return self.widths if self.bends is None else self.widths - self.bends

    def _is_leading(self, bends: int) -> np.ndarray:
        ends = self.offsets[:-1] + self.heads + bends
        return np.arange(len(self.owners)) < ends[self.owners]

    def leading_columns(self, bends: int) -> np.ndarray:
        """Of each variable, the head and at most so many more."""
        return np.flatnonzero(self._is_leading(bends))

    @cached_property
    def is_head(self) -> np.ndarray:
        """For each column, whether it is other than a term of a curve."""
        return self._is_leading(0)

    def with_bends(self, most: int) -> Moments:
        if self.bends is None or 0 < most >= self.bends.max():
            return self
        columns = self.leading_columns(most)
        bends = np.minimum(self.bends, most)
        matrix = self.correlation[np.ix_(columns, columns)]
        shifts = None if self.shifts is None else self.shifts[:, columns]
        whole = replace(self, correlation=matrix, widths=self.heads + bends, shifts=shifts)
        return replace(whole, bends=bends if most else None, encoded=None)

    def with_fewer_bends(self, most: int) -> Moments:
        """The pairs that count as curved stay the same."""
        if not self.is_flexible:
            return self
        return replace(self.with_bends(most), given_pairs=self.curved_pairs)

    @cached_property
    def straight(self) -> Moments:
        """The moments of the heads alone."""
        return self.with_bends(0)

    @cached_property
    def curved(self) -> np.ndarray:
        """For each variable, whether it has a curve."""
        return self.widths > self.heads

    @property
    def is_mostly_curved(self) -> bool:
        return bool(2 * np.count_nonzero(self.curved) >= self.size)

    @cached_property
    def curved_pairs(self) -> np.ndarray:
        """The pairs in which both variables are curved, or the curve of one predicts the other.

        The curve may predict the other variable itself, or its residual given all variables. All
        other pairs are searched as in the linear model, unless half of the variables are curved.
        """
        if not self.is_flexible:
            return np.zeros((self.size, self.size), dtype=bool)
        if self.given_pairs is not None:
            return self.given_pairs
        if self.is_mostly_curved or not self.curved.any():
            return np.full((self.size, self.size), self.is_mostly_curved)
        heads = self.is_head
        terms = ~self.is_head
        links = self.correlation[np.ix_(terms, heads)]
        precision = lu.inverse(self.straight.correlation + 1e-6 * np.eye(links.shape[1]))
        squares = np.zeros_like(self.correlation)
        with_residuals = (links @ precision) ** 2 / np.diag(precision)
        squares[np.ix_(terms, heads)] = np.maximum(links**2, with_residuals)
        by_chance = np.outer(self.widths - self.heads, self.heads)
        threshold = by_chance + _CURVE_SHOWS * math.log(self.rows)
        is_significant = self.rows * self._by_variables(squares) > threshold
        return np.outer(self.curved, self.curved) | is_significant | is_significant.T

    @cached_property
    def markups(self) -> np.ndarray:
        """What the price of each pair's edge is multiplied by, for curves, gaps and far rows.

        Curves only come near the truth, so their edges have to show more. The matrix is empty if
        there is nothing to mark up.
        """
        if self.shared is None and self.trust is None and not self.is_flexible:
            return np.empty((0, 0))
        of_curves = _CURVE_MARKUP * math.sqrt(max(1.0, self.rows / _CURVE_ROWS))
        markups = np.where(self.curved_pairs, of_curves, 1.0)
        if self.shared is not None:
            markups *= (self.rows - 3) / np.maximum(self.shared - 3, 0.1)
        if self.trust is not None:
            markups /= self.trust
        return markups

    def columns(self, variables: Sequence[int] | np.ndarray) -> np.ndarray:
        if self.is_plain:
            return np.asarray(variables, dtype=np.intp)
        offsets = self.offsets.tolist()
        spans = [range(offsets[v], offsets[v + 1]) for v in np.asarray(variables).tolist()]
        return np.array([column for span in spans for column in span], dtype=np.intp)

    def select(self, variables: Sequence[int] | np.ndarray) -> Moments:
        columns = self.columns(variables)
        matrix = self.correlation.take(columns, axis=0).take(columns, axis=1)
        keep = np.asarray(variables, dtype=np.intp)
        bends = None if self.bends is None else self.bends[keep]
        shared, trust, pairs = (
            None if pairwise is None else pairwise.take(keep, axis=0).take(keep, axis=1)
            for pairwise in (self.shared, self.trust, self.given_pairs)
        )
        levels = None if self.levels is None else self.levels[keep]
        shifts = None if self.shifts is None else self.shifts[:, columns]
        widths = self.widths[keep]
        return Moments(matrix, widths, self.rows, bends, shared, trust, levels, shifts, None, pairs)

    def squared_links(self) -> np.ndarray:
        """For each pair of variables, the sum of their squared canonical correlations."""
        return self._by_variables(self.correlation**2)

    def _by_variables(self, squares: np.ndarray) -> np.ndarray:
        if self.is_plain:
            return squares
        starts = self.offsets[:-1]
        return np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)

    def pairwise_correlations(self) -> np.ndarray:
        """One for each pair of variables. With a block it is a strength from 0 to 1, unsigned."""
        if self.is_flexible:
            return self.straight.pairwise_correlations()
        starts = self.offsets[:-1]
        strengths = np.sqrt(self.squared_links() / np.minimum.outer(self.widths, self.widths))
        single = np.outer(self.widths, self.widths) == 1
        return np.where(single, self.correlation[np.ix_(starts, starts)], strengths).clip(-1, 1)
