"""Iterated local search on the model with hidden causes.

The trials of a sweep change one edge at a time, and end in a local optimum. A *perturbation* is a
larger step. A variable and some of its neighbours lose their parents, and choose again in a random
order. Either they lose their hidden causes too, or they all get a new one. Sweeps then repair the
model wherever it has changed, and the outcome is kept if it scores no worse than the best so far.
"""

from __future__ import annotations

import math

from gspo_app.core.graphs.bitset import add, clear, draw, meets, members, shuffle, size_of
from gspo_app.core.jit import Array, Bitset, RuleBits, Scratch, helper
from gspo_app.core.monitor import SCORE
from gspo_app.core.search.equations import (
    EDGE,
    SHRINK,
    STRIP_ALL,
    STRIP_OBSERVED,
    WARM,
    revise,
    score_of,
)
from gspo_app.core.search.induced import induced_price
from gspo_app.core.search.moves import NOBODY, add_siblings, find_neighbours, give_birth, line_up
from gspo_app.core.search.sweeps import (
    RETRYING,
    Sweeps,
    is_over,
    mark_stale,
    structure_key,
    sweep,
)
from gspo_app.core.stats.models.latent import (
    BEST,
    LIVE,
    LatentModel,
    are_other_parents,
    conclude,
    conclude_series,
)

_NEIGHBOURS = 4  # the most that are perturbed together with a variable
_MOST_TRIES = 2  # at one variable, for each further restart
_REPAIRS = 5  # sweeps
_HOPELESS = 4  # in edges' prices: a repair ends if a sweep leaves the score so far behind
_TIE = 0.01
_GAIN = 1.0  # of the score: less does not count as progress


@helper
def _is_in_triangle(m: LatentModel, near_v: Bitset, spare: Scratch) -> bool:
    """A wrong direction or a missed hidden cause leaves stand-in edges, and so a triangle."""
    near_u = spare[0, : m.dirty.shape[1]]
    for u in members(near_v):
        find_neighbours(m, u, near_u)
        if meets(near_u, near_v):
            return True
    return False


@helper
def _patience_at(m: LatentModel, v: int, restarts: int, spare: Scratch) -> int:
    """How many perturbations may fail at v. With more neighbours there are more to try."""
    near_v = spare[0, : m.dirty.shape[1]]
    find_neighbours(m, v, near_v)
    if not _is_in_triangle(m, near_v, spare[1:]):
        return 0
    tries = min((size_of(near_v) - 1) / _NEIGHBOURS, _MOST_TRIES)
    return math.ceil(tries * (restarts - 1))


@helper
def _revise_all(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    nodes: Array,
    reach: int,
    held: int,
    spare: Scratch,
) -> int:
    """Return the effort."""
    effort = 0
    for v in nodes:
        revise(m, rules, prices, v, reach, held, NOBODY, spare)
        effort += (m.terms[LIVE, v, 0] + 1) ** 2
    return effort


@helper
def _perturb(
    m: LatentModel, rules: RuleBits, prices: Array, s: Sweeps, v: int, spare: Scratch
) -> None:
    nodes = spare[0, : len(s.stale)]
    listed = spare[1]
    scratch = spare[2:]
    find_neighbours(m, v, nodes)
    add(nodes, v)
    count = line_up(nodes, v, v, listed)
    shuffle(listed[1:count], s.stream)
    region = listed[: min(count, 1 + _NEIGHBOURS)]
    if draw(s.stream, 2) == 0:
        _revise_all(m, rules, prices, region, STRIP_OBSERVED, NOBODY, scratch)
        born = give_birth(m, v)
        _revise_all(m, rules, prices, region[1:], SHRINK, born, scratch)
        _revise_all(m, rules, prices, region, SHRINK, born, scratch)
    else:
        _revise_all(m, rules, prices, region, STRIP_ALL, NOBODY, scratch)
    shuffle(region, s.stream)
    s.effort[0] -= _revise_all(m, rules, prices, region, WARM, NOBODY, scratch)
    clear(nodes)
    for u in region:
        add(nodes, u)
        add_siblings(m, LIVE, u, nodes)
    count = line_up(nodes, v, v, listed)
    s.effort[0] -= _revise_all(m, rules, prices, listed[:count], WARM, NOBODY, scratch)


@helper
def perturb_each(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    s: Sweeps,
    failures: Array,
    restarts: int,
    spare: Scratch,
) -> int:
    """Perturb once at each variable that has tries left, and return how many were left in all.

    A gain clears the `failures` of each variable whose parents it changed.
    """
    conclude_series(m, True)
    best_bic = score_of(m, prices)
    best_score = best_bic + induced_price(m, prices, s.projection, spare)
    best_key = structure_key(m)
    all_left = 0
    for v in range(len(failures)):
        left = _patience_at(m, v, restarts, spare) - failures[v]
        if left <= 0 or is_over(s):
            continue
        all_left += left
        failures[v] += 1
        _perturb(m, rules, prices, s, v, spare)
        if structure_key(m) == best_key:
            conclude(m, False)
            continue
        clear(s.stale)
        mark_stale(m, s)
        conclude(m, True)
        for _ in range(_REPAIRS):
            if size_of(s.stale) == 0 or not sweep(m, rules, prices, s, RETRYING, best_key, spare):
                break
            if score_of(m, prices) > best_bic + _HOPELESS * prices[EDGE]:
                break
        score = bic = score_of(m, prices)
        if structure_key(m) == best_key:  # the induced edges need not be counted again
            score += best_score - best_bic
        elif score < best_score + _TIE:
            score += induced_price(m, prices, s.projection, spare)
        if score < best_score - _GAIN:
            for u in members(m.strayed[0]):
                if are_other_parents(m, u, m.terms[BEST, u]):
                    failures[u] = 0
        keep = score < best_score + _TIE
        conclude_series(m, keep)
        if keep:
            best_score = min(best_score, score)
            best_bic = bic
            best_key = structure_key(m)
            s.signals[SCORE] = math.floor(best_score)
    return all_left
