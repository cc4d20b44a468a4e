"""The paper's Algorithm 2, compiled. `algorithm2` is the plain version that it is tested against.

From an independence map, walk along legitimate mark changes until one lets an edge go; then
start again from there. Two facts keep a step cheap.

- After a change of the mark on i *→ j, only the edges at i and j can go, and in an independence
  map they can be tested given their Markov blanket in place of all ancestors. So we update the
  graph and never rebuild it. On samples a rebuild would add false edges, too.
- Changes in unrelated parts of the graph commute. So we first try chains of changes in which
  each touches the last, around every node, and only then walk the whole plateau.

With covered reversals in place of mark changes, the same walk is Greedy Sparsest Permutation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import (
    BELOW,
    CHILDREN,
    PARENTS,
    SPOUSES,
    count_edges,
    drop_bidirected,
    drop_directed,
    find_descendants,
)
from gspo_app.core.graphs.bitset import draw, drop, has, meets, members, scramble, shuffle
from gspo_app.core.graphs.markchange import change_mark, is_covered, is_legitimate, reverse_edge
from gspo_app.core.graphs.rules import BANNED, EARLIER, REQUIRED
from gspo_app.core.graphs.separation import find_blanket
from gspo_app.core.jit import Array, Graph, RuleBits, Scratch, Signals, Stream, helper, kernel
from gspo_app.core.monitor import EDGES, STOP
from gspo_app.core.stats.scoring.independence import Tester, find_idle_parent, strength

LOCAL_MOVES = 200  # the most changes tried around one node
PLATEAU_MOVES = 500  # and on a whole plateau,
UNLIMITED_PLATEAU_MOVES = 50_000  # also at unlimited depth


class Walk(NamedTuple):
    """The bounds and the working memory of a depth-first search. A move is i × p + j."""

    reversals: bool
    depth: int
    budget: int  # for the walk over the whole plateau
    moves: Array  # those still to try, level after level
    levels: Array  # for each level: where its moves begin, and the move made
    visited: Array  # keys of graphs, and the level at which each was met


def plateau_moves(depth: int | None) -> int:
    return UNLIMITED_PLATEAU_MOVES if depth is None else PLATEAU_MOVES


def make_walk(size: int, depth: int | None, budget: int, reversals: bool = False) -> Walk:
    most = max(budget, LOCAL_MOVES)
    levels = most if depth is None else min(depth, most)
    moves = np.empty(min(levels * size * size, 1 << 22) + size * size, dtype=np.int64)
    visited = np.zeros((1 << (4 * most).bit_length(), 2), dtype=np.int64)
    return Walk(reversals, levels, budget, moves, np.empty((levels + 1, 2), np.int64), visited)


@helper
def _prune_at(t: Tester, rules: RuleBits, g: Graph, v: int, spare: Scratch) -> bool:
    """Delete the edges into v that test independent. The graph stays maximal."""
    given = spare[0, : g.shape[2]]
    other = spare[1, : g.shape[2]]
    scratch = spare[2:]
    pruned = False
    while True:
        u = find_idle_parent(t, v, g[PARENTS, v], rules[REQUIRED, v], scratch)
        if u < 0:
            break
        drop_directed(g, u, v)
        pruned = True
    if pruned:
        find_descendants(g, scratch)
    for u in members(g[SPOUSES, v]):
        if not find_blanket(g, u, v, given, scratch):
            # u and v share a district, so the blanket of the pair joins the two sides.
            find_blanket(g, v, u, other, scratch)
            for w in range(len(given)):
                given[w] |= other[w]
            drop(given, u)
            drop(given, v)
            if strength(t, u, v, given, scratch) < 1:
                drop_bidirected(g, u, v)
                pruned = True
    return pruned


@helper
def _list_moves(
    rules: RuleBits, g: Graph, w: Walk, v: int, both: bool, end: int, spare: Scratch
) -> int:
    """Append the allowed changes of the marks at v, and if `both` of those across from v."""
    size = g.shape[1]
    for plane in range(SPOUSES + 1):
        for u in members(g[plane, v]):
            for across in range(2):
                if plane == (CHILDREN if across else PARENTS) or (across and not both):
                    continue
                i, j = (u, v) if across else (v, u)
                if w.reversals:
                    allowed = not has(rules[EARLIER, j], i) and is_covered(g, i, j)
                elif plane == SPOUSES and meets(rules[BANNED, i], g[BELOW, j]):
                    allowed = False
                else:
                    allowed = not has(rules[REQUIRED, j], i) and is_legitimate(g, i, j, spare)
                if allowed and end < len(w.moves):
                    w.moves[end] = i * size + j
                    end += 1
    return end


@helper
def _make_move(g: Graph, move: int, reversals: bool) -> int:
    """Make a move, or take it back. Return the change of the graph's key."""
    i, j = move // g.shape[1], move % g.shape[1]
    if reversals:
        reverse_edge(g, i, j)
        return scramble((min(i, j) << 24) + max(i, j))
    change_mark(g, i, j)
    return scramble(move)


@helper
def _find_sparser(
    t: Tester,
    rules: RuleBits,
    g: Graph,
    w: Walk,
    around: int,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> bool:
    """Walk from node `around`, or anywhere if that is −1, until an edge goes."""
    size = g.shape[1]
    mask = len(w.visited) - 1
    budget = LOCAL_MOVES if around >= 0 else w.budget
    key = draw(stream, 1 << 62)  # a new key for the root makes earlier visits void
    w.visited[key & mask, 0] = key
    w.visited[key & mask, 1] = 0
    level = 0
    end = 0
    i = around
    j = around
    fresh = True
    while True:
        if fresh:
            start = w.levels[level, 0] = end
            if level < w.depth:
                local_nodes = 1 if level == 0 else 2  # `around`, or the ends of the last move
                for k in range(size if around < 0 else local_nodes):
                    local_node = j if k else i
                    v = k if around < 0 else local_node
                    end = _list_moves(rules, g, w, v, around >= 0 and level > 0, end, spare)
                shuffle(w.moves[start:end], stream)
            fresh = False
        if end == w.levels[level, 0] or budget == 0 or signals[STOP]:
            if level == 0:
                return False
            end = w.levels[level, 0]
            level -= 1
            key ^= _make_move(g, w.levels[level, 1], w.reversals)
            continue
        end -= 1
        move = w.moves[end]
        key ^= _make_move(g, move, w.reversals)
        visit = w.visited[key & mask]
        if visit[0] == key and (visit[1] <= level + 1 or w.depth >= LOCAL_MOVES):
            key ^= _make_move(g, move, w.reversals)
            continue
        visit[0] = key
        visit[1] = level + 1
        budget -= 1
        i, j = move // size, move % size
        for v in (j, i):
            if _prune_at(t, rules, g, v, spare):
                return True
        w.levels[level, 1] = move
        level += 1
        fresh = True


@kernel
def descend(
    t: Tester, rules: RuleBits, g: Graph, w: Walk, stream: Stream, signals: Signals, spare: Scratch
) -> None:
    """Make the DMAG `g` as sparse as the walk can. It is a DMAG whenever this stops."""
    size = g.shape[1]
    order = spare[0, :size]
    for v in range(size):
        order[v] = v
    shuffle(order, stream)
    improved = True
    while improved and not signals[STOP]:
        improved = False
        for v in order:
            if not signals[STOP]:
                improved |= _prune_at(t, rules, g, v, spare[1:])
        for k in range(size + 1):
            around = order[k] if k < size else -1
            if around < 0 and (improved or w.budget == 0):
                break
            while _find_sparser(t, rules, g, w, around, stream, signals, spare[1:]):
                improved = True
                signals[EDGES] = count_edges(g)
                if around < 0:
                    break
    signals[EDGES] = count_edges(g)
