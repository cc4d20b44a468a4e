"""The last stage after the BOSS start: model the hidden causes explicitly.

One hidden cause of five variables makes ten bidirected edges in the DMAG, and more through inducing
paths. Many of them are too weak to pass a test alone, and a search that misses them patches the
gaps with false edges. Yet the cause itself has only five parameters, and those the data show well.
So we rewrite GSPo's graph as a DAG with explicit hidden causes, improve that on its exact
likelihood (`sweeps`, then `perturb`), and project it back onto the observed variables.

With very many rows, each wrong edge is patched by weak ones, which then keep it in place. So the
penalty starts high and is lowered in steps, as in annealing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import PARENTS, to_edges
from gspo_app.core.graphs.bitset import members, new_spare, unpack
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.jit import Array, Graph, RuleBits, Scratch, kernel
from gspo_app.core.monitor import SCORE, Monitor
from gspo_app.core.search.equations import EDGE, SECOND, score_of
from gspo_app.core.search.induced import whole_score
from gspo_app.core.search.perturb import perturb_each
from gspo_app.core.search.sweeps import (
    NO_KEY,
    REFITTING,
    RETRYING,
    SEEDING,
    TRYING,
    Sweeps,
    make_sweeps,
    sweep,
)
from gspo_app.core.stats.models.latent import (
    LIVE,
    MOST_TERMS,
    LatentModel,
    conclude,
    conclude_series,
    deviance,
    fit_equation,
    make_model,
    observe,
    set_equation,
)
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.score import width_surcharge

# In edge penalties; chosen on the tuning seeds. Single trials seldom reach a hidden cause, so the
# first descent pays less for one. Perturbations would find many false ones at those prices.
FIRST_PRICES = np.array([1.4, 1.7, 1.25, 1.4])
PRICES = np.array([1.25, 1.6, 1.55, 1.12])
_NARROW = 1.12  # raises PRICES in a narrow table, whose penalty lets in more edges by chance
_BY_CHANCE = 0.3  # what a hidden cause gains by chance, in penalties for each edge of a variable
_MOST_BY_CHANCE = 2  # hidden causes that are charged so; questionnaires have many true ones
_TIE = 0.2  # of the score
_COOLING = 8.0  # the most that prices fall in one step
# The most work for each variable, which only dense data needs. An equation of k terms takes k².
_FIRST_EFFORT = 6000
_FURTHER_EFFORT = 25_000  # for each restart after the first
_WIDE = 160  # variables; from there on the further effort falls, as each term takes ever longer


class Refined(NamedTuple):
    directed: Array  # [cause, effect]
    hidden: Array  # [hidden cause, effect]
    score: float  # lower is better


class Schedule(NamedTuple):
    penalty: float
    temperature: float  # prices begin at so many times the usual ones
    restarts: int  # one is a local search; each further one allows more perturbations
    seed: int
    must_beat_dag: bool = True  # or else the hidden causes go


def refine(
    moments: Moments, rules: Rules, g: Graph, schedule: Schedule, monitor: Monitor
) -> Refined | None:
    """The best model of single columns that is found from `g`.

    None if `g` is too dense, or if the search is stopped before its first local optimum.
    """
    if to_edges(g)[0].sum(axis=0).max() > MOST_TERMS - 4:
        return None
    search = _Refinement(moments, rules, g, schedule, monitor)
    plain = search.plain_dag() if schedule.must_beat_dag else None
    search.descend()
    if monitor.stopped:
        return None
    search.iterate()
    found = search.result()
    if plain is None:
        return found
    # The denser a graph, the more of its edges a hidden cause can imitate by coincidence.
    density = np.count_nonzero(plain.directed & ~rules.required) / moments.size
    hidden_causes = int(np.count_nonzero(found.hidden.sum(axis=1) > 1))
    by_chance = _BY_CHANCE * schedule.penalty * density * min(hidden_causes, _MOST_BY_CHANCE)
    if search.score_by_parameters() + by_chance > plain.score - _TIE:
        return plain
    return found


class _Refinement:
    def __init__(
        self, moments: Moments, rules: Rules, g: Graph, schedule: Schedule, monitor: Monitor
    ) -> None:
        self.size = moments.size
        self.rules = rules.bits
        self.schedule = schedule
        self.monitor = monitor
        narrow = _NARROW * (schedule.penalty - width_surcharge(self.size))
        self.prices = PRICES * max(schedule.penalty, narrow)
        slots = self.size // 2 + 3
        self.model = make_model(moments.correlation, moments.rows, slots, moments.markups)
        self.sweeps = make_sweeps(self.model, g, schedule.seed, monitor.signals)
        self.spare = new_spare(len(self.model.children) + 2 * MOST_TERMS)
        self.failures = np.zeros(self.size, dtype=np.int64)
        _adopt(self.model, g, self.spare)

    def _run(self, prices: Array, phases: list[int], restarts: int = 1) -> int:
        steps = np.array(phases, dtype=np.int64)
        return _improve(
            self.model, self.rules, prices, self.sweeps, steps, self.failures, restarts, self.spare
        )

    def result(self) -> Refined:
        edges = unpack(self.model.children, self.size)
        score = _whole_score(self.model, self.prices, self.sweeps.projection, self.spare)
        return Refined(edges[: self.size], edges[self.size :], score)

    def score_by_parameters(self) -> float:
        """The score if a hidden cause of k > 2 variables cost as much as k edges, and no more."""
        edge, second = self.prices[EDGE], self.prices[SECOND]
        return _score(self.model, np.array([edge, second, 3 * edge - second, edge]))

    def plain_dag(self) -> Refined:
        """The start without its bidirected edges, refitted. The model is left as it was."""
        self.sweeps.effort[0] = _FIRST_EFFORT * self.size
        self._run(self.prices, [REFITTING])
        plain = self.result()
        _undo(self.model)
        return plain

    def descend(self) -> None:
        """Go to the nearest local optimum. The further effort that is left goes to `iterate`."""
        temperature = self.schedule.temperature
        steps = math.ceil(math.log(temperature, _COOLING))
        variables = min(self.size, _WIDE**2 // self.size)
        further = _FURTHER_EFFORT * (self.schedule.restarts - 1) * variables
        for step, factor in enumerate(np.geomspace(temperature, 1, steps + 1)):
            phases = [REFITTING, TRYING, RETRYING, RETRYING]
            if step == 0:
                phases.insert(0, SEEDING)
            self.sweeps.effort[0] = _FIRST_EFFORT * self.size + further
            self._run(FIRST_PRICES * self.schedule.penalty * factor, phases)
        self.sweeps.effort[0] = min(self.sweeps.effort[0], further)

    def iterate(self) -> None:
        """Perturb until no variable has tries left, or the effort is spent."""
        restarts = self.schedule.restarts
        if restarts == 1:
            return
        at_first = self._run(self.prices, [TRYING, RETRYING], restarts)
        left = fewest = at_first
        while left:
            fewest = min(fewest, left)
            self.monitor.report("Improving the model", 1 - fewest / at_first / 2)
            left = self._run(self.prices, [], restarts)


@kernel
def _adopt(m: LatentModel, g: Graph, spare: Scratch) -> None:
    """Give the model the directed edges of `g`."""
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
    m.deviances[LIVE] = total
    conclude(m, True)
    conclude_series(m, True)


@kernel
def _undo(m: LatentModel) -> None:
    conclude_series(m, False)


@kernel
def _score(m: LatentModel, prices: Array) -> float:
    return score_of(m, prices)


@kernel
def _whole_score(m: LatentModel, prices: Array, projection: Graph, spare: Scratch) -> float:
    return whole_score(m, prices, projection, spare)


@kernel
def _improve(
    m: LatentModel,
    rules: RuleBits,
    prices: Array,
    s: Sweeps,
    phases: Array,
    failures: Array,
    restarts: int,
    spare: Scratch,
) -> int:
    """Sweep through the phases, then perturb, and return the tries that were left for that.

    As one kernel, all that the two share compiles once.
    """
    for phase in phases:
        sweep(m, rules, prices, s, phase, NO_KEY, spare)
        s.signals[SCORE] = math.floor(whole_score(m, prices, s.projection, spare))
    if restarts == 1:
        return 0
    return perturb_each(m, rules, prices, s, failures, restarts, spare)
