"""Holding several categories fixed together.

A correlation matrix can hold each of them fixed, but not their combinations, and what those add
would pass for an edge. So where a test is among levels alone, we compare rows only within one
combination of the given levels, as the Cochran-Mantel-Haenszel test does. The pair itself keeps
its few degrees of freedom, which a chi-square test of every stratum would not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitset import members, size_of
from gspo_app.core.jit import Array, Bitset, helper, kernel

NO_LEVEL = -1  # a gap, or any row of a number
_MOST_ROWS = 50_000


class Strata(NamedTuple):
    """The levels, and working memory for one thread. `levels` is empty if there are too few."""

    levels: Array  # [variable, row]
    counts: Array  # of each variable's levels; 0 for a number
    stratum: Array  # of each row
    renamed: Array
    margins: Array  # [stratum]: its rows, then those at each level of x and of y


def level_codes(values: np.ndarray, discrete: np.ndarray) -> np.ndarray | None:
    """Each level's number, whatever its name. None if no test can be among levels alone."""
    if discrete.sum() < 4:
        return None
    values = values[:, :: 1 + (values.shape[1] - 1) // _MOST_ROWS]
    codes = np.full(values.shape, NO_LEVEL, dtype=np.int8)
    for v in np.flatnonzero(discrete):
        present = ~np.isnan(values[v])
        _, first, level, counts = np.unique(values[v, present], True, True, True)
        order = np.argsort(np.lexsort((first, -counts)))
        codes[v, present] = order[level] if len(order) > 2 else level  # two keep their sign
    return codes


def make_strata(levels: np.ndarray | None) -> Strata:
    levels = np.empty((0, 0), dtype=np.int8) if levels is None else levels
    counts, rows = levels.max(axis=1, initial=NO_LEVEL).astype(np.int64) + 1, levels.shape[1]
    most = int(counts.max(initial=0))
    stratum, renamed = np.empty(rows, dtype=np.int64), np.empty(rows * most, dtype=np.int64)
    return Strata(levels, counts, stratum, renamed, np.empty((rows, 2 * most)))


@helper
def is_among_levels(s: Strata, x: int, y: int, given: Bitset) -> bool:
    if len(s.levels) == 0 or size_of(given) < 2:
        return False
    every = s.counts[x] > 1 and s.counts[y] > 1
    for z in members(given):
        every &= s.counts[z] > 0
    return every


@helper
def _number_strata(s: Strata, x: int, y: int, given: Bitset) -> int:
    """Give each row its stratum, or NO_LEVEL if it has a gap. Return how many there are."""
    for row in range(len(s.stratum)):
        s.stratum[row] = 0 if min(s.levels[x, row], s.levels[y, row]) >= 0 else NO_LEVEL
    found = 1
    for z in members(given):
        levels, wide = s.levels[z], s.counts[z]
        for k in range(found * wide):
            s.renamed[k] = NO_LEVEL
        found = 0
        for row in range(len(s.stratum)):
            if min(s.stratum[row], levels[row]) < 0:
                s.stratum[row] = NO_LEVEL
                continue
            k = s.stratum[row] * wide + levels[row]
            if s.renamed[k] < 0:
                s.renamed[k] = found
                found += 1
            s.stratum[row] = s.renamed[k]
    return found


@helper
def covariance_within(s: Strata, x: int, y: int, given: Bitset, out: Array) -> tuple[int, int]:
    """The lower triangle for the indicators of x and then y, less their first levels.

    Return the number of rows and of strata.
    """
    strata, at_y = _number_strata(s, x, y, given), s.counts[x] - 1
    size, rows = at_y + s.counts[y] - 1, 0
    for i in range(size + 1):
        for k in range(strata):
            s.margins[k, i] = 0.0
        for j in range(i + 1 if i < size else 0):
            out[i, j] = 0.0
    for row in range(len(s.stratum)):
        if s.stratum[row] >= 0:
            a, b, margin = s.levels[x, row], s.levels[y, row], s.margins[s.stratum[row]]
            rows += 1
            margin[0] += 1
            margin[a] += a > 0
            margin[at_y + b] += b > 0
            if a > 0 and b > 0:
                out[at_y + b - 1, a - 1] += 1
    for k in range(strata):
        margin = s.margins[k]
        for i in range(size):
            if margin[i + 1] > 0:
                out[i, i] += margin[i + 1]
                for j in range(i + 1):
                    out[i, j] -= margin[i + 1] * margin[j + 1] / margin[0]
    for i in range(size):
        for j in range(i + 1):
            out[i, j] /= max(rows, 1)
    return rows, strata


@kernel
def within(s: Strata, x: int, y: int, given: Bitset, out: Array) -> tuple[int, int]:
    """`covariance_within`, or no rows if the test is not among levels alone."""
    return covariance_within(s, x, y, given, out) if is_among_levels(s, x, y, given) else (0, 0)
