"""Looking for a set that separates two variables, where the score's own families may mislead.

A score that cannot express a curve, or a combination of levels, patches it with a third edge.
"""

from __future__ import annotations

import math

import numpy as np

from gspo_app.core.graphs.bitgraph import (
    CHILDREN,
    PARENTS,
    drop_directed,
    find_descendants,
    to_edges,
)
from gspo_app.core.graphs.bitset import drop, members, size_of
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.jit import Array, Bitset, Graph, Scratch, Signals, helper, kernel
from gspo_app.core.monitor import STOP
from gspo_app.core.stats.scoring.independence import Tester, strength

_SET_PRICE = 0.1  # in strength, for each variable of a separating set: large sets blunt a test
_MOST_STEPS = 6


@helper
def _toggle(bits: Bitset, v: int) -> None:
    bits[v >> 6] ^= 1 << (v & 63)


@helper
def least_dependence(
    t: Tester, a: int, c: int, given: Bitset, free: Bitset, spare: Scratch
) -> float:
    """Add or drop the `free` variables one by one, for as long as a and c get less dependent."""
    lowest = strength(t, a, c, given, spare) + _SET_PRICE * size_of(given)
    for _ in range(_MOST_STEPS):
        best_toggle = -1
        for u in members(free):
            _toggle(given, u)
            value = _SET_PRICE * size_of(given)
            if value < lowest:  # else no test could make up for the price
                value += strength(t, a, c, given, spare)
            _toggle(given, u)
            if value < lowest - 1e-9:
                best_toggle = u
                lowest = value
        if best_toggle < 0:
            break
        _toggle(given, best_toggle)
    return min(lowest, 1e9)


@kernel
def _test_edge(t: Tester, dag: Graph, a: int, b: int, delete: bool, spare: Scratch) -> float:
    """The strength of a → b given the best of their parents and common neighbours, if any."""
    scratch = spare[2:]
    free = spare[0, : dag.shape[2]]
    given = spare[1, : dag.shape[2]]
    common = 0
    for w in range(len(free)):
        neighbours = (dag[PARENTS, a, w] | dag[CHILDREN, a, w]) & (
            dag[PARENTS, b, w] | dag[CHILDREN, b, w]
        )
        given[w] = 0
        free[w] = dag[PARENTS, a, w] | dag[PARENTS, b, w] | neighbours
        common |= neighbours
    if common == 0:
        return math.inf
    drop(free, a)
    dependence = least_dependence(t, a, b, given, free, scratch) - _SET_PRICE * size_of(given)
    if delete and dependence < 1:
        drop_directed(dag, a, b)
        find_descendants(dag, scratch)
    return dependence


def drop_patches(
    t: Tester, rules: Rules, dag: Graph, tested: Array, signals: Signals, spare: Scratch
) -> None:
    """Delete the `tested` edges of triangles that some set separates, the weakest first."""
    directed = to_edges(dag)[0]
    linked = (directed | directed.T).astype(np.float32)
    edges = np.argwhere(directed & tested & ~rules.required & (linked @ linked > 0)).tolist()
    tests = [(_test_edge(t, dag, a, b, False, spare), a, b) for a, b in edges if not signals[STOP]]
    for value, a, b in sorted(tests):
        if value < 1:
            _test_edge(t, dag, a, b, True, spare)
