"""The BOSS start: best order score search (Andrews, Ramsey and others 2023).

Move each variable in turn to the place in the order where the BIC is best, with parents chosen
by grow-shrink among the earlier variables, until no move helps. As a variable slides past
another, only those two can change their parents, and mostly neither does; where one does,
grow-shrink goes on from the parents that it had.

That ends in a local optimum. So, as in FLOP (Wienöbst, Weichwald and Henckel 2025), we swap a few
variables of the best order and move again, but only those whose families have changed.
"""

from __future__ import annotations

import math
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
    meets,
    members,
    pack,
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
from gspo_app.core.monitor import SCORE, STOP
from gspo_app.core.stats.scoring.independence import Tester
from gspo_app.core.stats.scoring.score import Families, grow_shrink

NOW, TRIAL, BEST = range(3)
_MOST_SWEEPS = 50
_HOPELESS = 16  # edge penalties: in a repair, a variable slides no further past so bad a place
_WIDE = 2000  # variables, at which a restart is one failure: a move takes ever longer
_EFFORT = 2500  # for each variable and each failure allowed; only nearly complete graphs need it
_TIE = 1e-3  # equivalent DAGs differ by rounding
_GAIN = 1.0  # of the score: less does not count as progress
_NO_SCORE = 1e300  # as the best so far, it starts a repair that any score ends better


class Ordering(NamedTuple):
    """An order and each variable's family, as it is NOW, on TRIAL and at its BEST so far.

    Entry p of the families is a spare.
    """

    order: Array
    best_order: Array
    parents: Bitset
    useful: Array
    scores: Array
    stale: Bitset  # the variables that may now have a better place


class Ordered(NamedTuple):
    dag: Graph
    score: float
    order: Array


def patience_for(size: int, restarts: int) -> int:
    """Each restart after the first allows 4 to 10 failures, and fewer in a very wide table."""
    failures = min(max(size / 5, 4), 10, _WIDE / size)
    return math.ceil((restarts - 1) * failures)


def boss_dag(
    t: Tester,
    f: Families,
    rules: RuleBits,
    patience: int,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> Ordered:
    """The best DAG, once `patience` perturbations in a row have gained nothing."""
    size = len(t.offsets) - 1
    o = _ordering(np.arange(size))
    g = empty_graph(size)
    _search_orders(t, f, rules, o, g, False, patience, stream, signals, spare)
    return Ordered(g, o.scores[NOW, :size].sum(), o.order)


def repaired_dag(
    t: Tester,
    f: Families,
    rules: RuleBits,
    order: Array,
    directed: Array,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> Ordered:
    """From a DAG and its order that were good before a small change of the variables.

    Only those move whose families then change.
    """
    size = len(order)
    o = _ordering(order.copy())
    o.parents[NOW, :size] = pack(directed.T)
    g = empty_graph(size)
    _search_orders(t, f, rules, o, g, True, 0, stream, signals, spare)
    return Ordered(g, o.scores[NOW, :size].sum(), o.order)


def _ordering(order: Array) -> Ordering:
    size = len(order)
    parents, useful = np.zeros((2, 3, size + 1, words(size)), dtype=np.int64)
    scores = np.zeros((3, size + 1))
    stale = np.zeros(words(size), dtype=np.int64)
    return Ordering(order, order.copy(), parents, useful, scores, stale)


@helper
def _copy_family(o: Ordering, to: int, v: int, source: int, u: int) -> None:
    assign(o.parents[to, v], o.parents[source, u])
    assign(o.useful[to, v], o.useful[source, u])
    o.scores[to, v] = o.scores[source, u]


@helper
def _adopt_family(o: Ordering, v: int, trial: int) -> None:
    """Give v the trial family at that entry. The ends of each edge that changes become stale."""
    for w in range(len(o.stale)):
        changed = o.parents[NOW, v, w] ^ o.parents[TRIAL, trial, w]
        if changed != 0:
            o.stale[w] |= changed
            add(o.stale, v)
    _copy_family(o, NOW, v, TRIAL, trial)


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
    t: Tester,
    f: Families,
    rules: RuleBits,
    o: Ordering,
    v: int,
    hopeless: float,
    signals: Signals,
    spare: Scratch,
) -> float:
    """Slide v to both ends of the order, leave it where the score was best, return the change.

    It turns back early where the score has become worse by `hopeless`.
    """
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
        while 0 <= k < size and change < hopeless and not signals[STOP]:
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
                _adopt_family(o, u, u)
        order[best_place] = v
        _adopt_family(o, v, size)
    drop(o.stale, v)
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


@helper
def _swap_two(rules: RuleBits, order: Array, stream: Stream) -> None:
    """Swap two random variables, unless the rules of the order forbid that."""
    first = draw(stream, len(order))
    second = draw(stream, len(order))
    low, high = min(first, second), max(first, second)
    for k in range(low, high):
        if has(rules[EARLIER, order[high]], order[k]):
            return
        if has(rules[EARLIER, order[k + 1]], order[low]):
            return
    order[low], order[high] = order[high], order[low]


@helper
def _suit_families(t: Tester, f: Families, rules: RuleBits, o: Ordering, spare: Scratch) -> None:
    """Let each variable choose anew that has lost a parent to the order, or could gain one."""
    earlier = spare[0, : len(o.stale)]
    clear(earlier)
    for v in o.order:
        lost = 0
        for w in range(len(earlier)):
            lost |= o.parents[NOW, v, w] & ~earlier[w]
        if lost != 0 or meets(o.useful[NOW, v], earlier):
            _copy_family(o, TRIAL, v, NOW, v)
            _rechoose(t, f, rules, o, v, earlier, spare[1:])
            _adopt_family(o, v, v)
        add(earlier, v)


@helper
def _total_score(o: Ordering) -> float:
    total = 0.0
    for v in range(len(o.order)):
        total += o.scores[NOW, v]
    return total


@helper
def _effort_of_repair(o: Ordering) -> int:
    """A regression on k parents takes k³."""
    effort = 0
    for v in range(len(o.order)):
        effort += size_of(o.parents[NOW, v]) ** 3
    return effort


@helper
def _move_all(
    t: Tester,
    f: Families,
    rules: RuleBits,
    o: Ordering,
    best_score: float,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> None:
    """Move variables until no move helps, or until that has led back to the best score.

    Once there is a best score, this is a repair, in which only the stale variables move.
    """
    is_repair = best_score < math.inf
    hopeless = _HOPELESS * f.penalty if is_repair else math.inf
    turns = spare[0, : len(o.order)]
    for v in range(len(turns)):
        turns[v] = v
    for _ in range(_MOST_SWEEPS):
        signals[SCORE] = min(signals[SCORE], math.floor(_total_score(o)))
        has_moved = False
        shuffle(turns, stream)
        for v in turns:
            if is_repair and not has(o.stale, v):
                continue
            if _move_to_best_place(t, f, rules, o, v, hopeless, signals, spare[1:]) < 0:
                has_moved = True
                if abs(_total_score(o) - best_score) < _TIE:
                    return
        if not has_moved:
            return


@helper
def _conclude(o: Ordering, keep: bool) -> None:
    """Make the order at hand the best one, or go back to the best."""
    to, source = (BEST, NOW) if keep else (NOW, BEST)
    for v in range(len(o.order)):
        _copy_family(o, to, v, source, v)
        if keep:
            o.best_order[v] = o.order[v]
        else:
            o.order[v] = o.best_order[v]
    clear(o.stale)


@kernel
def _search_orders(
    t: Tester,
    f: Families,
    rules: RuleBits,
    o: Ordering,
    g: Graph,
    is_repair: bool,
    patience: int,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> None:
    scratch = spare[1:]
    size = len(o.order)
    if not is_repair:
        _draw_order(rules, o.order, stream, scratch)
    earlier = spare[0, : g.shape[2]]
    clear(earlier)
    for v in o.order:
        assign(o.parents[TRIAL, v], o.parents[NOW, v] if is_repair else rules[REQUIRED, v])
        if not signals[STOP]:
            _rechoose(t, f, rules, o, v, earlier, scratch)
        _adopt_family(o, v, v)
        add(earlier, v)
    best_score = _NO_SCORE if is_repair else math.inf
    failures = 0
    effort_left = _EFFORT * patience * size
    while True:
        _move_all(t, f, rules, o, best_score, stream, signals, scratch)
        score = _total_score(o)
        failures = 0 if score < best_score - _GAIN else failures + 1
        _conclude(o, not score > best_score + _TIE)
        best_score = min(best_score, score)
        effort_left -= _effort_of_repair(o)
        if failures >= patience or effort_left < 0 or signals[STOP]:
            break
        for _ in range(1 + int(math.log(size))):
            _swap_two(rules, o.order, stream)
        _suit_families(t, f, rules, o, scratch)
    for v in range(size):
        for u in members(o.parents[NOW, v]):
            add_directed(g, u, v)
    find_descendants(g, scratch)
