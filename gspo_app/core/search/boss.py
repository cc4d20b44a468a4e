"""The BOSS start: best order score search (Andrews, Ramsey and others 2023).

Move each variable in turn to the place in the order where the BIC is best, with parents chosen
by grow-shrink among the earlier variables, until no move helps. As a variable slides past
another, only those two can change their parents, and mostly neither does; where one does,
grow-shrink goes on from the parents that it had.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import add_directed, empty_graph, find_descendants
from gspo_app.core.graphs.bitset import (
    add,
    assign,
    clear,
    draw,
    drop,
    has,
    members,
    shuffle,
    size_of,
    words,
)
from gspo_app.core.graphs.rules import EARLIER, REQUIRED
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
from gspo_app.core.stats.scoring.independence import Tester
from gspo_app.core.stats.scoring.score import Families, grow_shrink

NOW, TRIAL = range(2)
_MOST_SWEEPS = 50
_EFFORT_A_VARIABLE = 600  # a sweep takes k² for k parents; very dense graphs get fewer sweeps


class Ordering(NamedTuple):
    """An order and each variable's family, as it is NOW and on TRIAL. Entry p is a spare."""

    order: Array
    parents: Bitset
    useful: Array
    scores: Array


def boss_dag(
    t: Tester, f: Families, rules: RuleBits, stream: Stream, signals: Signals, spare: Scratch
) -> tuple[Array, float]:
    """The DAG and its score."""
    size = len(t.offsets) - 1
    sets = np.zeros((2, 2, size + 1, words(size)), dtype=np.int64)
    o = Ordering(np.arange(size), sets[0], sets[1], np.zeros((2, size + 1)))
    g = empty_graph(size)
    return g, _search_orders(t, f, rules, o, g, stream, signals, spare)


@helper
def _copy_family(o: Ordering, to: int, v: int, source: int, u: int) -> None:
    assign(o.parents[to, v], o.parents[source, u])
    assign(o.useful[to, v], o.useful[source, u])
    o.scores[to, v] = o.scores[source, u]


@helper
def _rechoose(
    t: Tester, f: Families, rules: RuleBits, o: Ordering, v: int, offered: Bitset, spare: Scratch
) -> float:
    """Choose v's trial parents anew among `offered`, and return the change of the score."""
    parents = o.parents[TRIAL, v]
    for w in range(len(parents)):
        parents[w] &= offered[w]
    slot = grow_shrink(t, f, rules, v, parents, offered, spare)
    change = f.scores[slot] - o.scores[TRIAL, v]
    o.scores[TRIAL, v] = f.scores[slot]
    assign(o.useful[TRIAL, v], f.useful[slot])
    return change


@helper
def _move_to_best_place(
    t: Tester, f: Families, rules: RuleBits, o: Ordering, v: int, signals: Signals, spare: Scratch
) -> float:
    """Slide v to both ends of the order, leave it where the score was best, return the change."""
    size = len(o.order)
    order = o.order
    earlier = spare[0, : rules.shape[2]]
    touched = spare[1]
    home = 0
    while order[home] != v:
        home += 1
    margin = 1e-6 + 1e-9 * min(t.rows, 1e8)  # equivalent DAGs differ by rounding
    best_change = 0.0
    best_place = home
    for step in (-1, 1):
        clear(earlier)
        for k in range(home):
            add(earlier, order[k])
        _copy_family(o, TRIAL, v, NOW, v)
        change = 0.0
        k = home + step
        while 0 <= k < size and not signals[STOP]:
            u = order[k]
            first, second = (v, u) if step < 0 else (u, v)  # as they stand after the swap
            if has(rules[EARLIER, first], second):
                break
            drop(earlier, u)
            state_first, state_second = (TRIAL, NOW) if step < 0 else (NOW, TRIAL)
            loses = has(o.parents[state_first, first], second)
            gains = has(o.useful[state_second, second], first)
            touched[k] = gains if step < 0 else loses
            if touched[k]:
                _copy_family(o, TRIAL, u, NOW, u)
            if loses:
                change += _rechoose(t, f, rules, o, first, earlier, spare[2:])
            add(earlier, first)
            if gains:
                change += _rechoose(t, f, rules, o, second, earlier, spare[2:])
            drop(earlier, v)
            if change < best_change - margin:
                best_change = change
                best_place = k
                _copy_family(o, TRIAL, size, TRIAL, v)
            k += step
    if best_place != home:
        step = 1 if best_place > home else -1
        for k in range(home + step, best_place + step, step):
            u = order[k - step] = order[k]
            if touched[k]:
                _copy_family(o, NOW, u, TRIAL, u)
        order[best_place] = v
        _copy_family(o, NOW, v, TRIAL, size)
    return best_change


@helper
def _draw_order(rules: RuleBits, order: Array, stream: Stream, spare: Scratch) -> None:
    """A random order in which every variable follows those that must precede it."""
    placed = spare[0, : rules.shape[2]]
    clear(placed)
    k = 0
    while k < len(order):
        pick = k + draw(stream, len(order) - k)
        v = order[pick]
        missing = 0
        for w in range(len(placed)):
            missing |= rules[EARLIER, v, w] & ~placed[w]
        if missing == 0:
            order[pick] = order[k]
            order[k] = v
            add(placed, v)
            k += 1


@kernel
def _search_orders(
    t: Tester,
    f: Families,
    rules: RuleBits,
    o: Ordering,
    g: Graph,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> float:
    scratch = spare[2:]
    size = len(o.order)
    _draw_order(rules, o.order, stream, scratch)
    earlier = spare[0, : g.shape[2]]
    turns = spare[1, :size]
    clear(earlier)
    for v in o.order:
        assign(o.parents[TRIAL, v], rules[REQUIRED, v])
        if not signals[STOP]:
            _rechoose(t, f, rules, o, v, earlier, scratch)
        _copy_family(o, NOW, v, TRIAL, v)
        add(earlier, v)
        turns[v] = v
    for sweep in range(_MOST_SWEEPS):
        edges = 0
        effort = 0
        change = 0.0
        for v in range(size):
            edges += size_of(o.parents[NOW, v])
            effort += size_of(o.parents[NOW, v]) ** 2
        signals[EDGES] = edges
        if sweep >= 2 and sweep * effort > _EFFORT_A_VARIABLE * size:
            break
        shuffle(turns, stream)
        for v in turns:
            change += _move_to_best_place(t, f, rules, o, v, signals, scratch)
        if change == 0.0:
            break
    score = 0.0
    for v in range(size):
        score += o.scores[NOW, v]
        for u in members(o.parents[NOW, v]):
            add_directed(g, u, v)
    find_descendants(g, scratch)
    return score
