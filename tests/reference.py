"""Slow and plain versions of the graph routines, straight from the definitions."""

import itertools

import networkx as nx
import numpy as np

from gspo_app.core.graphs.mixed import DMAG

ARROW, TAIL, CIRCLE = 2, 3, 1
TYPES = {">": "directed", "<>": "bidirected", "o>": "circle-arrow", "oo": "circle-circle"}


def graph(text, nodes=None, kind=DMAG):
    """From text such as "a > b, b <> c"."""
    edges = [(a, b, TYPES[link]) for a, link, b in map(str.split, filter(None, text.split(",")))]
    return kind.from_edges(nodes or sorted({n for e in edges for n in e[:2]}), edges)


def named(marks):
    return DMAG([str(v) for v in range(len(marks))], marks)


def ancestors(marks):
    """[a, b]: a is b or an ancestor of b."""
    step = (marks.T == TAIL) | np.eye(len(marks), dtype=bool)
    return np.linalg.matrix_power(step.astype(float), len(marks)) > 0


def is_ancestral(marks):
    return not (ancestors(marks).T & (marks == ARROW)).any()


def paths(marks, x, y):
    return nx.all_simple_paths(nx.from_numpy_array(marks != 0), x, y)


def is_collider(marks, a, b, c):
    return marks[a, b] == ARROW and marks[c, b] == ARROW


def separated(marks, x, y, given):
    opens = ancestors(marks)[:, list(given)].any(axis=1)
    return not any(
        all(
            opens[b] if is_collider(marks, a, b, c) else b not in given
            for a, b, c in zip(path, path[1:], path[2:], strict=False)
        )
        for path in paths(marks, x, y)
    )


def questions(size):
    for x, y in itertools.combinations(range(size), 2):
        others = [v for v in range(size) if v not in (x, y)]
        for count in range(len(others) + 1):
            for given in itertools.combinations(others, count):
                yield x, y, given


def as_dag(marks):
    """With a hidden parent for each bidirected edge, so that networkx can answer."""
    dag = nx.from_numpy_array(marks.T == TAIL, create_using=nx.DiGraph)
    for a, b in np.argwhere(np.triu((marks == ARROW) & (marks.T == ARROW))).tolist():
        dag.add_edges_from([((a, b), a), ((a, b), b)])
    return dag


def separations(marks):
    dag = as_dag(marks)
    return frozenset(
        q for q in questions(len(marks)) if nx.is_d_separator(dag, q[0], q[1], set(q[2]))
    )


def is_legal(marks):
    """Ancestral, and each pair without an edge is separated by its ancestors."""
    plain = not (marks == CIRCLE).any() and not ((marks == TAIL) & (marks.T == TAIL)).any()
    return plain and is_ancestral(marks) and _separates_alike(marks, marks)


def _separates_alike(marks, other):
    dag, above = as_dag(other), ancestors(marks)
    return all(
        nx.is_d_separator(
            dag, x, y, set(np.flatnonzero(above[:, x] | above[:, y]).tolist()) - {x, y}
        )
        for x, y in np.argwhere(np.triu(marks == 0, 1)).tolist()
    )


def orientations(size, pairs, options):
    for choice in itertools.product(options, repeat=len(pairs)):
        marks = np.zeros((size, size), dtype=np.int8)
        for (a, b), (at_a, at_b) in zip(pairs, choice, strict=True):
            marks[b, a], marks[a, b] = at_a, at_b
        if is_ancestral(marks):
            yield marks


EDGES = [(TAIL, ARROW), (ARROW, TAIL), (ARROW, ARROW)]


def all_ancestral_graphs(size):
    return orientations(size, list(itertools.combinations(range(size), 2)), [(0, 0), *EDGES])


def equivalence_class(marks):
    """Every orientation of the skeleton that has the same separations."""
    size, members = len(marks), []
    triples = [
        (a, b, c)
        for a, b, c in itertools.permutations(range(size), 3)
        if a < c and marks[a, b] and marks[b, c] and not marks[a, c]
    ]
    pairs = np.argwhere(np.triu(marks)).tolist()

    def extend(other, done):
        for a, b, c in triples:
            if (
                other[a, b]
                and other[c, b]
                and is_collider(other, a, b, c) != is_collider(marks, a, b, c)
            ):
                return
        if not is_ancestral(other):
            return
        if done == len(pairs):
            # Each pair's separating set in either graph must separate it in the other.
            if (
                is_legal(other)
                and _separates_alike(marks, other)
                and _separates_alike(other, marks)
            ):
                members.append(other.copy())
            return
        a, b = pairs[done]
        for other[b, a], other[a, b] in EDGES:
            extend(other, done + 1)
        other[a, b] = other[b, a] = 0

    extend(np.zeros_like(marks), 0)
    return members


def shared_marks(members):
    stack = np.array(members)
    return np.where((stack == stack[0]).all(axis=0), stack[0], CIRCLE)


def random_ancestral(rng, size, density=0.5, hidden=0.4):
    marks = np.zeros((size, size), dtype=np.int8)
    order = rng.permutation(size)
    pairs = [(a, b) for a, b in itertools.combinations(order, 2) if rng.random() < density]
    later = [pair for pair in pairs if rng.random() < hidden]
    for a, b in set(pairs) - set(later):
        marks[b, a], marks[a, b] = TAIL, ARROW
    above = ancestors(marks)
    for a, b in later:
        if not above[a, b]:
            marks[a, b] = marks[b, a] = ARROW
    return marks


def random_poset(rng, size):
    return ancestors(random_ancestral(rng, size, rng.random(), 0))
