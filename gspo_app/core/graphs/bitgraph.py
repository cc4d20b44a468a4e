"""The graph as kernels see it: four bitsets for each node, in one array.

`g[PARENTS, v]`, `g[CHILDREN, v]` and `g[SPOUSES, v]` hold the edges at v. `g[BELOW, v]` holds v
and its descendants; whoever changes a directed edge brings it up to date.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core.graphs.bitset import (
    add,
    clear,
    drop,
    has,
    members,
    new_spare,
    pack,
    size_of,
    unite,
    unpack,
    words,
)
from gspo_app.core.jit import Array, Graph, Scratch, helper, kernel

PARENTS, CHILDREN, SPOUSES, BELOW = range(4)


def empty_graph(size: int) -> Graph:
    return np.zeros((4, size, words(size)), dtype=np.int64)


def from_edges(directed: Array, bidirected: Array) -> Graph:
    """Build a graph from boolean matrices; `directed[a, b]` means a → b."""
    g = pack(np.array([directed.T, directed, bidirected, directed]))
    if not refresh(g, new_spare(len(directed))):
        raise ValueError("The graph has a directed cycle.")
    return g


def to_edges(g: Graph) -> tuple[Array, Array]:
    """The boolean matrices of directed and bidirected edges."""
    planes = unpack(g[CHILDREN : SPOUSES + 1], g.shape[1])
    return planes[0], planes[1]


def edge_count(g: Graph) -> int:
    return int.from_bytes(g[:BELOW].tobytes()).bit_count() // 2


@kernel
def refresh(g: Graph, spare: Scratch) -> bool:
    """Bring the descendants up to date. False if the graph has a directed cycle."""
    return find_descendants(g, spare)


@helper
def find_descendants(g: Graph, spare: Scratch) -> bool:
    waiting = spare[0]
    queue = spare[1]
    end = 0
    for v in range(g.shape[1]):
        waiting[v] = size_of(g[CHILDREN, v])
        if waiting[v] == 0:
            queue[end] = v
            end += 1
    done = 0
    while done < end:
        v = queue[done]
        done += 1
        gather_descendants(g, v)
        for u in members(g[PARENTS, v]):
            waiting[u] -= 1
            if waiting[u] == 0:
                queue[end] = u
                end += 1
    return done == g.shape[1]


@helper
def gather_descendants(g: Graph, v: int) -> None:
    """Work out the descendants of v from those of its children."""
    below = g[BELOW, v]
    clear(below)
    add(below, v)
    for child in members(g[CHILDREN, v]):
        unite(below, g[BELOW, child])


@helper
def count_edges(g: Graph) -> int:
    ends = 0
    for v in range(g.shape[1]):
        ends += 2 * size_of(g[PARENTS, v]) + size_of(g[SPOUSES, v])
    return ends // 2


@helper
def is_adjacent(g: Graph, a: int, b: int) -> bool:
    w = b >> 6
    return ((g[PARENTS, a, w] | g[CHILDREN, a, w] | g[SPOUSES, a, w]) >> (b & 63)) & 1 != 0


@helper
def is_ancestor(g: Graph, a: int, b: int) -> bool:
    return has(g[BELOW, a], b)


@helper
def add_directed(g: Graph, a: int, b: int) -> None:
    add(g[CHILDREN, a], b)
    add(g[PARENTS, b], a)


@helper
def drop_directed(g: Graph, a: int, b: int) -> None:
    drop(g[CHILDREN, a], b)
    drop(g[PARENTS, b], a)


@helper
def add_bidirected(g: Graph, a: int, b: int) -> None:
    add(g[SPOUSES, a], b)
    add(g[SPOUSES, b], a)


@helper
def drop_bidirected(g: Graph, a: int, b: int) -> None:
    drop(g[SPOUSES, a], b)
    drop(g[SPOUSES, b], a)
