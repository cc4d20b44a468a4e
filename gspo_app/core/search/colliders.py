"""Marks from independences alone, for a skeleton that a score has found.

The score of curves is lopsided: it likes a → b better than b → a if the curve is easier to draw
that way, and on real data that is mostly backward. The score of a table of levels makes colliders
to stand in for their combinations. So we keep their edges and drop their arrows.

For each a – b – c with a and c apart, we ask whether a and c are easier to separate with b or
without it; only without it if b is a collider. Then we look for the order of the variables that
goes least against all those answers.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import CHILDREN, PARENTS, from_edges, is_adjacent, to_edges
from gspo_app.core.graphs.bitset import add, clear, draw, drop, has, members, unite
from gspo_app.core.graphs.rules import EARLIER, Rules
from gspo_app.core.graphs.separation import close
from gspo_app.core.jit import (
    Array,
    Graph,
    RuleBits,
    Scratch,
    Signals,
    Stream,
    helper,
    kernel,
)
from gspo_app.core.monitor import STOP
from gspo_app.core.search.obey import banned_parents
from gspo_app.core.search.separators import least_dependence
from gspo_app.core.stats.scoring.independence import Tester

_UNPLACED = -1.0
_IDLE_SWEEPS = 3
_SETTLED = 100.0  # the support for what the score has found among straight pairs
_CLEAR = 0.25  # the support from which a collider is worth a bidirected edge


class Triples(NamedTuple):
    """Each a – b – c with a and c apart, and the support for a collider at b, or against one."""

    a: Array
    b: Array
    c: Array
    support: Array


@kernel
def _weigh(t: Tester, dag: Graph, triples: Triples, signals: Signals, spare: Scratch) -> None:
    """Separating sets are sought among the neighbours. A settled triple is left alone."""
    free = spare[0, : dag.shape[2]]
    given = spare[1, : dag.shape[2]]
    for k in range(len(triples.a)):
        if signals[STOP]:
            return
        if triples.support[k] != 0:
            continue
        a, b, c = triples.a[k], triples.b[k], triples.c[k]
        clear(free)
        for end in (a, c):
            unite(free, dag[PARENTS, end])
            unite(free, dag[CHILDREN, end])
        drop(free, b)
        for with_b in range(2):
            clear(given)
            if with_b:
                add(given, b)
            dependence = least_dependence(t, a, c, given, free, spare[2:])
            triples.support[k] += math.log1p(dependence) if with_b else -math.log1p(dependence)


def _list_triples(linked: Array) -> Triples:
    b, a = np.nonzero(linked)
    row, c = np.nonzero(linked[b] & ~linked[a] & (np.arange(len(linked)) > a[:, None]))
    a, b, c = a[row], b[row], c.copy()
    return Triples(a, b, c, np.zeros(len(a)))


@helper
def _first_places(
    triples: Triples, rules: RuleBits, places: Array, regrets: Array, stream: Stream
) -> None:
    """An order, built from its end (after Dor and Tarsi 1992).

    The next variable to go last makes a collider of each triple around it, and of none that it
    is an end of. We take the one with which that overrules the least support, give or take.
    """
    size = len(places)
    for v in range(size):
        places[v] = _UNPLACED
    for place in range(size - 1, -1, -1):
        for v in range(size):
            regrets[v] = 1e-6 if places[v] == _UNPLACED else math.inf
        for v in range(size):
            if places[v] == _UNPLACED:
                for u in members(rules[EARLIER, v]):
                    regrets[u] = math.inf
        for k in range(len(triples.a)):
            a = triples.a[k]
            b = triples.b[k]
            c = triples.c[k]
            support = triples.support[k]
            if max(places[a], places[b], places[c]) == _UNPLACED:
                regrets[a] += max(support, 0.0)
                regrets[b] += max(-support, 0.0)
                regrets[c] += max(support, 0.0)
        last = 0
        least_regret = math.inf
        for v in range(size):
            regret = regrets[v] * (30 + draw(stream, 100))
            if regret < least_regret:
                last = v
                least_regret = regret
        places[last] = place


@helper
def _support_of(triples: Triples, among: Array, places: Array) -> float:
    """A collider that cannot be had still wants one arrowhead: a hidden cause may add the other."""
    total = 0.0
    for k in among:
        a, b, c = places[triples.a[k]], places[triples.b[k]], places[triples.c[k]]
        if b > max(a, c):
            total += triples.support[k]
        elif b > min(a, c) and triples.support[k] > _CLEAR:
            total += 0.01
    return total


@helper
def _move_among_neighbours(
    triples: Triples,
    triples_at_v: Array,
    rules: RuleBits,
    dag: Graph,
    v: int,
    places: Array,
    stream: Stream,
) -> bool:
    """Put v first, or just behind a neighbour, where its triples have most support.

    Return whether the support rose.
    """
    low, high = -1.0, float(len(places))
    for u in range(len(places)):
        if has(rules[EARLIER, v], u):
            low = max(low, places[u])
        elif has(rules[EARLIER, u], v):
            high = min(high, places[u])
    best_place = places[v]
    best_support = _support_of(triples, triples_at_v, places)
    before = best_support
    for u in range(len(places)):
        if u == v or is_adjacent(dag, u, v):
            places[v] = (low if u == v else places[u]) + 1e-3 * (1 + draw(stream, 99))
            if low < places[v] < high:
                support = _support_of(triples, triples_at_v, places)
                support += 1e-9 * (draw(stream, 100) - 20)  # breaks ties
                if support > best_support:
                    best_place = places[v]
                    best_support = support
    places[v] = best_place
    return best_support > before + 1e-6


@kernel
def _find_places(
    triples: Triples,
    ends: Array,
    by_node: Array,
    rules: RuleBits,
    dag: Graph,
    places: Array,
    regrets: Array,
    stream: Stream,
) -> None:
    """Move each variable until none gains. v's triples are `by_node[ends[v] : ends[v + 1]]`."""
    _first_places(triples, rules, places, regrets, stream)
    idle = 0
    while idle < _IDLE_SWEEPS:
        idle += 1
        for v in range(len(places)):
            at_v = by_node[ends[v] : ends[v + 1]]
            if len(at_v) and _move_among_neighbours(triples, at_v, rules, dag, v, places, stream):
                idle = 0


def _best_places(triples: Triples, rules: Rules, dag: Graph, seed: int) -> Array:
    nodes = np.concatenate(triples[:3])
    order = np.argsort(nodes, kind="stable")
    ends = np.searchsorted(nodes[order], np.arange(dag.shape[1] + 1))
    by_node = order % max(1, len(triples.a))
    stream = np.array([seed])
    places, regrets = np.empty((2, dag.shape[1]))
    _find_places(triples, ends, by_node, rules.bits, dag, places, regrets, stream)
    return np.argsort(np.argsort(places, kind="stable"))


def _has_detour(directed: Array, x: int, y: int) -> bool:
    """Is there a directed path from x to y?"""
    reached = directed[x].copy()
    fresh = directed[x]
    while fresh.any():
        fresh = directed[fresh].any(axis=0) & ~reached
        reached |= fresh
    return bool(reached[y])


def _add_hidden_causes(
    directed: Array, places: Array, triples: Triples, rules: Rules, tested: Array
) -> Graph:
    """Make an edge bidirected if its tail is clearly a collider too, or would be a banned cause.

    Return those edges.
    """
    bidirected = np.zeros_like(directed)
    wanted = np.zeros(directed.shape)
    for near, far in ((triples.a, triples.c), (triples.c, triples.a)):
        np.add.at(wanted, (triples.b, far), triples.support * directed[near, triples.b])
    for x, y in np.argwhere(directed & tested & ~rules.required & (wanted > _CLEAR)).tolist():
        directed[x, y] = False
        if _has_detour(directed, x, y):
            directed[x, y] = True
        else:
            bidirected[x, y] = bidirected[y, x] = True
    if rules.banned.any():
        banned = banned_parents(rules)
        ancestors = np.eye(len(places), dtype=bool)  # [v, a]
        for v in np.argsort(places):
            barred = directed[:, v] & ancestors[:, banned[:, v]].any(axis=1)
            directed[barred, v] = False
            bidirected[barred, v] = bidirected[v, barred] = True
            ancestors[v] |= ancestors[directed[:, v]].any(axis=0)
    return bidirected


def reorient(
    t: Tester, rules: Rules, dag: Graph, tested: Array, seed: int, signals: Signals, spare: Scratch
) -> Graph:
    """A DMAG with the edges of `dag`, in an order that `rules` allow.

    A triple without an edge of a `tested` pair stays a collider, or none, as it is in `dag`.
    """
    directed = to_edges(dag)[0]
    linked = directed | directed.T
    triples = _list_triples(linked)
    is_tested = tested[triples.a, triples.b] | tested[triples.c, triples.b]
    is_collider = directed[triples.a, triples.b] & directed[triples.c, triples.b]
    triples.support[~is_tested] = np.where(is_collider, _SETTLED, -_SETTLED)[~is_tested]
    _weigh(t, dag, triples, signals, spare)
    if rules.any:  # where the DAG has gone round a banned cause, so does the order
        rules = replace(
            rules, precedes=rules.precedes | (directed & rules.banned.T & ~rules.banned)
        )
    # Away from the tested edges nothing has a reason to turn.
    is_near = (linked & tested).any(axis=1)
    rules = replace(rules, precedes=rules.precedes | (directed & ~is_near & ~is_near[:, None]))
    places = _best_places(triples, rules, dag, seed)
    directed = linked & (places[:, None] < places)
    bidirected = _add_hidden_causes(directed, places, triples, rules, tested)
    g = from_edges(directed, bidirected)
    close(g, spare)
    return g
