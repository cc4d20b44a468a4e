"""Is x independent of y given a set?

Single columns are tested by Fisher's z. Blocks are tested by the likelihood ratio of the
degenerate Gaussian (Andrews, Ramsey and Cooper 2019), with Bartlett's correction. An oracle
answers from an exact covariance, or from a graph by m-separation.

Kernels get the answer as a *strength*: the statistic over its critical value, so that below 1
means independent. A test without degrees of freedom has infinite strength.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import empty_graph
from gspo_app.core.graphs.bitset import add, assign, drop, has, key_of, members
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.separation import is_separated
from gspo_app.core.jit import Array, helper
from gspo_app.core.stats.linalg import (
    append_columns,
    association,
    factor,
    gather,
    invert_factored,
    list_columns,
)
from gspo_app.core.stats.moments import Moments

EXACT_ZERO = 1e-20  # an exact covariance: squared partial correlations below this are zero


class Tester(NamedTuple):
    """A test with its cache and working memory, for one thread."""

    correlation: Array
    offsets: Array
    rows: float
    critical: Array  # by degrees of freedom
    oracle: Array  # a bit graph, or one without nodes
    keys: Array
    answers: Array
    columns: Array
    matrix: Array
    block: Array


@functools.lru_cache(maxsize=64)
def critical_value(alpha: float) -> float:
    """The chi-square quantile for one degree of freedom."""
    return NormalDist().inv_cdf(max(alpha / 2, 1e-300)) ** 2


def make_tester(source: Moments | DMAG, alpha: float) -> Tester:
    if isinstance(source, DMAG):
        oracle = source.to_bits()
        moments = Moments.from_covariance(np.eye(len(source.marks)), math.inf)
    else:
        oracle, moments = empty_graph(0), source
    widest, columns = int(moments.widths.max()), len(moments.correlation)
    critical = np.full(widest**2 + 1, critical_value(alpha))
    if widest > 1:
        from scipy.special import chdtri

        critical[2:] = chdtri(np.arange(2, len(critical)), alpha)
    slots = 1 << min(18, 4 + 2 * moments.size.bit_length())
    return Tester(
        moments.correlation,
        moments.offsets,
        moments.rows,
        critical,
        oracle,
        np.zeros(slots, dtype=np.int64),
        np.empty(slots),
        np.empty(columns, dtype=np.int64),
        np.empty((columns, columns)),
        np.empty((2 * widest, 2 * widest)),
    )


@helper
def statistic(link: float, rows: float, wide_x: int, wide_y: int, given: int) -> float:
    """The chi-square statistic for an association `link`, given that many columns."""
    if rows - given - wide_x - wide_y - 1 < 1:
        return math.inf
    if wide_x == 1 and wide_y == 1:
        return (rows - given - 3) * math.atanh(math.sqrt(-math.expm1(-link))) ** 2
    return (rows - given - 1 - (wide_x + wide_y + 1) / 2) * link


@helper
def judge(t: Tester, link: float, wide_x: int, wide_y: int, given: int) -> float:
    if t.rows == math.inf:
        return link / EXACT_ZERO
    return statistic(link, t.rows, wide_x, wide_y, given) / t.critical[wide_x * wide_y]


@helper
def strength(t: Tester, x: int, y: int, given: Array, spare: Array) -> float:
    """Test x against y, given a set that holds neither."""
    x, y = min(x, y), max(x, y)
    key = key_of(given, (x << 24) + y)
    slot = key & (len(t.keys) - 1)
    if t.keys[slot] != key:
        t.keys[slot] = key
        if t.oracle.shape[1] > 0:
            t.answers[slot] = 0.0 if is_separated(t.oracle, x, y, given, spare) else 2.0
        else:
            at_x = list_columns(t.offsets, given, t.columns)
            at_y = append_columns(t.offsets, x, t.columns, at_x)
            end = append_columns(t.offsets, y, t.columns, at_y)
            gather(t.correlation, t.columns, end, t.matrix)
            factor(t.matrix, end, at_x)
            link = association(t.matrix, at_x, at_y - at_x, at_y, end - at_y, t.block)
            t.answers[slot] = judge(t, link, at_y - at_x, end - at_y, at_x)
    return t.answers[slot]


@helper
def invert_family(t: Tester, v: int, parents: Array) -> tuple[int, float]:
    """Leave the precision matrix of the parents' columns, then v's, in `t.matrix`.

    Return the number of parent columns and the log determinant of v's residual covariance.
    """
    at_v = list_columns(t.offsets, parents, t.columns)
    end = append_columns(t.offsets, v, t.columns, at_v)
    gather(t.correlation, t.columns, end, t.matrix)
    factor(t.matrix, end, end)
    residual = 0.0
    for i in range(at_v, end):
        residual += 2.0 * math.log(t.matrix[i, i])
    invert_factored(t.matrix, end)
    return at_v, residual


@helper
def find_idle_parent(t: Tester, v: int, parents: Array, kept: Array, spare: Array) -> int:
    """The weakest parent outside `kept` that is independent of v given the others, or −1."""
    key = key_of(parents, -1 - v)
    slot = key & (len(t.keys) - 1)
    if t.keys[slot] == key:
        return int(t.answers[slot])
    weakest, least = -1, 1.0
    if t.oracle.shape[1] > 0:
        others = spare[0, : len(parents)]
        assign(others, parents)
        for u in members(parents):
            drop(others, u)
            if not has(kept, u) and is_separated(t.oracle, u, v, others, spare[1:]):
                weakest = u
            add(others, u)
    else:
        at_v = invert_family(t, v, parents)[0]
        at, wide_v = 0, t.offsets[v + 1] - t.offsets[v]
        for u in members(parents):
            wide = t.offsets[u + 1] - t.offsets[u]
            link = association(t.matrix, at, wide, at_v, wide_v, t.block)
            value = judge(t, link, wide, wide_v, at_v - wide)
            if value < least and not has(kept, u):
                weakest, least = u, value
            at += wide
    t.keys[slot], t.answers[slot] = key, weakest
    return weakest


class Outcome(NamedTuple):
    """One test, for people. With a block, `correlation` is the largest canonical one."""

    correlation: float
    statistic: float
    p_value: float


def run_test(moments: Moments, x: int, y: int, given: Sequence[int] = ()) -> Outcome:
    """The test that the search makes, with its p-value (NaN without degrees of freedom)."""
    from scipy.special import chdtrc

    part = moments.select([x, y, *given])
    wide_x, wide_y = part.widths[:2].tolist()
    both, m = wide_x + wide_y, part.correlation
    rest = m[:both, :both]
    if len(given):
        rest = rest - m[:both, both:] @ np.linalg.lstsq(m[both:, both:], m[both:, :both])[0]
    rest = rest + 1e-12 * np.eye(both)
    cross = rest[:wide_x, wide_x:]
    left = np.linalg.solve(rest[:wide_x, :wide_x], cross)
    right = np.linalg.solve(rest[wide_x:, wide_x:], cross.T)
    squares = np.clip(np.linalg.eigvals(left @ right).real, 0, 1 - 1e-12)
    value = statistic(-np.log1p(-squares).sum(), moments.rows, wide_x, wide_y, len(m) - both)
    sign = -1.0 if both == 2 and cross[0, 0] < 0 else 1.0
    p_value = float(chdtrc(wide_x * wide_y, value)) if math.isfinite(value) else math.nan
    return Outcome(sign * math.sqrt(squares.max()), float(value), p_value)
