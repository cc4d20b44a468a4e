"""The moments of random halves of a sample, made quickly from columns that are worked out once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gspo_app.core import lu
from gspo_app.core.hidden.modelled import TERMS, Modelled
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.sample.selection import Sample
from gspo_app.core.search.nodes import shaped_with_nodes
from gspo_app.core.stats.moments.arranged import case_covariance
from gspo_app.core.stats.moments.conditions import condition_say, condition_shifts
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.moments.reliability import NoisyScores
from gspo_app.core.stats.scoring.linalg import whiten

_EVEN_BY_CHANCE = 100  # fewer rows are split at their median random number, so no half is tiny
_MOST_ROWS = 100_000  # that are drawn for a covariance matrix


@dataclass(frozen=True, eq=False)
class Halves:
    # A half inherits its trust, gaps, levels and curved pairs from this. If there are `columns`,
    # its `correlation` holds only the covariance that filling gaps by expected values leaves out.
    whole: Moments
    columns: np.ndarray | None  # [row, column], with expected values in the gaps
    places: np.ndarray | None = None  # of those rows among all, used or not
    arrangement: Arrangement | None = None  # then a half takes whole subjects or blocks of time
    means: np.ndarray | None = None  # of each condition, if there are any
    influence: np.ndarray | float = 1.0  # each case's weight in the covariance within conditions
    scores: NoisyScores | None = None  # each half estimates their reliabilities anew

    @classmethod
    def of(cls, sample: Sample, whole: Moments) -> Halves:
        """`sample` is shaped like `whole`. From a covariance matrix, normal rows are drawn."""
        if sample.moments.encoded is None:
            return cls(whole, None)
        matrix, unexplained, means = sample.moments.encoded
        kept = sample.moments.leading_columns(TERMS)
        shape = sample.moments.with_bends(TERMS)
        if unexplained is None:
            matrix = standardised(matrix[kept])
            unexplained = np.zeros((len(kept), len(kept)))
        else:
            matrix = matrix[kept]
            unexplained = unexplained[np.ix_(kept, kept)]
        if whole.is_flexible or sample.discrete.any():
            unexplained += 1e-4 * np.eye(len(kept))
        unexplained += 1e-10 * np.eye(len(kept))  # a rare level may be absent from a half
        pairs = whole.curved_pairs if whole.is_flexible else None
        whole = replace(
            whole,
            widths=shape.widths,
            bends=shape.bends,
            correlation=unexplained,
            given_pairs=pairs,
        )
        rows = sample.arrangement
        influence: np.ndarray | float = 1.0
        if rows and means is not None:
            means = means[:, kept]
            influence = condition_say(matrix[whole.offsets[:-1]], rows)
        columns = np.ascontiguousarray(matrix.T)
        return cls(whole, columns, sample.rows, rows, means, influence, sample.noisy_scores)

    def straight(self) -> Halves:
        """The same halves as the linear model sees them, without curves or strata."""
        assert self.columns is not None  # a covariance matrix has neither
        whole = replace(self.whole.straight, levels=None)
        columns = self.columns.compress(self.whole.is_head, axis=1)
        means = None if self.means is None else self.means[:, self.whole.is_head]
        return replace(self, whole=whole, columns=columns, means=means)

    @cached_property
    def _whitening(self) -> np.ndarray:
        """The matrix that turns the centred `columns` into those that the moments describe."""
        assert self.columns is not None
        whole = self.whole
        weights = self.influence * (self.arrangement.case_weights if self.arrangement else 1.0)
        weights = np.broadcast_to(weights, len(self.columns))
        covariance = (self.columns.T * weights) @ self.columns / weights.sum() + whole.correlation
        within_blocks = covariance * (whole.owners[:, None] == whole.owners)
        return lu.inverse(np.linalg.cholesky(within_blocks)).T

    @cached_property
    def white_columns(self) -> np.ndarray:
        """[row, column], as the moments of the whole sample describe them."""
        assert self.columns is not None
        return (self.columns - self.columns.mean(axis=0)) @ self._whitening

    def with_hidden(self, modelled: Modelled | None) -> Halves:
        """Each cause is a further column that has only gaps."""
        if modelled is None:
            return self
        count = len(modelled.slopes)
        weights = modelled.slopes.T
        if self.columns is not None:
            weights = self._whitening @ weights
        mapping = np.hstack([np.eye(len(weights)), weights])
        unexplained = mapping.T @ self.whole.correlation @ mapping
        unexplained[-count:, -count:] += modelled.doubt
        whole = replace(shaped_with_nodes(self.whole, count), correlation=unexplained)
        if self.columns is None:
            return replace(self, whole=whole)
        return replace(self, whole=whole, columns=np.hstack([self.columns, self.columns @ weights]))

    def _weights(self, rng: np.random.Generator, is_second: bool) -> np.ndarray:
        """Each row's weight in one half. Dropping a row does not change the others' halves."""
        rows = self.arrangement
        places = self.places
        assert places is not None
        if rows and (rows.is_tally or not rows.are_apart):
            return rows.half(rng, is_second)
        draws = rng.random(places.max() + 1)[places]
        chosen = (draws < (0.5 if len(draws) >= _EVEN_BY_CHANCE else np.median(draws))) ^ is_second
        return chosen * (rows.case_weights if rows else 1.0)

    @cached_property
    def _totals(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.columns is not None
        return self.columns.sum(axis=0), self.columns.T @ self.columns

    def _of_matrix(self, rng: np.random.Generator) -> Moments:
        whole = self.whole
        eigenvalues, eigenvectors = np.linalg.eigh(whole.correlation)
        rows = rng.standard_normal((min(int(whole.rows), _MOST_ROWS), len(eigenvalues)))
        covariance = np.cov(
            eigenvectors * np.sqrt(np.maximum(eigenvalues, 1e-12)) @ eigenvectors.T @ rows.T
        )
        return Moments.from_covariance(covariance, whole.rows)

    def _of_cases(self, weights: np.ndarray, cases: Arrangement) -> Moments:
        assert self.columns is not None
        whole = self.whole
        columns = self.columns.T
        shifts = None
        covariance = case_covariance(columns, whole.correlation, cases, weights * self.influence)
        if self.means is not None:
            observed = self.means.shape[1]  # no condition shifts a hidden cause
            shifts = condition_shifts(
                self.means, cases, columns[:observed], weights, whole.rows / 2
            )
            shifts = np.pad(shifts, ((0, 0), (0, len(columns) - observed)))
        return Moments.from_covariance(covariance, whole.rows, whole.widths, whole.bends, shifts)

    def _of_rows(self, is_first: np.ndarray) -> Iterator[Moments]:
        """The sums of the second half are what the first leaves of the totals."""
        assert self.columns is not None
        whole = self.whole
        rows = self.columns.take(np.flatnonzero(is_first), axis=0)
        first = np.ones(len(rows)) @ rows, rows.T @ rows
        second = self._totals[0] - first[0], self._totals[1] - first[1]
        counts = len(rows), len(self.columns) - len(rows)
        for (sums, products), count in zip((first, second), counts, strict=True):
            matrix = (products - sums[:, None] * (sums / count)) / count + whole.correlation
            whiten(matrix, whole.offsets)
            yield Moments(matrix.round(13), whole.widths, whole.rows, whole.bends)

    def _like_the_whole(self, half: Moments, weights: np.ndarray) -> Moments:
        whole = self.whole
        levels = self.whole.levels
        if levels is not None:
            levels = levels.take(np.flatnonzero(weights) % levels.shape[1], axis=1)
        if self.scores is not None:
            half = self.scores.correction(half, weights).corrected()
        return replace(
            half,
            shared=whole.shared,
            trust=whole.trust,
            levels=levels,
            given_pairs=whole.given_pairs,
        )

    def draw(self, seed: int, split: int) -> list[Moments]:
        """Two complementary halves.

        A half is tested with the whole sample's size, or it would lose the weak edges.
        """
        if self.columns is None:
            return [self._of_matrix(np.random.default_rng([seed, 2 * split + k])) for k in (0, 1)]
        first = self._weights(np.random.default_rng([seed, split]), False)
        if cases := self.arrangement:
            weights = first, self._weights(np.random.default_rng([seed, split]), True)
            halves = [self._of_cases(half_weights, cases) for half_weights in weights]
        else:
            weights = (first, 1 - first)
            halves = list(self._of_rows(first))
        return list(map(self._like_the_whole, halves, weights))
