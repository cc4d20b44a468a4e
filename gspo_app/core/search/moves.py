"""The moves of the refinement: try one change, and let the equations around it settle.

A change seldom pays at once. So it is upheld for two rounds while the other equations adapt, and
after that they are free to undo it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from gspo_app.core.graphs.bitset import (
    add,
    assign,
    clear,
    drop,
    has,
    meets,
    members,
    size_of,
    unite,
)
from gspo_app.core.jit import Array, Bitset, RuleBits, Scratch, helper
from gspo_app.core.search.equations import COLD, EDGE, SHRINK, WARM, may_add, revise
from gspo_app.core.stats.models.latent import LIVE, MOST_TERMS, SAVED, LatentModel, observe, vacate

SEED, BIRTH, REVERSE, DELETE, DEATH, REFIT = range(6)
NOBODY = -1
_ROUNDS = 6
_UPHELD_ROUNDS = 2
_UNSETTLED = 0.3  # a larger change of the score calls for another round


class Trial(NamedTuple):
    kind: int
    u: int
    v: int


class Orders(NamedTuple):
    """How one equation is to be revised: how far, with which parent, and without which."""

    reach: int
    held: int
    barred: int


@helper
def _seed(x: int, u: int, v: int, born: int) -> Orders:
    """Give u and v a hidden cause, as their bidirected edge asks. Nothing else is added."""
    return Orders(SHRINK, born if x == u or x == v else NOBODY, u if x == v else NOBODY)


@helper
def _birth(m: LatentModel, x: int, u: int, v: int, born: int, first: bool) -> Orders:
    """A hidden cause in place of u → v. It may replace parents of the two and of their children."""
    beside = x == u or x == v or has(m.children[u], x) or has(m.children[v], x)
    reach = COLD if first and beside else WARM
    return Orders(reach, born if x == u or x == v else NOBODY, u if x == v else NOBODY)


@helper
def _reversal(x: int, u: int, v: int, first: bool) -> Orders:
    """v → u in place of u → v."""
    if x == v:
        return Orders(SHRINK if first else WARM, NOBODY, u)
    return Orders(WARM, v if x == u else NOBODY, NOBODY)


@helper
def _deletion(x: int, u: int, v: int) -> Orders:
    """v does without u."""
    return Orders(WARM, NOBODY, u if x == v else NOBODY)


@helper
def _death(u: int) -> Orders:
    """All do without the hidden cause u."""
    return Orders(WARM, NOBODY, u)


@helper
def _refit(first: bool) -> Orders:
    """v and its siblings choose their parents afresh."""
    return Orders(COLD if first else WARM, NOBODY, NOBODY)


@helper
def _orders_for(m: LatentModel, trial: Trial, born: int, x: int, turn: int) -> Orders:
    kind, u, v = trial
    if turn >= _UPHELD_ROUNDS:
        return Orders(SHRINK if kind == SEED else WARM, NOBODY, NOBODY)
    if kind == SEED:
        return _seed(x, u, v, born)
    if kind == BIRTH:
        return _birth(m, x, u, v, born, turn == 0)
    if kind == REVERSE:
        return _reversal(x, u, v, turn == 0)
    if kind == DELETE:
        return _deletion(x, u, v)
    return _death(u) if kind == DEATH else _refit(turn == 0)


@helper
def add_siblings(m: LatentModel, copy: int, v: int, nodes: Bitset) -> bool:
    """Add the nodes that share a hidden cause with v. Return whether it has one."""
    terms = m.terms[copy, v]
    has_hidden_parent = False
    for i in range(1, terms[0] + 1):
        if terms[i] >= len(m.correlation):
            unite(nodes, m.children[terms[i]])
            has_hidden_parent = True
    return has_hidden_parent


@helper
def find_neighbours(m: LatentModel, v: int, nodes: Bitset) -> None:
    """The observed nodes that v is linked to, by an edge or by a hidden cause."""
    assign(nodes, m.children[v])
    add_siblings(m, LIVE, v, nodes)
    for parent in m.terms[LIVE, v, 1 : m.terms[LIVE, v, 0] + 1]:
        if parent < len(m.correlation):
            add(nodes, parent)
    drop(nodes, v)


@helper
def give_birth(m: LatentModel, u: int) -> int:
    """Call half of u's noise a hidden cause, which changes nothing yet. Return it, or −1."""
    terms = m.terms[LIVE, u]
    weights = m.weights[LIVE, u]
    for slot in range(len(m.correlation), len(m.children)):
        if size_of(m.children[slot]) == 0:
            if terms[0] >= MOST_TERMS - 1 or not observe(m, u, -1.0):
                break
            vacate(m, slot)
            weights[0] /= 2
            terms[0] += 1
            terms[terms[0]] = slot
            weights[terms[0]] = math.sqrt(weights[0])
            add(m.children[slot], u)
            add(m.dirty[0], u)
            observe(m, u, 1.0)
            return slot
    return -1


@helper
def _disturbed(m: LatentModel, trial: int, u: int, v: int, nodes: Bitset, spare: Scratch) -> bool:
    """Collect the nodes whose equations a trial puts in question. False if it is not worth it.

    A wrong direction or a missed hidden cause leaves stand-in edges, and so a triangle.
    """
    clear(nodes)
    if trial == DEATH:
        unite(nodes, m.children[u])
    elif trial == BIRTH or trial == REVERSE:
        near_u, near_v = spare[0, : len(nodes)], spare[1, : len(nodes)]
        find_neighbours(m, u, near_u)
        find_neighbours(m, v, near_v)
        if not meets(near_u, near_v):
            return False
        for w in range(len(nodes) if trial == BIRTH else 0):
            nodes[w] = near_u[w] | near_v[w]
    for x in (v, u):
        if x < len(m.correlation) and (x == v or trial != DELETE):
            add(nodes, x)
            add_siblings(m, LIVE, x, nodes)
    return True


@helper
def line_up(nodes: Bitset, u: int, v: int, queue: Array) -> int:
    """List the nodes with v and u first, and return their number."""
    count = 0
    for x in (v, u):
        if has(nodes, x):
            drop(nodes, x)
            queue[count] = x
            count += 1
    for x in members(nodes):
        queue[count] = x
        count += 1
    return count


@helper
def play_out(
    m: LatentModel, rules: RuleBits, prices: Array, trial: Trial, spare: Scratch
) -> tuple[float, int]:
    """Return the change of the score, which is infinite if the trial fails, and the effort."""
    now = spare[0, : m.dirty.shape[1]]
    later = spare[1, : m.dirty.shape[1]]
    queue = spare[2]
    kind, u, v = trial
    scratch = spare[3:]
    born = NOBODY
    if not _disturbed(m, kind, u, v, now, scratch):
        return math.inf, 0
    if kind == SEED or kind == BIRTH:
        born = give_birth(m, u)
        if born == NOBODY:
            return math.inf, 0
    total = 0.0
    effort = 0
    for turn in range(_ROUNDS):
        clear(later)
        before = total
        for x in queue[: line_up(now, u, v, queue)]:
            if kind == REVERSE and turn == 0 and x == u and not may_add(m, rules, v, u, scratch):
                return math.inf, effort
            reach, held, barred = _orders_for(m, trial, born, x, turn)
            change, changed = revise(m, rules, prices, x, reach, held, barred, scratch)
            total += change
            effort += (m.terms[LIVE, x, 0] + 1) ** 2
            if changed or abs(change) > _UNSETTLED:
                add_siblings(m, LIVE, x, later)
                add_siblings(m, SAVED, x, later)
        if turn == _UPHELD_ROUNDS - 1 and total > -1:  # it has not paid: let the two go
            add(later, v)
            if u < len(m.correlation):
                add(later, u)
        hopeless = total > 3 * prices[EDGE] if turn == 0 else total > max(0, 3 * (before - total))
        if size_of(later) == 0 or (hopeless and kind != SEED):
            break
        assign(now, later)
    return total, effort
