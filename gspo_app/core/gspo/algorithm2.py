"""Greedy Sparsest Poset search as the paper states it, in plain Python on sets.

This is for reading beside the paper. The app runs `walk`, which the tests compare with it.
A graph is its set of arrowheads: (i, j) alone is i → j, and together with (j, i) it is i ↔ j.
A poset maps each node to the nodes that lie under it, itself included.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import permutations

Graph = frozenset[tuple[int, int]]
Poset = dict[int, set[int]]
Independent = Callable[[int, int, frozenset[int]], bool]  # is Xi independent of Xj given a set?


def gspo(independent: Independent, start: Poset, depth: int) -> Graph:
    """Algorithm 2. The paper does not number its steps; these are its four lines."""

    def find_sparser(poset: Poset, depth: int, searched: dict[Graph, int]) -> Poset | None:
        graph = minimal_imap(independent, poset)
        if depth <= searched.get(graph, 0):
            return None
        searched[graph] = depth
        for changed in legitimate_mark_changes(graph, poset):
            neighbour = po(changed, poset)  # an arc of L_P leads to G_τ, for τ = po(G')
            edges = edge_count(minimal_imap(independent, neighbour))
            if edges < edge_count(graph):
                return neighbour
            if edges > edge_count(graph):
                continue
            if sparser := find_sparser(neighbour, depth - 1, searched):
                return sparser
        return None

    poset = start  # 1. Set π = π₀.
    while sparser := find_sparser(poset, depth, {}):  # 2. Search depth first, never denser.
        poset = sparser  # 3. If a sparser π_k exists, set π to it and repeat.
    return minimal_imap(independent, poset)  # 4. Otherwise, return G_π.


def ag(independent: Independent, poset: Poset) -> Graph:
    """Definition 2: AG(π). Each pair is tested given all that lies under either of the two."""
    return frozenset(
        (i, j)
        for i, j in permutations(poset, 2)
        if j not in poset[i] and not independent(i, j, frozenset((poset[i] | poset[j]) - {i, j}))
    )


def minimal_imap(independent: Independent, poset: Poset) -> Graph:
    """Proposition 1: G_π, the maximal closure of AG(po(AG(π)))."""
    graph = ag(independent, po(ag(independent, poset), poset))
    ancestors = po(graph, poset)
    closed = set(graph)
    for i, j in permutations(poset, 2):
        colliders = district(graph, i, ancestors[i] | ancestors[j])
        has_inducing_path = any((j, k) in graph for k in colliders)
        if has_inducing_path and j not in ancestors[i]:
            closed.add((i, j))
        if has_inducing_path and i not in ancestors[j]:
            closed.add((j, i))
    return frozenset(closed)


def legitimate_mark_changes(graph: Graph, nodes: Poset) -> Iterator[Graph]:
    """Definition 3: each graph in which one i → j has become i ↔ j, or the other way round."""
    ancestors = po(graph, nodes)
    for i, j in sorted(graph):
        if any(i in ancestors[k] for k in parents(graph, j) - {i}):
            continue  # 1. There is another directed path from i to j.
        if parents(graph, i) - parents(graph, j):
            continue  # 2. Some k → i lacks k → j,
        if spouses(graph, i) - parents(graph, j) - spouses(graph, j) - {j}:
            continue  # or some k ↔ i has neither k ↔ j nor k → j.
        colliders = district(graph, i, parents(graph, j)) - {i}
        if any(q in colliders and not is_adjacent(graph, k, j) for k, q in graph):
            continue  # 3. There is a discriminating path ⟨k, …, i, j⟩.
        yield graph ^ {(j, i)}


def po(graph: Graph, nodes: Poset) -> Poset:
    """po(G): under each node lie its ancestors."""
    return {j: reach(j, lambda k: parents(graph, k)) for j in nodes}


def district(graph: Graph, i: int, within: set[int]) -> set[int]:
    """What i reaches along bidirected edges, through nodes that are all `within`."""
    return reach(i, lambda k: spouses(graph, k) & within)


def reach(start: int, step: Callable[[int], set[int]]) -> set[int]:
    reached = {start}
    while fresh := {j for i in reached for j in step(i)} - reached:
        reached |= fresh
    return reached


def parents(graph: Graph, j: int) -> set[int]:
    return {i for i, head in graph if head == j and (j, i) not in graph}


def spouses(graph: Graph, j: int) -> set[int]:
    return {i for i, head in graph if head == j and (j, i) in graph}


def is_adjacent(graph: Graph, i: int, j: int) -> bool:
    return (i, j) in graph or (j, i) in graph


def edge_count(graph: Graph) -> int:
    return len(set(map(frozenset, graph)))
