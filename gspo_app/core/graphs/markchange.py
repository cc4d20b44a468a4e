"""Legitimate mark changes (Zhang and Spirtes 2005; Definition 3 of the paper).

Turning i → j into i ↔ j, or back, under three conditions leaves the m-separations as they are,
and such changes connect all members of a Markov equivalence class.
"""

from __future__ import annotations

from gspo_app.core.graphs.bitgraph import (
    BELOW,
    CHILDREN,
    PARENTS,
    SPOUSES,
    add_bidirected,
    add_directed,
    drop_bidirected,
    drop_directed,
    gather_descendants,
    is_ancestor,
)
from gspo_app.core.graphs.bitset import add, clear, has, meets, members
from gspo_app.core.jit import Array, Graph, Scratch, helper, kernel


@helper
def has_discriminating_path(g: Graph, i: int, j: int, spare: Scratch) -> bool:
    """Is there a path ⟨k, …, q, i, j⟩ with q ↔ i that discriminates i?

    The nodes between k and i are colliders and parents of j, and k is not adjacent to j.
    """
    seen = spare[0, : g.shape[2]]
    stack = spare[1]
    clear(seen)
    add(seen, i)
    stack[0] = i
    top = 1
    while top > 0:
        top -= 1
        v = stack[top]
        for w in range(len(seen)):
            near_j = g[PARENTS, j, w] | g[CHILDREN, j, w] | g[SPOUSES, j, w]
            if v != i and (g[PARENTS, v, w] | g[SPOUSES, v, w]) & ~near_j:
                return True
        for q in members(g[SPOUSES, v]):
            if has(g[PARENTS, j], q) and not has(seen, q):
                add(seen, q)
                stack[top] = q
                top += 1
    return False


@helper
def is_legitimate(g: Graph, i: int, j: int, spare: Scratch) -> bool:
    """May the mark at i change, on an edge i → j or i ↔ j?"""
    for w in range(g.shape[2]):
        itself = 1 << (j & 63) if w == j >> 6 else 0
        if g[PARENTS, i, w] & ~g[PARENTS, j, w]:
            return False
        if g[SPOUSES, i, w] & ~(g[PARENTS, j, w] | g[SPOUSES, j, w] | itself):
            return False
    for child in members(g[CHILDREN, i]):
        if child != j and is_ancestor(g, child, j):
            return False
    return not has_discriminating_path(g, i, j, spare)


@kernel
def legitimate(g: Graph, i: int, j: int, spare: Scratch) -> bool:
    return is_legitimate(g, i, j, spare)


@helper
def change_mark(g: Graph, i: int, j: int) -> None:
    """Make a legitimate change. The parents of i are j's too, so only i's descendants change."""
    if has(g[SPOUSES, i], j):
        drop_bidirected(g, i, j)
        add_directed(g, i, j)
    else:
        drop_directed(g, i, j)
        add_bidirected(g, i, j)
    gather_descendants(g, i)


@helper
def is_covered(g: Graph, i: int, j: int) -> bool:
    """Is i → j an edge of a DAG whose ends share all other parents?"""
    differing = 0
    for w in range(g.shape[2]):
        itself = 1 << (i & 63) if w == i >> 6 else 0
        differing |= (g[PARENTS, i, w] | itself) ^ g[PARENTS, j, w]
    return differing == 0


@helper
def reverse_edge(g: Graph, i: int, j: int) -> None:
    """Reverse the covered edge between i and j: two mark changes in a row."""
    if has(g[PARENTS, i], j):
        i, j = j, i
    change_mark(g, i, j)
    change_mark(g, j, i)


@kernel
def direct_where_possible(g: Graph, banned: Array, spare: Scratch) -> None:
    """Move to an equivalent DMAG that claims no hidden cause without need.

    `banned[i]` holds what i may not cause.
    """
    changed = True
    while changed:
        changed = False
        for i in range(g.shape[1]):
            for j in members(g[SPOUSES, i]):
                if not meets(banned[i], g[BELOW, j]) and is_legitimate(g, i, j, spare):
                    change_mark(g, i, j)
                    changed = True
