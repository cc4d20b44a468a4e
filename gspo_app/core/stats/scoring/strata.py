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
    margins: Array  # [stratum]: its rows at each level of x, and then of y
    pairs: Array  # [level of x, level of y]: the rows in all strata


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


def _make_strata(levels: np.ndarray) -> Strata:
    counts = levels.max(axis=1, initial=NO_LEVEL).astype(np.int64) + 1
    rows = levels.shape[1]
    most = int(counts.max(initial=0))
    shapes = rows, rows * most, (rows, 2 * most), (most, most)
    return Strata(levels, counts, *(np.empty(shape, dtype=np.int32) for shape in shapes))


_NO_STRATA = _make_strata(np.empty((0, 0), dtype=np.int8))


def make_strata(levels: np.ndarray | None) -> Strata:
    return _NO_STRATA if levels is None else _make_strata(levels)


@helper
def is_among_levels(s: Strata, x: int, y: int, given: Bitset) -> bool:
    if len(s.levels) == 0 or size_of(given) < 2:
        return False
    all_discrete = s.counts[x] > 1 and s.counts[y] > 1
    for z in members(given):
        all_discrete &= s.counts[z] > 0
    return all_discrete


@helper
def _renumber(s: Strata, possible: int) -> int:
    """Leave numbers only to the strata that have rows, and return how many those are."""
    for k in range(possible):
        s.renamed[k] = NO_LEVEL
    occupied = 0
    for row in range(len(s.stratum)):
        k = s.stratum[row]
        if k >= 0:
            if s.renamed[k] < 0:
                s.renamed[k] = occupied
                occupied += 1
            s.stratum[row] = s.renamed[k]
    return occupied


@helper
def _number_strata(s: Strata, x: int, y: int, given: Bitset) -> int:
    """Give each row its stratum, or NO_LEVEL if it has a gap. Return a bound on those numbers."""
    stratum = s.stratum
    of_x = s.levels[x]
    of_y = s.levels[y]
    for row in range(len(stratum)):
        stratum[row] = 0 if min(of_x[row], of_y[row]) >= 0 else NO_LEVEL
    possible = 1
    for z in members(given):
        levels = s.levels[z]
        level_count = s.counts[z]
        for row in range(len(stratum)):
            has_gap = min(stratum[row], levels[row]) < 0
            stratum[row] = NO_LEVEL if has_gap else stratum[row] * level_count + levels[row]
        possible *= level_count
        if possible > len(stratum):
            possible = _renumber(s, possible)
    return possible


@helper
def covariance_within(s: Strata, x: int, y: int, given: Bitset, out: Array) -> tuple[int, int]:
    """The lower triangle for the indicators of x and then y, less their first levels.

    Return the number of rows and of strata.
    """
    possible = _number_strata(s, x, y, given)
    of_x = s.levels[x]
    of_y = s.levels[y]
    levels_x, levels_y = s.counts[x], s.counts[y]
    for k in range(possible):
        for i in range(levels_x + levels_y):
            s.margins[k, i] = 0
    for a in range(levels_x):
        for b in range(levels_y):
            s.pairs[a, b] = 0
    for row in range(len(s.stratum)):
        k = s.stratum[row]
        a = of_x[row]
        b = of_y[row]
        if k >= 0:
            s.margins[k, a] += 1
            s.margins[k, levels_x + b] += 1
            s.pairs[a, b] += 1

    at_y = levels_x - 1
    size = levels_x + levels_y - 2
    for i in range(size):
        for j in range(i + 1):
            out[i, j] = s.pairs[j + 1, i - at_y + 1] if j < at_y <= i else 0.0
    rows = 0
    strata = 0
    for k in range(possible):
        margin = s.margins[k]
        stratum_size = 0
        for a in range(levels_x):
            stratum_size += margin[a]
        if stratum_size == 0:
            continue
        rows += stratum_size
        strata += 1
        for i in range(size):
            count = margin[_place(i, at_y)]
            if count > 0:
                out[i, i] += count
                share = count / stratum_size
                for j in range(i + 1):
                    out[i, j] -= share * margin[_place(j, at_y)]
    for i in range(size):
        for j in range(i + 1):
            out[i, j] /= max(rows, 1)
    return rows, strata


@helper
def _place(indicator: int, at_y: int) -> int:
    """The position of an indicator in a row of `margins`, which also holds the first levels."""
    return indicator + (1 if indicator < at_y else 2)


@kernel
def within(s: Strata, x: int, y: int, given: Bitset, out: Array) -> tuple[int, int]:
    """`covariance_within`, or no rows if the test is not among levels alone."""
    return covariance_within(s, x, y, given, out) if is_among_levels(s, x, y, given) else (0, 0)
