"""How the rows of a sample hang together, and what follows for its columns and its size."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gspo_app.core.rows.times import follows

_FEWEST_SUBJECTS = 10  # that can be drawn whole; fewer are cut into rows, or blocks of time
_MEMORY = 12  # steps, over which rows are checked for resemblance


@dataclass(frozen=True, eq=False)
class Arrangement:
    """One entry for each row, in the order of subject and time. A variable is a row of `values`.

    A *case* is a row together with its `lags` earlier rows.
    """

    subjects: np.ndarray  # all 0 if there are none
    steps: np.ndarray | None = None  # None if the rows have no order
    weights: np.ndarray | None = None
    are_counts: bool = False
    lags: int = 0
    trends: np.ndarray | None = None  # [term, row]: what is to be taken out of every column
    periods: tuple[float, ...] = ()  # of the seasons among those, in steps
    conditions: tuple[str, ...] = ()  # if the subjects are conditions; the first is the reference

    def take(self, rows: np.ndarray) -> Arrangement:
        steps, weights = (None if a is None else a[rows] for a in (self.steps, self.weights))
        trends = None if self.trends is None else self.trends[:, rows]
        return replace(
            self, subjects=self.subjects[rows], steps=steps, weights=weights, trends=trends
        )

    @cached_property
    def at_once(self) -> Arrangement:
        return replace(self, lags=0) if self.lags else self

    @cached_property
    def stretches(self) -> np.ndarray:
        """For each row, the number of its unbroken run of steps."""
        steps = np.arange(len(self.subjects)) if self.steps is None else self.steps
        return np.concatenate([[0], np.cumsum(~follows(steps, self.subjects))])

    @cached_property
    def cases(self) -> np.ndarray:
        """The latest row of each."""
        rows = np.arange(self.lags, len(self.subjects))
        return rows[self.stretches[rows] == self.stretches[rows - self.lags]]

    @cached_property
    def groups(self) -> np.ndarray:
        """The subject of each case, from 0 and without a hole."""
        return np.unique(self.subjects[self.cases], return_inverse=True)[1]

    @cached_property
    def group_sizes(self) -> np.ndarray:
        return np.bincount(self.groups)

    @property
    def is_panel(self) -> bool:
        return len(self.group_sizes) > 1

    @property
    def has_many_subjects(self) -> bool:
        return not self.conditions and int((self.group_sizes > 1).sum()) >= _FEWEST_SUBJECTS

    @property
    def is_tally(self) -> bool:
        """Is each row a number of independent cases?"""
        return self.are_counts and not self.is_panel and self.steps is None

    @property
    def are_apart(self) -> bool:
        """Can the cases be drawn one by one?"""
        return bool(self.conditions) or (self.steps is None and not self.has_many_subjects)

    @cached_property
    def case_weights(self) -> np.ndarray:
        """Their mean is 1."""
        weights = np.ones(len(self.cases)) if self.weights is None else self.weights[self.cases]
        return weights / weights.mean()

    @cached_property
    def size(self) -> float:
        """The effective sample size, if the cases are independent apart from their subjects."""
        terms = 0 if self.trends is None else len(self.trends)
        if self.weights is not None and self.are_counts:
            return float(self.weights[self.cases].sum()) - len(self.group_sizes) + 1 - terms
        freedom = len(self.cases) - len(self.group_sizes) + 1 - terms
        return freedom / float(np.mean(self.case_weights**2))  # Kish's effective size

    def lagged(self, values: np.ndarray) -> np.ndarray:
        """[variable now, then a step ago, and so on; case]."""
        if not self.lags:
            return values
        return np.vstack([values[:, self.cases - lag] for lag in range(self.lags + 1)])

    def _centred(self, values: np.ndarray) -> np.ndarray:
        """Each subject's cases about their own mean."""
        starts = np.cumsum(self.group_sizes) - self.group_sizes
        weights = ~np.isnan(values) * self.case_weights
        sums = np.add.reduceat(np.nan_to_num(values) * weights, starts, axis=1)
        means = sums / np.maximum(np.add.reduceat(weights, starts, axis=1), 1e-300)
        return values - means[:, self.groups]

    def detrended(self, values: np.ndarray) -> np.ndarray:
        if self.trends is None:
            return values
        rows = self.at_once
        root = np.sqrt(self.at_once.case_weights)
        result = values.copy()
        gaps = np.isnan(values)
        complete = np.flatnonzero(~gaps.any(axis=1))
        # Complete variables are fitted together, and each one with gaps by itself.
        batches = list(np.flatnonzero(gaps.any(axis=1))[:, None])
        if len(complete):
            batches.insert(0, complete)
        for batch in batches:
            trends = np.where(gaps[batch[0]], np.nan, self.trends)
            terms = np.nan_to_num(rows._centred(trends)) * root
            targets = np.nan_to_num(rows._centred(values[batch])) * root
            slopes = targets @ terms.T @ np.linalg.pinv(terms @ terms.T, 1e-10, hermitian=True)
            result[batch] -= slopes @ self.trends
        return result

    def changes(self, values: np.ndarray) -> np.ndarray:
        """The lagged columns, less their trends and the mean of each subject."""
        return self._centred(self.lagged(self.detrended(values)))

    def resemblance(self, first: np.ndarray, second: np.ndarray) -> float:
        """By how much it inflates a correlation's variance that nearby cases are alike.

        This is Bartlett's formula, averaged over the pairs of one column of `first` and another
        of `second`. Both are standardised, and have no gaps.
        """
        stretches = self.stretches[self.cases]
        total = 1.0
        for step in range(1, min(_MEMORY, len(stretches) // 4) + 1):
            same = stretches[step:] == stretches[:-step]
            if not same.any():
                break
            a, b = (np.vecdot(z[:, step:] * same, z[:, :-step]) for z in (first, second))
            mean = (a.sum() * b.sum() - a @ b) / (len(a) * (len(a) - 1))
            total += 2 * mean / (same.sum() * len(stretches))
        return total

    @cached_property
    def units(self) -> np.ndarray:
        """For each case, what it is drawn together with: its subject, or its block of time."""
        if self.has_many_subjects:
            return self.groups
        cases = np.arange(len(self.cases))
        if self.are_apart:
            return cases
        length = min(max(2 * self.lags + 2, math.isqrt(len(cases))), max(1, len(cases) // 8))
        return np.unique(self.groups * len(cases) + cases // length, return_inverse=True)[1]

    def half(self, rng: np.random.Generator, is_second: bool = False) -> np.ndarray:
        """The weight of each case in a random half of the units, or in the other half."""
        if self.weights is not None and self.is_tally:
            first = rng.binomial(self.weights.astype(np.int64), 0.5).astype(np.float64)
            return self.weights - first if is_second else first
        count = self.units[-1] + 1
        order = rng.permutation(count)
        chosen = (count - 1 - order if is_second else order) < max(min(3, count), count // 2)
        return self.case_weights * chosen[self.units]

    def resample(self, rng: np.random.Generator) -> tuple[np.ndarray, Arrangement]:
        """The rows of units drawn with replacement. A block of time brings its past along."""
        if self.weights is not None and self.is_tally:
            counts = rng.multinomial(int(self.weights.sum()), self.weights / self.weights.sum())
            rows = np.flatnonzero(counts)
            return rows, replace(self.take(rows), weights=counts[rows].astype(np.float64))
        count = self.units[-1] + 1
        drawn = np.sort(rng.integers(count, size=count))
        first = self.cases[np.searchsorted(self.units, drawn)] - self.lags
        lengths = self.cases[np.searchsorted(self.units, drawn, "right") - 1] + 1 - first
        draws = np.repeat(np.arange(count), lengths)
        rows = np.arange(len(draws)) + (first - np.cumsum(lengths) + lengths)[draws]
        taken = self.take(rows)
        if self.has_many_subjects:
            return rows, replace(taken, subjects=draws)
        if taken.steps is not None:
            taken = replace(taken, steps=taken.steps + draws * (np.ptp(taken.steps) + 3))
        return rows, taken
