"""The minimum-degree start (Solus, Wang and Uhler).

Link the variables that depend on each other given all the rest. Take one with the fewest links
as the last of the order, with those links as its parents; marginalise it out, retest among its
neighbours, and repeat. Marginalising is one Schur update of the precision matrix.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core import lu
from gspo_app.core.graphs.bitgraph import (
    add_directed,
    count_edges,
    empty_graph,
    find_descendants,
)
from gspo_app.core.graphs.bitset import add, assign, clear, draw, drop, has, members, size_of, unite
from gspo_app.core.graphs.rules import EARLIER, REQUIRED
from gspo_app.core.graphs.separation import is_separated
from gspo_app.core.jit import (
    Array,
    Bitset,
    Graph,
    RuleBits,
    Scratch,
    Signals,
    Stream,
    helper,
    kernel,
)
from gspo_app.core.monitor import EDGES, STOP
from gspo_app.core.stats.scoring.independence import Tester, strength_given_rest
from gspo_app.core.stats.scoring.linalg import marginalise


def _is_short(t: Tester) -> bool:
    """Are there too few rows to test a pair given all other columns?"""
    return t.rows < 1.1 * len(t.correlation) + 10


def starting_precision(t: Tester) -> Array:
    """The precision matrix; of correlations shrunk toward zero if the table is short."""
    if _is_short(t):
        shrinkage = 0.3
    elif t.rows == np.inf:
        shrinkage = 0.0
    else:
        shrinkage = 1e-10
    return lu.inverse((1 - shrinkage) * t.correlation + shrinkage * np.eye(len(t.correlation)))


def min_degree_dag(
    t: Tester, rules: RuleBits, precision: Array, stream: Stream, signals: Signals, spare: Scratch
) -> Graph:
    g = empty_graph(len(t.offsets) - 1)
    _eliminate(t, rules, precision.copy(), _is_short(t), g, g[0].copy(), stream, signals, spare)
    return g


@helper
def _pick_last(rules: RuleBits, links: Array, left: Bitset, stream: Stream, spare: Scratch) -> int:
    """A variable of least degree among those that need not precede another; ties at random."""
    held = spare[0, : len(left)]
    clear(held)
    for v in members(left):
        unite(held, rules[EARLIER, v])
    choice = -1
    least_degree = len(links)
    ties = 0
    for v in members(left):
        degree = size_of(links[v])
        if degree <= least_degree and not has(held, v):
            ties = ties + 1 if degree == least_degree else 1
            least_degree = degree
            if draw(stream, ties) == 0:
                choice = v
    return choice


@kernel
def _eliminate(
    t: Tester,
    rules: RuleBits,
    precision: Array,
    shrunk: bool,
    g: Graph,
    links: Array,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> None:
    scratch = spare[2:]
    size = len(links)
    columns = len(precision)
    remaining = spare[0, : g.shape[2]]
    retest = spare[1, : g.shape[2]]
    clear(remaining)
    for v in range(size):
        add(remaining, v)
    assign(retest, remaining)
    for _ in range(size):
        for y in members(retest):
            for x in members(retest):
                if x >= y or signals[STOP]:
                    break
                if t.oracle.shape[1] > 0:
                    drop(remaining, x)
                    drop(remaining, y)
                    linked = not is_separated(t.oracle, x, y, remaining, scratch)
                    add(remaining, x)
                    add(remaining, y)
                else:
                    pair_columns = t.offsets[x + 1] - t.offsets[x] + t.offsets[y + 1] - t.offsets[y]
                    given = 0 if shrunk else columns - pair_columns
                    linked = strength_given_rest(t, precision, x, y, given) >= 1
                if linked:
                    add(links[x], y)
                    add(links[y], x)
                else:
                    drop(links[x], y)
                    drop(links[y], x)
        v = _pick_last(rules, links, remaining, stream, scratch)
        drop(remaining, v)
        assign(retest, links[v])
        for u in members(remaining):
            if has(rules[REQUIRED, v], u) or has(retest, u):
                add_directed(g, u, v)
            drop(links[u], v)
        if not signals[STOP]:
            marginalise(precision, len(precision), t.offsets[v], t.offsets[v + 1])
        columns -= t.offsets[v + 1] - t.offsets[v]
    find_descendants(g, scratch)
    signals[EDGES] = count_edges(g)
