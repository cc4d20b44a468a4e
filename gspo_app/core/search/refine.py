"""The last stage after the BOSS start: model the hidden causes explicitly.

One hidden cause of five variables makes ten bidirected edges in the DMAG, and more through inducing
paths. Many of them are too weak to pass a test alone, and a search that misses them patches the
gaps with false edges. Yet the cause itself has only five parameters, and those the data show well.
So we rewrite GSPo's graph as a DAG with explicit hidden causes, improve that by local trials on its
exact likelihood, and project it back onto the observed variables.

With very many rows, each wrong edge is patched by weak ones, which then keep it in place. So the
penalty starts high and is lowered in steps, as in annealing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import PARENTS, SPOUSES, to_edges
from gspo_app.core.graphs.bitset import clear, drop, has, members, new_spare, shuffle, unite, unpack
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
from gspo_app.core.monitor import STOP
from gspo_app.core.search.equations import EDGE, FURTHER, SECOND, THIRD
from gspo_app.core.search.trials import (
    BIRTH,
    DEATH,
    DELETE,
    REFIT,
    REVERSE,
    SEED,
    Trial,
    add_siblings,
    play_out,
)
from gspo_app.core.stats.models.latent import (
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
)
from gspo_app.core.stats.moments.matrix import Moments

# The phases: a hidden cause for each bidirected edge, fresh parents for each variable, every
# trial everywhere, and every trial where something has changed.
SEEDING, REFITTING, TRYING, RETRYING = range(4)

PRICES = np.array([1.4, 1.7, 1.25, 1.4])  # in edge penalties; chosen on the tuning seeds
_COOLING = 8.0  # the most that prices fall in one step
_WORTHWHILE = 0.2  # a smaller gain may be no more than weights that were still settling
_EFFORT = 6000  # for each variable and restart, on dense data; an equation of k terms takes k²


class Refined(NamedTuple):
    directed: Array  # [cause, effect]
    hidden: Array  # [hidden cause, effect]
    score: float  # lower is better


class Schedule(NamedTuple):
    penalty: float
    temperature: float  # prices begin at so many times the usual ones
    restarts: int  # of the search; the refinement's effort is bounded in proportion
    seed: int


class _SweepState(NamedTuple):
    """What lasts from one phase to the next."""

    order: Array  # in which the variables take their turns
    stale: Bitset  # the set of those at which something has changed
    siblings: Bitset
    plan: Array  # rows of a trial's kind and its u
    effort: Array  # how much is left, as an array of one


def _marked_up_count(moments: Moments, edges: Array) -> float:
    return float(moments.markups[edges].sum() if len(moments.markups) else np.count_nonzero(edges))


def plain_score(moments: Moments, g: Graph, discrepancy: float, penalty: float) -> float:
    """What a model must beat: the score of `g` itself, whose discrepancy is `discrepancy`."""
    arrows, spouses = (_marked_up_count(moments, edges) for edges in to_edges(g))
    price = PRICES[EDGE] * arrows + PRICES[SECOND] * spouses / 2
    return moments.rows * discrepancy + penalty * price


def refine(
    moments: Moments,
    rules: RuleBits,
    g: Graph,
    to_beat: float,
    schedule: Schedule,
    signals: Signals,
) -> Refined | None:
    """From `g`, a model of single columns with a clearly better score than `to_beat`, if any."""
    penalty, temperature, restarts, seed = schedule
    stream = np.array([seed])
    size = moments.size
    prices = PRICES * penalty
    directed = to_edges(g)[0]
    if directed.sum(axis=0).max() > MOST_TERMS - 4:
        return None
    m = make_model(moments.correlation, moments.rows, size // 2 + 3, moments.markups)
    spare = new_spare(len(m.children) + 2 * MOST_TERMS)
    plan = np.empty((size + 3 * MOST_TERMS, 2), dtype=np.int64)
    stale, siblings = np.zeros_like(m.dirty)
    state = _SweepState(np.arange(size), stale, siblings, plan, np.zeros(1, dtype=np.int64))
    steps = math.ceil(math.log(temperature, _COOLING))
    current_prices = prices * temperature
    score = _adopt(m, g, spare)
    score += current_prices[EDGE] * _marked_up_count(moments, directed)
    for step in range(steps + 1):
        if step:
            previous_prices = current_prices
            current_prices = prices * temperature ** (1 - step / steps)
            score += _price(m, current_prices - previous_prices)
        phases = [REFITTING, TRYING, RETRYING, RETRYING]
        if step == 0:
            phases.insert(0, SEEDING)
        state.effort[0] = _EFFORT * min(restarts * size, size + 400)
        score += _sweep(
            m, rules, current_prices, g, np.array(phases), state, stream, signals, spare
        )
    if signals[STOP] or not score < to_beat - _WORTHWHILE:
        return None
    edges = unpack(m.children, size)
    return Refined(edges[:size], edges[size:], score)


def _price(m: LatentModel, prices: Array) -> float:
    """The total price of the model's edges and hidden causes."""
    size = len(m.correlation)
    edges = unpack(m.children, size)
    directed = edges[:size]
    hidden = edges[size:][edges[size:].sum(axis=1) > 1]
    children = hidden.sum(axis=1)
    causes = prices[SECOND] + prices[THIRD] * (children > 2)
    causes = causes + prices[FURTHER] * np.maximum(children - 3, 0)
    if not len(m.markups):
        return float(prices[EDGE] * np.count_nonzero(directed) + causes.sum())
    others = m.markups - np.diag(np.diag(m.markups))
    means = ((hidden @ others) * hidden).sum(axis=1) / (children * (children - 1))
    return float(prices[EDGE] * m.markups[directed].sum() + causes @ means)


@helper
def _plan_trials(m: LatentModel, g: Graph, v: int, phase: int, plan: Array) -> int:
    """List the trials at v, and return their number."""
    count = 0
    if phase == SEEDING:
        for u in members(g[SPOUSES, v]):
            count = _note(plan, count, SEED, u, u < v)
        return count
    count = _note(plan, count, REFIT, v, True)
    if phase == REFITTING:
        return count
    parents = m.terms[LIVE, v, 1 : m.terms[LIVE, v, 0] + 1]
    confounded = False
    for u in parents:
        confounded |= u >= len(m.correlation)
    for u in parents:
        if u < len(m.correlation):
            count = _note(plan, count, REVERSE, u, True)
            count = _note(plan, count, BIRTH, u, True)
        else:
            for child in members(m.children[u]):  # once for each hidden cause
                count = _note(plan, count, DEATH, u, child == v)
                break
        count = _note(plan, count, DELETE, u, confounded)
    return count


@helper
def _note(plan: Array, count: int, kind: int, u: int, wanted: bool) -> int:
    plan[count, 0] = kind
    plan[count, 1] = u
    return count + wanted


@helper
def _is_moot(m: LatentModel, trial: Trial, siblings: Bitset) -> bool:
    """Has an earlier trial taken the edge away, or made the hidden cause?"""
    kind, u, v = trial
    clear(siblings)
    add_siblings(m, LIVE, v, siblings)
    if kind != SEED and kind != REFIT and not has(m.children[u], v):
        return True
    return (kind == SEED or kind == BIRTH) and has(siblings, u)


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


@helper
def _is_kept(kind: int, change: float, rewired: bool) -> bool:
    """A seed always stays. So does a reversal that changes nothing, as it may enable others."""
    if kind == SEED:
        return change < math.inf
    if kind == REVERSE:
        return change < 0.01
    return change < (-_WORTHWHILE if rewired else 0.0)


@kernel
def _adopt(m: LatentModel, g: Graph, spare: Scratch) -> float:
    """Give the model the directed edges of `g`, and return its deviance."""
    terms = spare[0]
    weights = m.work[len(m.work) - 1]
    total = 0.0
    for v in range(len(m.correlation)):
        terms[0] = 0
        for u in members(g[PARENTS, v]):
            terms[0] += 1
            terms[terms[0]] = u
        fit_equation(m, v, terms, weights)
        total += deviance(m, v, terms, weights)
        set_equation(m, LIVE, v, terms, weights)
        observe(m, v, 1.0)
    conclude(m, True)
    return total


@kernel
def _sweep(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    g: Graph,
    phases: Array,
    state: _SweepState,
    stream: Stream,
    signals: Signals,
    spare: Scratch,
) -> float:
    """Go through the phases, keep every trial that helps, and return the change of the score."""
    total = 0.0
    for phase in phases:
        shuffle(state.order, stream)
        for v in state.order:
            if phase == RETRYING and not has(state.stale, v):
                continue
            drop(state.stale, v)
            for k in range(_plan_trials(m, g, v, phase, state.plan)):
                trial = Trial(state.plan[k, 0], state.plan[k, 1], v)
                if signals[STOP] or state.effort[0] < 0:
                    return total
                if _is_moot(m, trial, state.siblings):
                    continue
                change, spent = play_out(m, rules, prices, trial, spare)
                state.effort[0] -= spent
                rewired = _has_new_edges(m)
                keep = _is_kept(trial.kind, change, rewired)
                total += change if keep else 0.0
                if keep and rewired and phase >= TRYING:
                    unite(state.stale, m.dirty[0])
                conclude(m, keep)
    return total
