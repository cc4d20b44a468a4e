"""Least squares with robust errors, whose units are subjects or blocks of time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.rows.arrangement import Arrangement

_FEWEST_BLOCKS = 4
_BLOCK = 4  # times the steps over which the errors stay alike


class Slopes(NamedTuple):
    """A slope that the rows cannot tell from the others is NaN."""

    values: np.ndarray
    covariance: np.ndarray
    freedom: np.ndarray  # of each: one less than the units that it effectively rests on


class Regression:
    """Of outcomes on `own` columns, once those `held` are taken out of both."""

    def __init__(
        self,
        outcomes: np.ndarray,
        own: np.ndarray,
        held: np.ndarray,
        rows: Arrangement,
        units: np.ndarray,
    ) -> None:
        self._rows, self._weights = rows, rows.case_weights
        self._units = np.unique(units, return_inverse=True)[1]
        held = rows.changes(held)
        inverse = np.linalg.pinv((held * self._weights) @ held.T, 1e-10, hermitian=True)

        def rest(columns: np.ndarray) -> np.ndarray:
            columns = rows.changes(columns)
            return columns - (columns * self._weights) @ held.T @ inverse @ held

        self._outcomes, self._own = rest(outcomes), rest(own)
        self._own[(self._own**2).mean(axis=1) < 1e-10 * own.var(axis=1)] = 0.0
        self._count = rows.size if rows.is_tally else len(units)
        self._free = self._count - len(held) - len(own) - len(rows.group_sizes)

    @property
    def has_room(self) -> bool:
        return self._free > 1 and (self._rows.is_tally or self._units.max() > 1)

    def _blocks(self, scores: np.ndarray) -> np.ndarray:
        """The units; blocks of time are joined until they outlast what the errors remember."""
        units, rows = self._units, self._rows
        if rows.has_many_subjects or (rows.steps is None and not rows.is_panel):
            return units
        alike = np.vecdot(scores[:, 1:], scores[:, :-1]) / np.vecdot(scores, scores).clip(1e-300)
        memory = float(np.clip(alike.max(), 0, 0.99))
        count = units.max() + 1
        wanted = max(_FEWEST_BLOCKS, int(len(units) * (1 - memory) / (1 + memory) / _BLOCK))
        return units * min(wanted, count) // count

    def fit(self, outcome: int, width: int) -> Slopes:
        """On the first so many columns. No error is less than it would be under even noise."""
        own, y, weights = self._own[:width], self._outcomes[outcome], self._weights
        gram = (own * weights) @ own.T
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
        pulls = inverse @ own
        slopes = (pulls * weights) @ y
        misses = y - slopes @ own
        if self._rows.is_tally:
            shares = weights * len(y) / self._count
            covariance = (pulls * misses**2 * shares) @ pulls.T
            freedom = np.full(width, self._free)
        else:
            shares = weights**2
            scores = pulls * misses * weights
            blocks = self._blocks(scores)
            sums = np.array([np.bincount(blocks, score) for score in scores])
            loads = np.array([np.bincount(blocks, pull**2 * shares) for pull in pulls])
            loads = loads / loads.sum(axis=1, keepdims=True).clip(1e-300)
            sums = sums / (1 - loads.clip(0, 0.9))  # as if each were left out of the fit
            covariance = sums @ sums.T
            freedom = np.clip(1 / (loads**2).sum(axis=1).clip(1e-300) - 1, 1, self._free)
        even = (pulls**2 @ shares) * (weights @ misses**2 / len(y)) * self._count / self._free
        covariance += np.diag(np.maximum(even - np.diag(covariance), 0))
        return Slopes(
            np.where(np.diag(inverse @ gram) > 0.999, slopes, np.nan), covariance, freedom
        )
