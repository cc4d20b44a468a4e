"""m-separation, inducing paths and the maximal closure (Richardson and Spirtes 2002).

A set Z m-separates x from y if every path between them is blocked: it has a non-collider in Z,
or a collider with no descendant in Z. An inducing path is one that no set blocks, because all
its inner nodes are colliders and ancestors of an end. A graph is maximal if only adjacent nodes
have one.
"""

from __future__ import annotations

from gspo_app.core.graphs.bitgraph import (
    CHILDREN,
    PARENTS,
    SPOUSES,
    add_bidirected,
    add_directed,
    drop_bidirected,
    is_adjacent,
    is_ancestor,
)
from gspo_app.core.graphs.bitset import add, clear, has, members, size_of, unite
from gspo_app.core.jit import Bitset, Graph, Scratch, helper, kernel


@helper
def is_separated(g: Graph, x: int, y: int, given: Bitset, spare: Scratch) -> bool:
    """Follow every open walk from x. A state is 2v + 1 if it reached v by an arrowhead."""
    seen = spare[0, : 2 * len(given)]
    stack = spare[1]
    clear(seen)
    add(seen, 2 * x)
    stack[0] = 2 * x
    top = 1
    while top > 0:
        top -= 1
        v = stack[top] >> 1
        by_arrowhead = stack[top] & 1
        if v == y:
            return False
        conditioned = has(given, v)
        for plane in range(SPOUSES + 1):
            collider = by_arrowhead == 1 and plane != CHILDREN
            if collider != conditioned:
                continue
            for u in members(g[plane, v]):
                state = 2 * u + (plane != PARENTS)
                if not has(seen, state):
                    add(seen, state)
                    stack[top] = state
                    top += 1
    return True


@kernel
def separated(g: Graph, x: int, y: int, given: Bitset, spare: Scratch) -> bool:
    return is_separated(g, x, y, given, spare)


@helper
def find_blanket(g: Graph, x: int, y: int, blanket: Bitset, spare: Scratch) -> bool:
    """Collect what collider paths from y reach among the ancestors of x and y.

    That is y's district there, with its parents: all that y depends on among those ancestors.
    Return whether such a path other than x ↔ y reaches x, that is, an inducing path.
    """
    district = spare[0, : len(blanket)]
    stack = spare[1]
    clear(blanket)
    clear(district)
    add(district, y)
    stack[0] = y
    top = 1
    while top > 0:
        top -= 1
        v = stack[top]
        unite(blanket, g[PARENTS, v])
        for u in members(g[SPOUSES, v]):
            if has(district, u) or (v == y and u == x):
                continue
            if is_ancestor(g, u, x) or is_ancestor(g, u, y):
                add(district, u)
                stack[top] = u
                top += 1
    unite(blanket, district)
    return has(blanket, x)


@helper
def _find_reach(g: Graph, y: int, reach: Bitset, spare: Scratch) -> None:
    """Collect the nodes at which an inducing path to y may begin.

    Its inner nodes are in y's district, and each is an ancestor of something.
    """
    district = spare[0, : len(reach)]
    stack = spare[1]
    clear(reach)
    clear(district)
    add(district, y)
    stack[0] = y
    top = 1
    while top > 0:
        top -= 1
        for u in members(g[SPOUSES, stack[top]]):
            if has(district, u) or size_of(g[CHILDREN, u]) == 0:
                continue
            add(district, u)
            unite(reach, g[PARENTS, u])
            unite(reach, g[SPOUSES, u])
            stack[top] = u
            top += 1


@helper
def close_graph(g: Graph, spare: Scratch) -> int:
    """Turn an acyclic mixed graph into the DMAG with the same m-separations.

    For an ancestral graph this is its maximal closure. No ancestor changes. Return the number of
    edges that were added.
    """
    size = g.shape[1]
    blanket = spare[0, : g.shape[2]]
    reach = spare[1, : g.shape[2]]
    added = 0
    for y in range(size):
        _find_reach(g, y, reach, spare[2:])
        for x in members(reach):
            if x == y or is_adjacent(g, x, y) or is_ancestor(g, y, x):
                continue
            if find_blanket(g, x, y, blanket, spare[2:]):
                added += 1
                if is_ancestor(g, x, y):
                    add_directed(g, x, y)
                else:
                    add_bidirected(g, x, y)
    for y in range(size):
        for x in members(g[SPOUSES, y]):
            if is_ancestor(g, x, y):
                drop_bidirected(g, x, y)
                add_directed(g, x, y)
    return added


@kernel
def close(g: Graph, spare: Scratch) -> None:
    close_graph(g, spare)


@kernel
def blanket_of(g: Graph, x: int, y: int, blanket: Bitset, spare: Scratch) -> bool:
    return find_blanket(g, x, y, blanket, spare)
