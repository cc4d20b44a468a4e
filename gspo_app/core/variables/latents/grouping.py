"""Which columns of a correlation matrix measure one thing.

A factor analysis sorts the columns roughly. It cuts long scales in pieces and joins constructs that
are close, so one test, `are_distinct`, then decides which groups are split and which are merged.
A group is a list of positions in the matrix.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from gspo_app.core import lu
from gspo_app.core.variables.latents.factors import (
    assess_factor,
    discrepancy,
    factor_loadings,
    implied_by,
    one_factor,
    promax,
)

Group = list[int]

FEWEST_ITEMS = 3
# From which correlation two factors may be one: under one stem of names, by the data alone, and
# under two stems.
ALIKE_WITHIN = 0.45
ALIKE = 0.6
ALIKE_ACROSS = 0.9

_ROUGH_STEPS = 40  # of a factor analysis that only sorts
_LEAST_LOADING = 0.22  # of a member
_USUAL_LOADING = 0.4  # that the median member reaches
YES_OR_NO = 0.75  # such answers correlate less, and need only this share of the usual loadings
_CLEAN_RMSEA = 0.035  # two factors that fit this well are two, however close they are
_CLEAR_GAIN = 10.0  # in chi-square, and as much again for every five columns that were sorted
_SECOND_DIMENSION = 1.2  # the least second eigenvalue that shows a second factor
_DOMINANT = 4.0  # the usual ratio of the first two eigenvalues if there is only one factor
_FAR_WORSE = 5.0  # times the chi-square

# For columns that share no response scale:
_WEAKEST_MEASURE = 0.35  # a loading
_STRONGEST_MEASURE = 0.93  # a stronger one would be the cause itself
_MOST_MISFIT = 0.07  # the root mean square of the correlations that the factor misses
_MOST_STRAY = 0.25  # the largest such correlation with another column


@dataclass(frozen=True, eq=False)
class Correlations:
    matrix: np.ndarray
    rows: float
    _links: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)

    def among(self, group: Group) -> np.ndarray:
        return self.matrix[np.ix_(group, group)]

    def loadings(self, group: Group) -> np.ndarray:
        return self.with_factor(group)[group]

    def with_factor(self, group: Group) -> np.ndarray:
        """The correlation of every column with the group's factor."""
        if (key := tuple(group)) not in self._links:
            loadings = one_factor(self.among(group), _ROUGH_STEPS)
            links = self.matrix[:, group] @ loadings / max(loadings @ loadings, 1e-9)
            links[group] = loadings
            self._links[key] = links
        return self._links[key]

    def between(self, first: Group, second: Group) -> float:
        """The correlation of two groups' factors."""
        loadings = self.loadings(second)
        return float(self.with_factor(first)[second] @ loadings / max(loadings @ loadings, 1e-9))


def _factor_count(matrix: np.ndarray, rows: float) -> int:
    """Horn's parallel analysis: the eigenvalues that exceed those of independent columns."""
    size = len(matrix)
    rng = np.random.default_rng(0)
    drawn = int(min(rows, 20 * size + 200))
    noise = [np.linalg.eigvalsh(np.corrcoef(rng.standard_normal((size, drawn)))) for _ in range(5)]
    by_chance = 1 + (np.mean(noise, axis=0) - 1) * math.sqrt(drawn / rows)
    is_larger = np.linalg.eigvalsh(matrix) > by_chance
    return int(np.cumprod(is_larger[::-1]).sum())


def sorted_by_factors(data: Correlations, columns: Group, factors: int) -> list[Group]:
    """Each column goes to the factor on which it loads most."""
    loadings = np.abs(promax(factor_loadings(data.among(columns), factors, _ROUGH_STEPS)))
    nearest = np.where(loadings.max(axis=1) >= _LEAST_LOADING, loadings.argmax(axis=1), -1)
    groups = [
        [v for v, factor in zip(columns, nearest, strict=True) if factor == k]
        for k in range(factors)
    ]
    return [group for group in groups if len(group) > 1]


def _fit_cleanly(data: Correlations, first: Group, second: Group) -> bool:
    """Do two factors fit nearly exactly, and clearly better than one?"""
    both = [*first, *second]
    matrix = data.among(both)
    size = len(both)
    between = np.clip(data.between(first, second), -0.99, 0.99)
    loadings = np.zeros((size, 2))
    loadings[: len(first), 0] = data.loadings(first)
    loadings[len(first) :] = np.outer(data.loadings(second), [between, math.sqrt(1 - between**2)])
    chi_square = data.rows * discrepancy(matrix, implied_by(loadings))
    single = assess_factor(matrix, data.loadings(both), data.rows)
    freedom = single.freedom - 1
    allowed = freedom * (1 + data.rows * _CLEAN_RMSEA**2) + 2 * math.sqrt(2 * freedom)
    return chi_square < allowed and single.chi_square - chi_square > _CLEAR_GAIN * (1 + size / 5)


def are_distinct(data: Correlations, first: Group, second: Group, alike: float) -> bool:
    """Factors that correlate by `alike` or more are one, unless the data clearly shows two."""
    if abs(data.between(first, second)) < alike:
        return True
    *_, runner_up, largest = np.linalg.eigvalsh(data.among([*first, *second]))
    if alike >= ALIKE and runner_up > max(_SECOND_DIMENSION, largest / _DOMINANT):
        return True
    return min(len(first), len(second)) >= FEWEST_ITEMS and _fit_cleanly(data, first, second)


def _split(data: Correlations, group: Group, alike: float) -> list[Group]:
    if len(group) < 2 * FEWEST_ITEMS:
        return [group]
    for factors in range(2, min(len(group) // FEWEST_ITEMS, 4) + 1):
        parts = sorted_by_factors(data, group, factors)
        if len(parts) < 2 or min(map(len, parts)) < FEWEST_ITEMS:
            continue
        if all(are_distinct(data, *pair, alike) for pair in itertools.combinations(parts, 2)):
            return [piece for part in parts for piece in _split(data, part, alike)]
    return [group]


def merged(data: Correlations, groups: list[Group], alike: float) -> list[Group]:
    """The closest two that are not distinct become one, for as long as there are such."""
    groups = list(groups)
    while len(groups) > 1:
        pairs = [
            (abs(data.between(groups[i], groups[j])), i, j)
            for i, j in itertools.combinations(range(len(groups)), 2)
        ]
        close = [(i, j) for link, i, j in sorted(pairs, reverse=True) if link >= alike]
        same = ((i, j) for i, j in close if not are_distinct(data, groups[i], groups[j], alike))
        if (pair := next(same, None)) is None:
            break
        second = groups.pop(pair[1])
        groups[pair[0]] = sorted([*groups[pair[0]], *second])
    return groups


def _completed(data: Correlations, columns: Group, groups: list[Group]) -> list[Group]:
    """Weak members go, and each column without a group joins the factor that it is nearest to."""
    least_loading = max(_LEAST_LOADING, 3 / math.sqrt(data.rows))
    groups = [group for group in groups if len(group) >= FEWEST_ITEMS]
    links = np.abs([data.with_factor(group) for group in groups])
    groups = [[v for v in group if links[k, v] >= least_loading] for k, group in enumerate(groups)]
    for v in set(columns).difference(*groups) if groups else ():
        if links[:, v].max() >= least_loading:
            groups[links[:, v].argmax()].append(v)
    return [sorted(group) for group in groups if len(group) >= FEWEST_ITEMS]


def find_groups(data: Correlations, columns: Group, alike: float, share: float) -> list[Group]:
    """The members must reach that `share` of the usual loadings."""
    if len(columns) < FEWEST_ITEMS:
        return []
    factors = min(_factor_count(data.among(columns), data.rows), len(columns) // 2)
    if not factors:
        return []
    groups = sorted_by_factors(data, columns, factors)
    large_groups = sum(len(group) >= FEWEST_ITEMS for group in groups)
    if 0 < large_groups < factors:
        # A spare factor distorts the others.
        groups = sorted_by_factors(data, columns, large_groups)
    groups = [part for group in groups for part in _split(data, group, alike)]
    groups = _completed(data, columns, merged(data, groups, alike))
    return [
        group for group in groups if np.median(abs(data.loadings(group))) >= share * _USUAL_LOADING
    ]


def beats_direct_links(data: Correlations, group: Group, are_ratings: bool) -> bool:
    """Does one factor fit clearly better than the best tree, which has about as many parameters?

    Ratings often come in nearly synonymous pairs, which favours the tree. For them it is enough
    that the tree fails, unless the factor fails far worse.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree

    matrix = data.among(group)
    costs = np.log1p(-(np.triu(matrix, 1) ** 2))
    tree_chi_square = data.rows * (minimum_spanning_tree(costs).sum() - lu.log_determinant(matrix))
    factor_chi_square = data.rows * discrepancy(matrix, implied_by(data.loadings(group)[:, None]))
    if are_ratings and factor_chi_square < _FAR_WORSE * tree_chi_square:
        tree_freedom = math.comb(len(group) - 1, 2)
        factor_chi_square = min(factor_chi_square, tree_freedom)
    return bool(tree_chi_square - factor_chi_square > _CLEAR_GAIN)


def measuring_core(data: Correlations, group: Group, share: float) -> Group:
    """The members that behave as measures do, for columns that nothing else marks as such.

    A measure goes with any other column only as far as its factor does. Empty if none are left.
    """
    group = list(group)
    while len(group) >= FEWEST_ITEMS:
        links = data.with_factor(group)
        loadings = np.abs(links[group])
        if loadings.min() < share * _WEAKEST_MEASURE:
            group.pop(int(loadings.argmin()))
            continue
        residuals = data.matrix[group] - np.outer(links[group], links)
        residuals[range(len(group)), group] = 0.0
        misfit = math.sqrt(max((residuals**2).mean() - 1 / data.rows, 0))
        largest_residual = np.abs(residuals).max() - 1 / math.sqrt(data.rows)
        is_mediated = misfit < _MOST_MISFIT and largest_residual < _MOST_STRAY
        return group if is_mediated and np.abs(links).max() < _STRONGEST_MEASURE else []
    return []
