"""The refinement's local search: go through the variables, and keep each trial that helps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import SPOUSES
from gspo_app.core.graphs.bitset import add, clear, drop, has, key_of, members, shuffle, size_of
from gspo_app.core.jit import Array, Bitset, Graph, RuleBits, Scratch, Signals, Stream, helper
from gspo_app.core.monitor import STOP
from gspo_app.core.search.moves import (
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
    are_other_parents,
    conclude,
)

# The phases: a hidden cause for each bidirected edge, fresh parents for each variable, every
# trial everywhere, and every trial where something has changed.
SEEDING, REFITTING, TRYING, RETRYING = range(4)
NO_KEY = 0
_WORTHWHILE = 0.2  # a smaller gain may be no more than weights that were still settling


class Sweeps(NamedTuple):
    """What lasts from one sweep to the next."""

    start: Graph  # the graph that the model was made from
    projection: Graph  # working memory for the whole score
    order: Array  # in which the variables take their turns
    stale: Bitset  # the set of those at which something has changed
    siblings: Bitset
    plan: Array  # rows of a trial's kind and its u
    effort: Array  # how much is left, as an array of one
    stream: Stream
    signals: Signals


def make_sweeps(m: LatentModel, start: Graph, seed: int, signals: Signals) -> Sweeps:
    size = len(m.correlation)
    stale, siblings = np.zeros_like(m.dirty)
    plan = np.empty((size + 3 * MOST_TERMS, 2), dtype=np.int64)
    effort = np.zeros(1, dtype=np.int64)
    projection = np.zeros_like(start)
    order = np.arange(size)
    stream = np.array([seed])
    return Sweeps(start, projection, order, stale, siblings, plan, effort, stream, signals)


@helper
def is_over(s: Sweeps) -> bool:
    return s.signals[STOP] != 0 or s.effort[0] < 0


@helper
def structure_key(m: LatentModel) -> int:
    """A hash of the edges. It does not depend on the slots that the hidden causes are in."""
    size = len(m.correlation)
    key = 0
    for u in range(len(m.children)):
        if u < size or size_of(m.children[u]) > 1:
            key ^= key_of(m.children[u], min(u, size))
    return key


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
    rewired = False
    for v in members(m.dirty[0]):
        rewired |= are_other_parents(m, v, m.terms[SAVED, v])
    return rewired


@helper
def mark_stale(m: LatentModel, s: Sweeps) -> None:
    """Note the variables whose parents have changed since the last `conclude`."""
    for v in members(m.dirty[0]):
        if are_other_parents(m, v, m.terms[SAVED, v]):
            add(s.stale, v)


@helper
def _is_kept(kind: int, change: float, rewired: bool) -> bool:
    """A seed always stays. So does a reversal that changes nothing, as it may enable others."""
    if kind == SEED:
        return change < math.inf
    if kind == REVERSE:
        return change < 0.01
    return change < (-_WORTHWHILE if rewired else 0.0)


@helper
def sweep(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    s: Sweeps,
    phase: int,
    known: int,
    spare: Scratch,
) -> bool:
    """False if it was broken off, or has led to the structure with the key `known`."""
    shuffle(s.order, s.stream)
    for v in s.order:
        if phase == RETRYING and not has(s.stale, v):
            continue
        drop(s.stale, v)
        for k in range(_plan_trials(m, s.start, v, phase, s.plan)):
            trial = Trial(s.plan[k, 0], s.plan[k, 1], v)
            if is_over(s):
                return False
            if _is_moot(m, trial, s.siblings):
                continue
            change, spent = play_out(m, rules, prices, trial, spare)
            s.effort[0] -= spent
            rewired = _has_new_edges(m)
            keep = _is_kept(trial.kind, change, rewired)
            if keep and change < -_WORTHWHILE:
                mark_stale(m, s)
            conclude(m, keep)
            if keep and rewired and known != NO_KEY and structure_key(m) == known:
                return False
    return True
