"""A quick test of whether two columns go together, for checks and not for the search."""

from __future__ import annotations

import numpy as np

_ROWS = 50_000


def dependence_p(a: np.ndarray, b: np.ndarray, a_levels: bool, b_levels: bool) -> float:
    """Pearson's test for two columns of levels, Kruskal and Wallis's for one, else Spearman's."""
    from scipy.special import chdtrc

    values = np.array([a, b])[:, :: 1 + len(a) // _ROWS]
    values = values[:, ~np.isnan(values).any(axis=0)]
    if b_levels and not a_levels:
        return dependence_p(values[1], values[0], True, False)
    first, second = (np.unique(row, return_inverse=True)[1] for row in values)
    if not first.any() or not second.any():
        return 1.0
    rows = len(first)
    sizes = (np.bincount(first), np.bincount(second))
    if b_levels:
        cells, counts = np.unique(first * len(sizes[1]) + second, return_counts=True)
        expected = sizes[0][cells // len(sizes[1])] * sizes[1][cells % len(sizes[1])] / rows
        freedom = (len(sizes[0]) - 1) * (len(sizes[1]) - 1)
        return float(chdtrc(freedom, max(0.0, (counts**2 / expected).sum() - rows)))
    x, y = ((np.cumsum(n) - n / 2)[codes] for n, codes in zip(sizes, (first, second), strict=True))
    x, y = ((ranks - ranks.mean()) / ranks.std() for ranks in (x, y))
    if a_levels:
        return float(chdtrc(len(sizes[0]) - 1, (np.bincount(first, y) ** 2 / sizes[0]).sum()))
    return float(chdtrc(1, (x @ y) ** 2 / rows))
