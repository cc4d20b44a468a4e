"""The BIC of a variable given its parents, and the best parents among those on offer.

A *family* is a variable with a set of parents. Looking at one scores it, finds the parent that
is least worth its price, and rates every other variable as a further parent in one pass over
a Cholesky factor. Families are cached, so grow-shrink mostly follows known steps. The cached
values depend on the family alone, never on how it was reached, so no result depends on the
cache. With an oracle, the score is the number of parents and the test rates the candidates.

A curved variable counts with its head alone. As a parent it acts along a line or along its curve,
whichever scores better.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import edge_count, to_edges
from gspo_app.core.graphs.bitset import add, clear, drop, has, key_of, members, size_of, words
from gspo_app.core.graphs.rules import APART, BANNED, REQUIRED
from gspo_app.core.jit import Array, Bitset, Graph, RuleBits, Scratch, helper
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import (
    Tester,
    critical_value,
    curves_among,
    find_idle_parent,
    invert_family,
    strength,
)
from gspo_app.core.stats.scoring.linalg import (
    TINY,
    append_columns,
    association,
    factor,
    marginalise,
)

REFERENCE_ALPHA = 0.05
MOST_PARENT_COLUMNS = 120
MOST_CURVED_PARENTS = 10  # the work on a family grows with the cube of its columns
_CHANCE_EDGES = 2  # the most that are expected among independent columns
_FURTHER = 0.4  # the price of each further parameter of an edge, as a share of the first's
_HINT = 0.15  # of an edge's price: a block is rated only if one of its columns gains that much
_CACHE_BYTES = 48 << 20


def width_surcharge(size: int) -> float:
    """The part of an edge's penalty that is owed to the many pairs of so many variables."""
    return 2 * math.log(max(1.0, size / 8))


def edge_penalty(sample: Moments | None, alpha: float) -> float:
    """The price of an edge's first parameter, on the scale of −2 log likelihood.

    It is BIC's ln n, raised for the many pairs of a wide table, and never so low that many of
    them would pass by chance. It moves with alpha as a test's critical value does.
    """
    if sample is None:
        return 1.0
    rows = sample.rows
    pairs = max(1, math.comb(sample.size, 2))
    bic = math.log(rows) + width_surcharge(sample.size)
    bic = max(bic, critical_value(min(REFERENCE_ALPHA, _CHANCE_EDGES / pairs)))
    bic *= rows / max(rows - 4, 1)  # with few rows the likelihood ratio runs high
    return max(bic + critical_value(alpha) - critical_value(REFERENCE_ALPHA), 1.0)


def graph_price(moments: Moments, g: Graph) -> float:
    """The price of all edges of a graph, in penalties."""
    if moments.is_plain and not len(moments.markups):
        return edge_count(g)
    directed, bidirected = to_edges(g)
    a, b = np.nonzero(directed | np.triu(bidirected))
    prices = 1 + _FURTHER * (moments.widths[a] * moments.widths[b] - 1)
    return float(prices @ moments.markups[a, b] if len(moments.markups) else prices.sum())


class Families(NamedTuple):
    """The cache, for one thread. Each array up to `gains` has one entry a slot."""

    penalty: float
    keys: Array
    scores: Array
    idle: Array  # the parent to drop, or −1
    useful: Array  # the set of variables that would improve the score
    gains: Array  # by how much
    factors: Array  # working memory
    used: Array  # for each parent, how many of its columns the family at hand uses


def make_families(t: Tester, penalty: float) -> Families:
    size = len(t.offsets) - 1
    columns = len(t.correlation)
    slots = 1 << (min(512 * size, _CACHE_BYTES // (4 * size)).bit_length() - 1)
    depth = min(columns, MOST_PARENT_COLUMNS + columns - size + 1)
    return Families(
        penalty,
        np.zeros(slots, dtype=np.int64),
        np.empty(slots),
        np.empty(slots, dtype=np.int64),
        np.empty((slots, words(size)), dtype=np.int64),
        np.empty((slots, size), dtype=np.float32),
        np.empty((depth + 3, columns)),
        np.empty(size, dtype=np.int64),
    )


@helper
def _extend_factor(t: Tester, factors: Array, count: int, at_v: int) -> None:
    """Regress every column on the family's `count` columns, one after the other.

    The last two rows get the residual variances given the parents, and given v as well.
    """
    before, after = factors[len(factors) - 2], factors[len(factors) - 1]
    for c in range(len(after)):
        after[c] = 1.0
    for i in range(count):
        if i == at_v:
            for c in range(len(after)):
                before[c] = after[c]
        pivot = t.columns[i]
        row = factors[i]
        source = t.correlation[pivot]
        for c in range(len(row)):
            row[c] = source[c]
        for j in range(i):
            earlier = factors[j]
            weight = earlier[pivot]
            for c in range(len(row)):
                row[c] -= weight * earlier[c]
        scale = 1.0 / math.sqrt(row[pivot]) if row[pivot] > TINY else 0.0
        for c in range(len(row)):
            row[c] *= scale
            after[c] -= row[c] * row[c]


@helper
def _block_link(t: Tester, factors: Array, start: int, width: int, at_v: int, end: int) -> float:
    """The association of a block with v, given the parents: the first `at_v` factored columns."""
    m = t.pair
    count = width + end - at_v
    for i in range(width):
        for j in range(i + 1):
            value = 1.0 if i == j else 0.0
            for k in range(at_v):
                value -= factors[k, start + i] * factors[k, start + j]
            m[i, j] = value
    for i in range(width, count):  # v's columns, which the factoring has made orthonormal
        for j in range(width):
            m[i, j] = factors[at_v + i - width, start + j]
        for j in range(width, i + 1):
            m[i, j] = 1.0 if i == j else 0.0
    factor(m, count, count)
    root_determinant = 1.0
    for i in range(width, count):
        root_determinant *= m[i, i]
    return -2.0 * math.log(max(root_determinant, 1e-300))


@helper
def _markup(t: Tester, u: int, v: int) -> float:
    return t.markups[u, v] if len(t.markups) > 0 else 1.0


@helper
def _price(t: Tester, f: Families, u: int, v: int, width: int) -> float:
    """What the edge u → v costs if it uses `width` columns of u."""
    return f.penalty * (1 + _FURTHER * (width * t.heads[v] - 1)) * _markup(t, u, v)


@helper
def _straighten(t: Tester, f: Families, v: int, parents: Bitset, at_v: int) -> float:
    """Take the curves that are not worth their price out of the family's precision matrix.

    Return how much that adds to the log determinant of v's residual covariance.
    """
    total_loss = 0.0
    while True:
        weakest = -1
        lowest_gain = 0.0
        start = 0
        loss = 0.0
        at = 0
        for u in members(parents):
            head = t.heads[u]
            width = f.used[u]
            if width > head:
                link = association(t.matrix, at + head, width - head, at_v, t.heads[v], t.block)
                net_gain = t.rows * link - _price(t, f, u, v, width) + _price(t, f, u, v, head)
                if net_gain < lowest_gain:
                    weakest = u
                    lowest_gain = net_gain
                    start = at
                    loss = link
            at += t.offsets[u + 1] - t.offsets[u]
        if weakest < 0:
            return total_loss
        head = t.heads[weakest]
        marginalise(t.matrix, at_v + t.heads[v], start + head, start + f.used[weakest])
        f.used[weakest] = head
        total_loss += loss


@helper
def _score_family(t: Tester, f: Families, v: int, parents: Bitset, kept: Bitset, slot: int) -> int:
    """Find the score and the idle parent. Return how many columns the parents have in all."""
    at_v, residual = invert_family(t, v, parents)
    for u in members(parents):
        f.used[u] = t.offsets[u + 1] - t.offsets[u]
    if t.flexible:
        residual += _straighten(t, f, v, parents, at_v)
    f.scores[slot] = t.rows * residual
    f.idle[slot] = -1
    lowest_gain = 0.0
    at = 0
    for u in members(parents):
        price = _price(t, f, u, v, f.used[u])
        f.scores[slot] += price
        net_gain = t.rows * association(t.matrix, at, f.used[u], at_v, t.heads[v], t.block) - price
        if net_gain < lowest_gain and not has(kept, u):
            f.idle[slot] = u
            lowest_gain = net_gain
        at += t.offsets[u + 1] - t.offsets[u]
    return at_v


@helper
def _rate_candidates(
    t: Tester, f: Families, v: int, parents: Bitset, room: float, slot: int
) -> None:
    """Find what each other variable would gain as a further parent."""
    at_v = 0
    for u in members(parents):
        append_columns(t.offsets, u, t.columns, at_v)
        at_v += f.used[u]
    append_columns(t.offsets, v, t.columns, at_v)
    end = at_v + t.heads[v]
    _extend_factor(t, f.factors, end, at_v)
    before, after = f.factors[len(f.factors) - 2], f.factors[len(f.factors) - 1]
    ratio_to_enter = math.exp(-f.penalty / t.rows)
    for u in range(len(t.offsets) - 1):
        c = t.offsets[u]
        width = t.offsets[u + 1] - t.offsets[u]
        gain = 0.0
        if (width == 1 and after[c] >= ratio_to_enter * before[c]) or u == v or has(parents, u):
            continue
        if t.heads[u] == 1 and after[c] < ratio_to_enter * before[c] and before[c] >= 100 * TINY:
            gain = t.rows * math.log(before[c] / max(after[c], TINY)) - _price(t, f, u, v, 1)
        promising = False
        ratio_to_rate = 1 / (1 + _HINT * _markup(t, u, v) * f.penalty / t.rows)
        for k in range(c, c + width if 1 < width <= room else c):
            promising |= after[k] < ratio_to_rate * before[k]
        if promising:
            link = _block_link(t, f.factors, c, width, at_v, end)
            gain = max(gain, t.rows * link - _price(t, f, u, v, width))
        if gain > 1e-6:
            add(f.useful[slot], u)
            f.gains[slot, u] = gain


@helper
def look_up(
    t: Tester, f: Families, rules: RuleBits, v: int, parents: Bitset, spare: Scratch
) -> int:
    """The cache slot of a family, good until the next look-up."""
    key = key_of(parents, v)
    slot = key & (len(f.keys) - 1)
    if f.keys[slot] == key:
        return slot
    f.keys[slot] = key
    useful = f.useful[slot]
    clear(useful)
    if t.rows < math.inf:
        taken = _score_family(t, f, v, parents, rules[REQUIRED, v], slot)
        room = min(MOST_PARENT_COLUMNS, (t.rows - 3 - t.heads[v]) / 2) - taken
        if room >= 1 and curves_among(t, parents) < MOST_CURVED_PARENTS:
            _rate_candidates(t, f, v, parents, room, slot)
    else:
        f.scores[slot] = size_of(parents)
        f.idle[slot] = find_idle_parent(t, v, parents, rules[REQUIRED, v], spare)
        for u in range(len(t.offsets) - 1):
            if u != v and not has(parents, u) and strength(t, u, v, parents, spare) >= 1:
                add(useful, u)
                f.gains[slot, u] = 1.0
    return slot


@helper
def grow_shrink(
    t: Tester,
    f: Families,
    rules: RuleBits,
    v: int,
    parents: Bitset,
    offered: Bitset,
    spare: Scratch,
) -> int:
    """Improve `parents`, a subset of `offered`, until no single change helps. Return the slot."""
    steps = 4 * len(t.offsets)  # rounding in a singular matrix could otherwise go in circles
    while True:
        slot = look_up(t, f, rules, v, parents, spare)
        addition = -1
        largest_gain = 0.0
        for u in members(f.useful[slot]):
            if has(offered, u) and f.gains[slot, u] > largest_gain and not has(rules[APART, v], u):
                # Where neither may cause the other, the edge stands in for a bidirected one.
                if not has(rules[BANNED, u], v) or has(rules[BANNED, v], u):
                    addition = u
                    largest_gain = f.gains[slot, u]
        steps -= 1
        if steps == 0 or (addition < 0 and f.idle[slot] < 0):
            return slot
        if addition >= 0:
            add(parents, addition)
        else:
            drop(parents, f.idle[slot])
