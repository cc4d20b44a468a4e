"""Is x independent of y given a set?

Single columns are tested by Fisher's z. Blocks are tested by the likelihood ratio of the
degenerate Gaussian (Andrews, Ramsey and Cooper 2019), with Bartlett's correction. An oracle
answers from an exact covariance, or from a graph by m-separation.

What is given may act along any curve that it has. The pair is dependent if a
straight line links the two, or a curve of either one links it to the other, so the test is the
same from both sides.

Kernels get the answer as a *strength*: the statistic over its critical value, so that below 1
means independent. A test without degrees of freedom has infinite strength.
"""

from __future__ import annotations

import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import empty_graph
from gspo_app.core.graphs.bitset import add, assign, drop, has, key_of, members
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.separation import is_separated
from gspo_app.core.jit import Array, Bitset, Graph, Scratch, helper
from gspo_app.core.stats.moments.curves import CURVE_TERMS
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.linalg import (
    append_columns,
    association,
    factor,
    gather,
    invert_factored,
    list_columns,
)
from gspo_app.core.stats.scoring.strata import (
    Strata,
    covariance_within,
    is_among_levels,
    make_strata,
)

EXACT_ZERO = 1e-20  # an exact covariance: squared partial correlations below this are zero
VIEWS = 3  # a pair with a curve is looked at in three ways, which share its alpha


class Tester(NamedTuple):
    """A test with its cache and working memory, for one thread."""

    correlation: Array
    offsets: Array
    heads: Array
    flexible: bool
    rows: float
    shared: Array  # this and the next two are as in `Moments`, or empty
    trust: Array
    markups: Array
    critical: Array  # [whether an end has a curve, degrees of freedom]
    oracle: Graph  # a bit graph, or one without nodes
    keys: Array
    answers: Array
    columns: Array
    matrix: Array
    block: Array
    pair: Array
    strata: Strata


@functools.lru_cache(maxsize=64)
def critical_value(alpha: float) -> float:
    """The chi-square quantile for one degree of freedom."""
    return NormalDist().inv_cdf(max(alpha / 2, 1e-300)) ** 2


@functools.lru_cache(maxsize=64)
def _critical_values(alpha: float, most_freedom: int) -> Array:
    critical = np.empty((2, most_freedom + 1))
    critical[:, 1] = critical_value(alpha), critical_value(alpha / VIEWS)
    if most_freedom > 1:
        from scipy.special import chdtri

        critical[:, 2:] = chdtri(np.arange(2, most_freedom + 1), [[alpha], [alpha / VIEWS]])
    return critical


def make_tester(source: Moments | DMAG, alpha: float) -> Tester:
    if isinstance(source, DMAG):
        oracle = source.to_bits()
        moments = Moments.from_covariance(np.eye(len(source.marks)), math.inf)
    else:
        oracle = empty_graph(0)
        moments = source
    widest = int(moments.widths.max())
    columns = len(moments.correlation)
    slots = 1 << min(18, 4 + 2 * moments.size.bit_length())
    return Tester(
        moments.correlation,
        moments.offsets,
        moments.heads,
        moments.is_flexible,
        moments.rows,
        np.empty((0, 0)) if moments.shared is None else moments.shared,
        np.empty((0, 0)) if moments.trust is None else moments.trust,
        moments.markups,
        _critical_values(alpha, widest**2),
        oracle,
        np.zeros(slots, dtype=np.int64),
        np.empty(slots),
        np.empty(columns, dtype=np.int64),
        np.empty((columns, columns)),
        np.empty((2 * widest, 2 * widest)),
        np.empty((2 * widest, 2 * widest)),
        make_strata(moments.levels),
    )


@helper
def statistic(link: float, rows: float, width_x: int, width_y: int, given: int) -> float:
    """The chi-square statistic for an association `link`, given that many columns."""
    if rows - given - width_x - width_y - 1 < 1:
        return math.inf
    if width_x == 1 and width_y == 1:
        return (rows - given - 3) * math.atanh(math.sqrt(-math.expm1(-link))) ** 2
    return (rows - given - 1 - (width_x + width_y + 1) / 2) * link


@helper
def share_with(shared: Array, x: int, y: int, z: int) -> float:
    """The share of the rows of x and y that hold z too, as far as counts of pairs can tell."""
    return max(shared[x, z] / shared[x, x], shared[y, z] / shared[y, y])


@helper
def _rows_of(t: Tester, x: int, y: int, given: Bitset) -> float:
    """The rows that the pair has in common with the least complete of the given variables."""
    if len(t.shared) == 0:
        return t.rows
    smallest_share = 1.0
    for z in members(given):
        smallest_share = min(smallest_share, share_with(t.shared, x, y, z))
    return t.shared[x, y] * smallest_share


@helper
def has_curve(t: Tester, v: int) -> bool:
    return t.offsets[v + 1] - t.offsets[v] > t.heads[v]


@helper
def curves_among(t: Tester, variables: Bitset) -> int:
    count = 0
    for u in members(variables):
        count += has_curve(t, u)
    return count


@helper
def _judge(
    t: Tester, link: float, x: int, width_x: int, y: int, width_y: int, rows: float, given: int
) -> float:
    if t.rows == math.inf:
        return link / EXACT_ZERO
    if (
        len(t.shared) > 0
        and rows - given - width_x - width_y < 2 <= t.rows - given - width_x - width_y
    ):
        return 0.0  # gaps have left nothing that could show an edge
    critical = t.critical[int(has_curve(t, x) or has_curve(t, y)), width_x * width_y]
    value = statistic(link, rows, width_x, width_y, given) / critical
    return value * t.trust[x, y] if len(t.trust) > 0 else value


@helper
def _curve_width(t: Tester, v: int) -> int:
    """The columns of v that a test uses. Fine terms are used only when v is conditioned on."""
    return min(t.offsets[v + 1] - t.offsets[v], t.heads[v] + CURVE_TERMS)


@helper
def _judge_pair(
    t: Tester, m: Array, x: int, at_x: int, y: int, at_y: int, rows: float, given: int
) -> float:
    """The strength of two blocks of a matrix from which `given` columns were partialled out."""
    strongest = 0.0
    for view in range(VIEWS):
        if view > 0 and not has_curve(t, x if view == 1 else y):
            continue
        width_x = _curve_width(t, x) if view == 1 else t.heads[x]
        width_y = _curve_width(t, y) if view == 2 else t.heads[y]
        link = association(m, at_x, width_x, at_y, width_y, t.block)
        strongest = max(strongest, _judge(t, link, x, width_x, y, width_y, rows, given))
    return strongest


@helper
def strength_given_rest(t: Tester, precision: Array, x: int, y: int, given: int) -> float:
    """Test x against a later y, given all else in a precision matrix: `given` columns."""
    rows = t.shared[x, y] if len(t.shared) > 0 else t.rows
    at_y = append_columns(t.offsets, x, t.columns, 0)
    end = append_columns(t.offsets, y, t.columns, at_y)
    gather(precision, t.columns, end, t.pair)
    if t.flexible:  # a part of a block needs the covariance; whole blocks are alike in both
        factor(t.pair, end, end)
        invert_factored(t.pair, end)
    return _judge_pair(t, t.pair, x, 0, y, at_y, rows, given)


@helper
def _strength_within_strata(t: Tester, x: int, y: int, given: Bitset) -> float:
    rows, strata = covariance_within(t.strata, x, y, given, t.pair)
    width_x, width_y = t.strata.counts[x] - 1, t.strata.counts[y] - 1
    link = association(t.pair, 0, width_x, width_x, width_y, t.block)
    return _judge(t, link, x, width_x, y, width_y, float(rows), strata - 1)


@helper
def strength(t: Tester, x: int, y: int, given: Bitset, spare: Scratch) -> float:
    """Test x against y, given a set that holds neither."""
    x, y = min(x, y), max(x, y)
    key = key_of(given, (x << 24) + y)
    slot = key & (len(t.keys) - 1)
    if t.keys[slot] != key:
        t.keys[slot] = key
        if t.oracle.shape[1] > 0:
            t.answers[slot] = 0.0 if is_separated(t.oracle, x, y, given, spare) else 2.0
        elif is_among_levels(t.strata, x, y, given):
            t.answers[slot] = _strength_within_strata(t, x, y, given)
        else:
            at_x = list_columns(t.offsets, given, t.columns)
            at_y = append_columns(t.offsets, x, t.columns, at_x)
            end = append_columns(t.offsets, y, t.columns, at_y)
            gather(t.correlation, t.columns, end, t.matrix)
            factor(t.matrix, end, at_x)
            rows = _rows_of(t, x, y, given)
            t.answers[slot] = _judge_pair(t, t.matrix, x, at_x, y, at_y, rows, at_x)
    return t.answers[slot]


@helper
def invert_family(t: Tester, v: int, parents: Bitset) -> tuple[int, float]:
    """Leave the precision matrix of the parents' columns, then v's head, in `t.matrix`.

    Return the number of parent columns and the log determinant of v's residual covariance.
    """
    at_v = list_columns(t.offsets, parents, t.columns)
    append_columns(t.offsets, v, t.columns, at_v)
    end = at_v + t.heads[v]
    gather(t.correlation, t.columns, end, t.matrix)
    factor(t.matrix, end, end)
    residual = 0.0
    for i in range(at_v, end):
        residual += 2.0 * math.log(t.matrix[i, i])
    invert_factored(t.matrix, end)
    return at_v, residual


@helper
def find_idle_parent(t: Tester, v: int, parents: Bitset, kept: Bitset, spare: Scratch) -> int:
    """The weakest parent outside `kept` that is independent of v given the others, or −1."""
    key = key_of(parents, -1 - v)
    slot = key & (len(t.keys) - 1)
    if t.keys[slot] == key:
        return int(t.answers[slot])
    weakest = -1
    lowest_strength = 1.0
    has_curves = has_curve(t, v) or curves_among(t, parents) > 0
    has_levels = len(t.strata.levels) > 0 and t.strata.counts[v] > 1
    if t.oracle.shape[1] > 0 or has_curves or has_levels:
        others = spare[0, : len(parents)]
        assign(others, parents)
        for u in members(parents):
            drop(others, u)
            value = math.inf if has(kept, u) else strength(t, u, v, others, spare[1:])
            if value < 1 and value <= lowest_strength:
                weakest = u
                lowest_strength = value
            add(others, u)
    else:
        at_v = invert_family(t, v, parents)[0]
        at = 0
        width_v = t.offsets[v + 1] - t.offsets[v]
        for u in members(parents):
            width = t.offsets[u + 1] - t.offsets[u]
            link = association(t.matrix, at, width, at_v, width_v, t.block)
            value = _judge(t, link, u, width, v, width_v, _rows_of(t, u, v, parents), at_v - width)
            if value < lowest_strength and not has(kept, u):
                weakest = u
                lowest_strength = value
            at += width
    t.keys[slot] = key
    t.answers[slot] = weakest
    return weakest
