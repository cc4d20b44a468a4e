"""From a poset to a minimal independence map: AG(π) and G_π, just as the paper defines them."""

from __future__ import annotations

import numpy as np

from gspo_app.core.graphs.bitgraph import (
    BELOW,
    add_bidirected,
    add_directed,
    count_edges,
    empty_graph,
    find_descendants,
    is_adjacent,
)
from gspo_app.core.graphs.bitset import (
    add,
    assign,
    clear,
    drop,
    has,
    members,
    new_spare,
    pack,
    unite,
)
from gspo_app.core.graphs.rules import APART, REQUIRED, Rules
from gspo_app.core.graphs.separation import close_graph
from gspo_app.core.jit import Array, Graph, RuleBits, Scratch, Signals, helper, kernel
from gspo_app.core.monitor import STOP, Monitor
from gspo_app.core.stats.scoring.independence import Tester, strength


@helper
def _build_ag(
    t: Tester, rules: RuleBits, g: Graph, under: Array, signals: Signals, spare: Scratch
) -> None:
    """Replace the edges of `g` by AG(π), where π is the poset in `g[BELOW]`."""
    scratch = spare[1:]
    size = g.shape[1]
    given = spare[0, : g.shape[2]]
    for v in range(size):
        clear(under[v])
        for plane in range(BELOW):
            clear(g[plane, v])
    for v in range(size):
        for u in members(g[BELOW, v]):
            add(under[u], v)
    for x in range(size):
        for y in range(x):
            if not has(rules[REQUIRED, x], y) and not has(rules[REQUIRED, y], x):
                if signals[STOP]:
                    continue
                assign(given, under[x])
                unite(given, under[y])
                drop(given, x)
                drop(given, y)
                if strength(t, x, y, given, scratch) < 1:
                    continue
            if has(under[y], x):
                add_directed(g, x, y)
            elif has(under[x], y):
                add_directed(g, y, x)
            else:
                add_bidirected(g, x, y)
    find_descendants(g, scratch)


@kernel
def _build(
    t: Tester,
    rules: RuleBits,
    posets: Array,
    minimal: bool,
    g: Graph,
    under: Array,
    sizes: Array,
    signals: Signals,
    spare: Scratch,
) -> None:
    for k in range(len(posets)):
        for v in range(g.shape[1]):
            assign(g[BELOW, v], posets[k, v])
        for _ in range(2 if minimal else 1):
            _build_ag(t, rules, g, under, signals, spare)
        if minimal:
            close_graph(g, spare)
        sizes[k] = count_edges(g)
        for v in range(g.shape[1]):
            for u in members(rules[APART, v]):
                sizes[k] += g.shape[1] ** 2 * is_adjacent(g, u, v)


def _graphs(
    t: Tester, rules: Rules, posets: Array, minimal: bool, monitor: Monitor | None
) -> tuple[Array, Array]:
    size = posets.shape[1]
    g = empty_graph(size)
    sizes = np.empty(len(posets), dtype=np.int64)
    signals = (monitor or Monitor()).signals
    _build(t, rules.bits, posets, minimal, g, g[0].copy(), sizes, signals, new_spare(size))
    return g, sizes


def ancestral_graph(t: Tester, rules: Rules, order: Array) -> Graph:
    """AG(π): each pair is tested given all that lies under either of the two."""
    return _graphs(t, rules, pack(order[None]), False, None)[0]


def minimal_imap(t: Tester, rules: Rules, order: Array, monitor: Monitor | None = None) -> Graph:
    """G_π: the maximal closure of AG(po(AG(π)))."""
    return _graphs(t, rules, pack(order[None]), True, monitor)[0]


def imap_sizes(t: Tester, rules: Rules, posets: Array, monitor: Monitor) -> Array:
    """|G_π| for a stack of packed posets. Meaningless once the monitor is stopped.

    An edge that the rules forbid counts for more than all others together.
    """
    return _graphs(t, rules, posets, True, monitor)[1]
