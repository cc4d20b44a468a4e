"""The BIC of a variable given its parents, and the best parents among those on offer.

A *family* is a variable with a set of parents. Looking at one scores it, finds the parent that
is least worth its price, and rates every other variable as a further parent in one pass over
a Cholesky factor. Families are cached, so grow-shrink mostly follows known steps. The cached
values depend on the family alone, never on how it was reached, so no result depends on the
cache. With an oracle, the score is the number of parents and the test rates the candidates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitset import add, clear, drop, has, key_of, members, size_of, words
from gspo_app.core.graphs.rules import APART, BANNED, REQUIRED
from gspo_app.core.jit import Array, helper
from gspo_app.core.stats.independence import (
    Tester,
    critical_value,
    find_idle_parent,
    invert_family,
    strength,
)
from gspo_app.core.stats.linalg import TINY, association, log_determinant

REFERENCE_ALPHA = 0.05
MOST_PARENT_COLUMNS = 120
_CACHE_BYTES = 48 << 20


def edge_penalty(rows: float, variables: int, alpha: float) -> float:
    """The price of one parameter, on the scale of −2 log likelihood.

    It is BIC's ln n, raised for the many pairs of a wide table, and it moves with alpha as a
    test's critical value does.
    """
    if not math.isfinite(rows):
        return 1.0
    bic = math.log(rows) + 2 * math.log(max(1.0, variables / 8))
    return max(bic + critical_value(alpha) - critical_value(REFERENCE_ALPHA), 1.0)


class Families(NamedTuple):
    """The cache, for one thread. Each array but the last has one entry a slot."""

    penalty: float
    keys: Array
    scores: Array
    idle: Array  # the parent to drop, or −1
    useful: Array  # the set of variables that would improve the score
    gains: Array  # by how much
    factors: Array  # working memory


def make_families(t: Tester, penalty: float) -> Families:
    size, columns = len(t.offsets) - 1, len(t.correlation)
    slots = 1 << (min(128 * size, _CACHE_BYTES // (4 * size)).bit_length() - 1)
    depth = min(columns, MOST_PARENT_COLUMNS + columns - size + 1)
    return Families(
        penalty,
        np.zeros(slots, dtype=np.int64),
        np.empty(slots),
        np.empty(slots, dtype=np.int64),
        np.empty((slots, words(size)), dtype=np.int64),
        np.empty((slots, size), dtype=np.float32),
        np.empty((depth + 3, columns)),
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
        pivot, row = t.columns[i], factors[i]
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
def _block_residual(t: Tester, factors: Array, u: int, count: int) -> float:
    """The log determinant of u's covariance given the first `count` factored columns."""
    start, wide = t.offsets[u], t.offsets[u + 1] - t.offsets[u]
    for i in range(wide):
        for j in range(i + 1):
            value = 1.0 if i == j else 0.0
            for k in range(count):
                value -= factors[k, start + i] * factors[k, start + j]
            t.block[i, j] = value
    return log_determinant(t.block, wide)


@helper
def _rate_family(t: Tester, f: Families, v: int, parents: Array, kept: Array, slot: int) -> None:
    at_v, residual = invert_family(t, v, parents)
    wide_v = t.offsets[v + 1] - t.offsets[v]
    price = f.penalty * wide_v
    f.scores[slot] = t.rows * residual + price * at_v
    f.idle[slot], least, at = -1, 0.0, 0
    for u in members(parents):
        wide = t.offsets[u + 1] - t.offsets[u]
        worth = t.rows * association(t.matrix, at, wide, at_v, wide_v, t.block) - price * wide
        if worth < least and not has(kept, u):
            f.idle[slot], least = u, worth
        at += wide
    room = min(MOST_PARENT_COLUMNS, (t.rows - 3 - wide_v) / 2) - at_v
    if room < 1:
        return
    _extend_factor(t, f.factors, at_v + wide_v, at_v)
    before, after = f.factors[len(f.factors) - 2], f.factors[len(f.factors) - 1]
    enough = math.exp(-price / t.rows)
    for u in range(len(t.offsets) - 1):
        c, wide, link = t.offsets[u], t.offsets[u + 1] - t.offsets[u], 0.0
        if wide == 1:
            if after[c] >= enough * before[c] or before[c] < 100 * TINY:
                continue
            link = math.log(before[c] / max(after[c], TINY))
        elif wide <= room and not has(parents, u):
            link = _block_residual(t, f.factors, u, at_v)
            link -= _block_residual(t, f.factors, u, at_v + wide_v)
        gain = t.rows * link - price * wide
        if gain > 1e-6 and u != v:
            add(f.useful[slot], u)
            f.gains[slot, u] = gain


@helper
def look_up(t: Tester, f: Families, rules: Array, v: int, parents: Array, spare: Array) -> int:
    """The cache slot of a family, good until the next look-up."""
    key = key_of(parents, v)
    slot = key & (len(f.keys) - 1)
    if f.keys[slot] == key:
        return slot
    f.keys[slot] = key
    useful = f.useful[slot]
    clear(useful)
    if t.rows < math.inf:
        _rate_family(t, f, v, parents, rules[REQUIRED, v], slot)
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
    t: Tester, f: Families, rules: Array, v: int, parents: Array, offered: Array, spare: Array
) -> int:
    """Improve `parents`, a subset of `offered`, until no single change helps. Return the slot."""
    steps = 4 * len(t.offsets)  # rounding in a singular matrix could otherwise go in circles
    while True:
        slot = look_up(t, f, rules, v, parents, spare)
        best, most = -1, 0.0
        for u in members(f.useful[slot]):
            if has(offered, u) and f.gains[slot, u] > most and not has(rules[APART, v], u):
                # Where neither may cause the other, the edge stands in for a bidirected one.
                if not has(rules[BANNED, u], v) or has(rules[BANNED, v], u):
                    best, most = u, f.gains[slot, u]
        steps -= 1
        if steps == 0 or (best < 0 and f.idle[slot] < 0):
            return slot
        if best >= 0:
            add(parents, best)
        else:
            drop(parents, f.idle[slot])
