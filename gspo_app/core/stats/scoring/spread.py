"""How much the test of a pair overstates its evidence if the spread is uneven.

The test takes the spread of the residuals to be the same in all rows. If both are large in the
same few rows, as those of two diseases of old age are, their products vary more than it allows
for. The factor is that of the generalised covariance measure (Shah and Peters 2020).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gspo_app.core.stats.moments.curves import CURVE_TERMS
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.outcome import run_test


def _basis(columns: np.ndarray) -> np.ndarray:
    """[case, column]: orthonormal, and without what only rounding has left."""
    vectors, sizes, _ = np.linalg.svd(columns.T, full_matrices=False)
    return vectors[:, sizes > 1e-6]


class Spread:
    def __init__(self, moments: Moments, columns: np.ndarray, weights: np.ndarray) -> None:
        """`columns` are those of the moments, with a value and a weight for each case."""
        self._moments = moments
        self._shares = weights / weights.sum()
        centred = columns - (columns @ self._shares)[:, None]
        scaled = centred * np.sqrt(self._shares)
        self._columns = scaled / np.linalg.norm(scaled, axis=1, keepdims=True).clip(1e-300)
        self._known: dict[tuple[int, ...], float] = {}

    def _residuals(self, v: int, curve_terms: int, held: np.ndarray) -> np.ndarray:
        columns = self._moments.columns([v])[: self._moments.heads[v] + curve_terms]
        own = self._columns[columns]
        return _basis(own - own @ held @ held.T)

    def _of_view(self, of_x: np.ndarray, of_y: np.ndarray) -> tuple[float, float]:
        """The largest canonical correlation, and the factor for its two variates."""
        if not (of_x.size and of_y.size):  # what is held fixed leaves nothing to test
            return 0.0, math.inf
        left, correlations, right = np.linalg.svd(of_x.T @ of_y)
        products = (of_x @ left[:, 0]) * (of_y @ right[0])
        return float(correlations[0]), float((products**2 / self._shares.clip(1e-300)).sum())

    def inflation(self, x: int, y: int, given: Sequence[int]) -> float:
        """What the statistic should be divided by. It is never less than 1."""
        key = x, y, *given
        if key not in self._known:
            held = _basis(self._columns[self._moments.columns(given)])
            views = [(0, 0)]
            if run_test(self._moments, x, y, given).curve_gain > 0:
                views = [(CURVE_TERMS, 0), (0, CURVE_TERMS)]
            _, factor = max(
                self._of_view(self._residuals(x, of_x, held), self._residuals(y, of_y, held))
                for of_x, of_y in views
            )
            self._known[key] = max(factor, 1.0)
        return self._known[key]
