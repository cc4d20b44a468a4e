"""The last stage after the BOSS start: name the hidden causes, and let them speak.

One hidden cause of five variables makes ten bidirected edges in the DMAG, and more through
inducing paths. Many of them are too weak to pass a test alone, and a search that misses them
patches the gaps with false edges. Yet the cause itself has only five parameters, and those the
data show well. So we rewrite GSPo's graph as a DAG with explicit hidden causes, improve that
by local trials on its exact likelihood, and project it back onto the observed variables.
"""

from __future__ import annotations

import math

import numpy as np

from gspo_app.core.graphs.bitgraph import PARENTS, SPOUSES, from_edges
from gspo_app.core.graphs.bitset import (
    add,
    assign,
    clear,
    drop,
    has,
    meets,
    members,
    new_spare,
    shuffle,
    size_of,
    unite,
    unpack,
)
from gspo_app.core.graphs.separation import close
from gspo_app.core.jit import Array, helper, kernel
from gspo_app.core.monitor import STOP
from gspo_app.core.search.equations import COLD, EDGE, SECOND, SHRINK, WARM, may_add, revise
from gspo_app.core.stats.latent import (
    LIVE,
    MOST_TERMS,
    SAVED,
    LatentModel,
    conclude,
    deviance,
    fit_equation,
    make_model,
    observe,
    set_equation,
    vacate,
)
from gspo_app.core.stats.moments import Moments

# The trials on u and v. SEED gives them a hidden cause for good, BIRTH tries one in place of
# u → v, REVERSE and DELETE do that to u → v, DEATH removes the hidden cause u, and REFIT only
# chooses v's parents anew.
SEED, BIRTH, REVERSE, DELETE, DEATH, REFIT = range(6)

PRICES = np.array([1.4, 1.7, 1.25, 1.4])  # in edge penalties; chosen on the tuning seeds
_SWEEPS = 3  # over all trials; later sweeps look only where something has changed
_ROUNDS = 6  # of revising the equations that a trial has disturbed
_WORTHWHILE = 0.2  # a smaller gain may be no more than weights that were still settling
_EFFORT_A_VARIABLE = 6000  # bounds the work on dense data; an equation of k terms takes k²


def refine(
    moments: Moments,
    rules: Array,
    g: Array,
    fit: float,
    penalty: float,
    stream: Array,
    signals: Array,
) -> Array:
    """A DMAG that explains the data better than `g`, whose discrepancy is `fit`; or else `g`."""
    size, prices = moments.size, PRICES * penalty
    degrees = np.bitwise_count(g[: SPOUSES + 1].view(np.uint64)).sum(axis=2)
    if not moments.is_plain or degrees[PARENTS].max() > MOST_TERMS - 4:
        return g
    m = make_model(moments.correlation, moments.rows, size // 2 + 3)
    nodes = len(m.children)
    score = _improve(m, rules, prices, g, stream, signals, new_spare(nodes + 2 * MOST_TERMS))
    price = prices[EDGE] * degrees[PARENTS].sum() + prices[SECOND] * degrees[SPOUSES].sum() / 2
    if signals[STOP] or not score < moments.rows * fit + price - _WORTHWHILE:
        return g
    edges = unpack(m.children, size)
    loads = edges[size:].astype(np.float32)
    shared = loads.T @ loads > 0
    np.fill_diagonal(shared, False)
    refined = from_edges(edges[:size], shared)
    close(refined, new_spare(size))
    return refined


@helper
def _add_siblings(m: LatentModel, copy: int, v: int, nodes: Array) -> bool:
    """Add the nodes that share a hidden cause with v. Return whether it has one."""
    terms, found = m.terms[copy, v], False
    for i in range(1, terms[0] + 1):
        if terms[i] >= len(m.correlation):
            unite(nodes, m.children[terms[i]])
            found = True
    return found


@helper
def _find_neighbours(m: LatentModel, v: int, nodes: Array) -> None:
    """The observed nodes that v is linked to, by an edge or by a hidden cause."""
    assign(nodes, m.children[v])
    _add_siblings(m, LIVE, v, nodes)
    for parent in m.terms[LIVE, v, 1 : m.terms[LIVE, v, 0] + 1]:
        if parent < len(m.correlation):
            add(nodes, parent)
    drop(nodes, v)


@helper
def _is_beside(m: LatentModel, x: int, u: int, v: int) -> bool:
    """Is x one of the two, or a child of one? Only then can their hidden cause replace parents."""
    return x == u or x == v or has(m.children[u], x) or has(m.children[v], x)


@helper
def _give_birth(m: LatentModel, u: int) -> int:
    """Call half of u's noise a hidden cause, which changes nothing yet. Return it, or −1."""
    terms, weights = m.terms[LIVE, u], m.weights[LIVE, u]
    for slot in range(len(m.correlation), len(m.children)):
        if size_of(m.children[slot]) == 0:
            if terms[0] >= MOST_TERMS - 1 or not observe(m, u, -1.0):
                break
            vacate(m, slot)
            weights[0] /= 2
            terms[0] += 1
            terms[terms[0]], weights[terms[0]] = slot, math.sqrt(weights[0])
            add(m.children[slot], u)
            add(m.dirty[0], u)
            observe(m, u, 1.0)
            return slot
    return -1


@helper
def _disturbed(m: LatentModel, trial: int, u: int, v: int, nodes: Array, spare: Array) -> bool:
    """Collect the nodes whose equations a trial puts in question. False if it is not worth it.

    A wrong direction or a missed hidden cause leaves stand-in edges, and so a triangle.
    """
    clear(nodes)
    if trial == DEATH:
        unite(nodes, m.children[u])
    elif trial == BIRTH or trial == REVERSE:
        near_u, near_v = spare[0, : len(nodes)], spare[1, : len(nodes)]
        _find_neighbours(m, u, near_u)
        _find_neighbours(m, v, near_v)
        if not meets(near_u, near_v):
            return False
        for w in range(len(nodes) if trial == BIRTH else 0):
            nodes[w] = near_u[w] | near_v[w]
    for x in (v, u):
        if x < len(m.correlation) and (x == v or trial != DELETE):
            add(nodes, x)
            _add_siblings(m, LIVE, x, nodes)
    return True


@helper
def _play_out(
    m: LatentModel, rules: Array, prices: Array, trial: int, u: int, v: int, spare: Array
) -> tuple[float, int]:
    """Make a change and let the model settle. Return the change of the score, and the effort."""
    now, later, queue = spare[0, : m.dirty.shape[1]], spare[1, : m.dirty.shape[1]], spare[2]
    if not _disturbed(m, trial, u, v, now, spare[3:]):
        return math.inf, 0
    born = _give_birth(m, u) if trial <= BIRTH else -1
    if trial <= BIRTH and born < 0:
        return math.inf, 0
    total, effort = 0.0, 0
    for turn in range(_ROUNDS):
        count = 0
        for x in (v, u):  # these two go first
            if has(now, x):
                drop(now, x)
                queue[count] = x
                count += 1
        for x in members(now):
            queue[count] = x
            count += 1
        clear(later)
        before = total
        for x in queue[:count]:
            held, barred, reach = -1, -1, SHRINK if trial == SEED else WARM
            if turn < 2:  # the change is upheld until the rest has had time to adapt
                held = born if x == u or x == v else -1
                barred = u if trial == DEATH or (x == v and trial != REFIT) else -1
            if trial == REVERSE and turn < 2 and x == u:
                held = v
                if turn == 0 and not may_add(m, rules, v, u, spare[3:]):
                    return math.inf, effort
            elif turn == 0 and trial == REVERSE and x == v:
                reach = SHRINK
            elif turn == 0 and (trial == REFIT or (trial == BIRTH and _is_beside(m, x, u, v))):
                reach = COLD
            change, changed = revise(m, rules, prices, x, reach, held, barred, spare[3:])
            total += change
            effort += (m.terms[LIVE, x, 0] + 1) ** 2
            if changed or abs(change) > 0.1:
                _add_siblings(m, LIVE, x, later)
                _add_siblings(m, SAVED, x, later)
        if turn == 1 and total > -1:
            add(later, v)
            if u < len(m.correlation):
                add(later, u)
        hopeless = total > 3 * prices[EDGE] if turn == 0 else total > max(0, 3 * (before - total))
        if size_of(later) == 0 or (hopeless and trial != SEED):
            break
        assign(now, later)
    return total, effort


@helper
def _plan_trials(m: LatentModel, g: Array, v: int, sweep: int, plan: Array) -> int:
    """List the trials at v, each as 8u + its kind, and return their number."""
    count = 0
    if sweep == -2:
        for u in members(g[SPOUSES, v]):
            if u < v:
                plan[count] = 8 * u + SEED
                count += 1
        return count
    plan[0], count = 8 * v + REFIT, 1
    parents = m.terms[LIVE, v, 1 : m.terms[LIVE, v, 0] + 1]
    confounded = False
    for u in parents:
        confounded |= u >= len(m.correlation)
    for u in parents[: len(parents) if sweep >= 0 else 0]:
        if u < len(m.correlation):
            plan[count], plan[count + 1] = 8 * u + REVERSE, 8 * u + BIRTH
            count += 2
        else:
            for child in members(m.children[u]):  # once for each hidden cause
                plan[count] = 8 * u + DEATH
                count += child == v
                break
        plan[count] = 8 * u + DELETE
        count += confounded
    return count


@helper
def _has_new_edges(m: LatentModel) -> bool:
    for v in members(m.dirty[0]):
        saved = m.terms[SAVED, v]
        if saved[0] != m.terms[LIVE, v, 0]:
            return True
        for i in range(1, saved[0] + 1):
            if not has(m.children[saved[i]], v):
                return True
    return False


@kernel
def _improve(
    m: LatentModel,
    rules: Array,
    prices: Array,
    g: Array,
    stream: Array,
    signals: Array,
    spare: Array,
) -> float:
    """Fill `m` from the DMAG `g`, keep every trial that helps, and return the score."""
    size, width = len(m.correlation), m.dirty.shape[1]
    stale, siblings, order, plan = spare[0, :width], spare[1, :width], spare[2, :size], spare[3]
    score, effort, weights = 0.0, 0, m.work[len(m.work) - 1]
    for v in range(size):
        order[v], plan[0] = v, 0
        for u in members(g[PARENTS, v]):
            plan[0] += 1
            plan[plan[0]] = u
        fit_equation(m, v, plan, weights)
        set_equation(m, LIVE, v, plan, weights)
        score += deviance(m, v, plan, weights) + prices[EDGE] * plan[0]
    conclude(m, True)
    clear(stale)
    for sweep in range(-2, _SWEEPS):  # first the seeds, then a refit, then the real trials
        shuffle(order, stream)
        for v in order:
            if sweep > 0 and not has(stale, v):
                continue
            drop(stale, v)
            for entry in plan[: _plan_trials(m, g, v, sweep, plan)]:
                u, trial = entry >> 3, entry & 7
                if signals[STOP] or effort > _EFFORT_A_VARIABLE * (size + 400):
                    return score
                clear(siblings)
                _add_siblings(m, LIVE, v, siblings)
                gone = SEED < trial < REFIT and not has(m.children[u], v)
                if gone or (trial <= BIRTH and has(siblings, u)):
                    continue
                change, spent = _play_out(m, rules, prices, trial, u, v, spare[4:])
                effort += spent
                rewired = _has_new_edges(m)
                bar = 0.01 if trial == REVERSE else -_WORTHWHILE if rewired else 0.0
                keep = change < (math.inf if trial == SEED else bar)
                if keep:
                    score += change
                    if rewired and sweep >= 0:
                        unite(stale, m.dirty[0])
                conclude(m, keep)
    return score
