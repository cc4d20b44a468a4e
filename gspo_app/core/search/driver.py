"""One whole search: a start, the paper's walk, and the refinement.

With a refinement, `restarts` is the effort that goes into improving one order and then one model.
Without, it counts searches, of which the best is kept.
"""

from __future__ import annotations

import math
import random
import threading
from functools import cached_property

import numpy as np

from gspo_app.core.errors import InputError
from gspo_app.core.executors import Threads
from gspo_app.core.graphs.bitgraph import BELOW, edge_count, to_edges
from gspo_app.core.graphs.bitset import new_spare, unpack
from gspo_app.core.graphs.markchange import direct_where_possible
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.rules import BANNED, Rules
from gspo_app.core.gspo import sparsest, walk
from gspo_app.core.gspo.starts import Starts
from gspo_app.core.jit import Array, Graph, RuleBits, Stream
from gspo_app.core.monitor import EDGES, Monitor
from gspo_app.core.search.boss import Ordered, boss_dag, patience_for
from gspo_app.core.search.colliders import reorient
from gspo_app.core.search.hidden import Found, with_hidden_causes
from gspo_app.core.search.obey import free_randomised, keep_apart, lift_banned_causes
from gspo_app.core.search.refine import Schedule
from gspo_app.core.search.separators import drop_patches
from gspo_app.core.search.settings import METHODS, Settings, VoteSettings
from gspo_app.core.stats.models.ricf import fit_graph
from gspo_app.core.stats.moments.curves import CURVE_TERMS
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import Tester, make_tester
from gspo_app.core.stats.scoring.score import (
    MOST_CURVED_PARENTS,
    Families,
    edge_penalty,
    graph_price,
    make_families,
)

_START_ROWS = 2500  # with many more, the search begins as if it had only these
_HOT_FROM = 4.0  # the multiple of _START_ROWS from which that applies
# A lone restart, such as a vote, perturbs its order only where that gains: with curves, and
# in a dense graph. Elsewhere the votes would just agree on more wrong directions.
_LONE_PATIENCE = 3
_DENSE = 3  # edges for each variable
_THREADS_FROM = 25  # variables; a smaller search is over before a thread has started


def find_dmag(
    source: Moments | DMAG,
    settings: Settings,
    rules: Rules | None = None,
    monitor: Monitor | None = None,
    threads: int | None = None,
) -> Found:
    """Search the moments of a sample, or an oracle.

    The result does not depend on `threads`. Once stopped, it is the best graph so far.
    """
    size = source.size if isinstance(source, Moments) else len(source.marks)
    limits = {"exact": sparsest.MOST_EXACT, "hasse": sparsest.MOST_HASSE}
    most_variables = limits.get(settings.method, size)
    if size > most_variables:
        raise InputError(
            f"The {METHODS[settings.method]} method takes at most {most_variables} variables, or "
            f"it would never end; this data has {size}. Leave some out, or use GSPo."
        )
    search = _Search(source, size, settings, rules or Rules.none(size), monitor or Monitor())
    with search.monitor.limit(settings.time_limit):
        found = search.run(1 if size < _THREADS_FROM else threads)
    search.workers.clear()  # a cycle, which would keep their caches until the next collection
    if search.rules.randomised.any():
        found = _without_shared_randomised(found, search)
    direct_where_possible(found.g, search.rules.bits[BANNED], new_spare(size))
    search.monitor.signals[EDGES] = edge_count(found.g)
    return found


def _without_shared_randomised(found: Found, search: _Search) -> Found:
    model = found.model
    if model is not None:
        model = model._replace(hidden=model.hidden & ~search.rules.randomised)
    return found._replace(g=search.separate(free_randomised(found.g, search.rules)), model=model)


def _tested_pairs(sample: Moments | None, settings: Settings) -> Array | None:
    """The pairs whose edges get their marks from tests, since the score would mislead."""
    if sample is None:
        return None
    if sample.is_mostly_levels and not settings.refines:
        return np.ones((sample.size, sample.size), dtype=bool)
    return sample.curved_pairs if sample.is_flexible else None


class _Search:
    def __init__(
        self, source: Moments | DMAG, size: int, settings: Settings, rules: Rules, monitor: Monitor
    ) -> None:
        self.source = source
        self.size = size
        self.settings = settings
        self.rules = rules
        self.monitor = monitor
        sample = source if isinstance(source, Moments) and math.isfinite(source.rows) else None
        self.penalty = edge_penalty(sample, settings.alpha)
        self.scored = sample if settings.is_scored else None
        self.tested = _tested_pairs(self.scored, settings)
        self.refines = self.scored is not None and settings.refines
        # A large sample starts with a raised penalty, and the refinement adds the weak edges. With
        # curves, whose edges it holds fixed, or without a refinement, the start has to find them.
        self.temperature = 1.0
        if self.scored and self.refines and not self.scored.is_flexible:
            excess = self.scored.rows / _START_ROWS
            self.temperature = excess if excess > _HOT_FROM else 1.0
        seeds = random.Random(settings.seed)
        self.seeds = [seeds.getrandbits(62) for _ in range(settings.restarts + 1)]
        self.start_penalty = self.penalty * self.temperature
        self.workers: dict[int, _Worker] = {}

    def worker(self) -> _Worker:
        thread = threading.get_ident()
        if thread not in self.workers:
            self.workers[thread] = _Worker(self)
        return self.workers[thread]

    def separate(self, g: Graph) -> Graph:
        if not self.rules.any:
            return g
        links = self.source.squared_links() if isinstance(self.source, Moments) else None
        return keep_apart(g, self.rules, links)

    def run(self, threads: int | None) -> Found:
        monitor = self.monitor
        monitor.forget_score()
        sample = self.scored
        if self.settings.method == "exact":
            tester = self.worker().tester
            g = sparsest.sparsest_poset(tester, self.rules, self.rules.least_poset, monitor)
            return Found(self.separate(g))
        g = self._best_order() if self.refines else self._best_of_restarts(threads)
        if sample is None:
            return Found(g)
        is_capped = False
        if self.tested is not None:
            monitor.report("Testing the directions")
            is_capped = bool(to_edges(g)[0][sample.curved].sum(axis=0).max() >= MOST_CURVED_PARENTS)
            g = self.worker().set_marks(g, self.tested)
        if monitor.stopped or not self.refines:
            return Found(g, None, is_capped)
        monitor.report("Modelling the hidden causes", 0.4)
        restarts = self.settings.restarts
        must_beat_dag = not isinstance(self.settings, VoteSettings)
        schedule = Schedule(self.penalty, self.temperature, restarts, self.seeds[-1], must_beat_dag)
        refined = with_hidden_causes(sample, self.rules, g, schedule, monitor)
        return refined._replace(g=self.separate(refined.g), is_capped=is_capped)

    def _best_order(self) -> Graph:
        """The start of a refinement. If its marks are yet to be tested, the walk comes later."""
        self.monitor.report("Searching for the best order")
        worker = self.worker()
        stream = np.array([self.seeds[0]])
        patience = patience_for(self.size, self.settings.restarts)
        dag = worker.boss(self.rules.bits, stream, patience)[0]
        if patience == 0 and edge_count(dag) >= _DENSE * self.size:
            dag = worker.boss(self.rules.bits, stream, _LONE_PATIENCE)[0]
        return worker.descend(worker.lawful(dag), stream) if self.tested is None else dag

    def _best_of_restarts(self, threads: int | None) -> Graph:
        """The paper's way, for a search without a refinement.

        The score of curves and categories is only rough, and its very best order is no truer.
        """
        monitor = self.monitor
        restarts = self.settings.restarts
        monitor.report(f"Restart 1 of {restarts}", 0.0)
        best_restart: tuple[float, Graph] | None = None
        outcomes = Threads(threads).map(self._restart, range(restarts), monitor)
        for done, outcome in enumerate(outcomes, 1):
            # Equivalent graphs tie: keep the first.
            if best_restart is None or outcome[0] < best_restart[0] - 0.05:
                best_restart = outcome
            monitor.report(f"Restart {min(done + 1, restarts)} of {restarts}", done / restarts)
        return (best_restart or self._restart(0))[1]

    def _restart(self, number: int) -> tuple[float, Graph]:
        """The score of a restart's graph (lower is better), and the graph."""
        worker = self.worker()
        stream = np.array([self.seeds[number]])
        if self.tested is not None:
            has_curves = self.scored is not None and self.scored.is_flexible
            patience = _LONE_PATIENCE if has_curves and self.settings.restarts == 1 else 0
            dag, score, _ = worker.boss(self.rules.bits, stream, patience)
            return (math.inf if self.monitor.stopped else score), dag
        g = worker.search(number, stream)
        if self.monitor.stopped:
            return math.inf, g
        if self.scored is None:
            return edge_count(g), g
        if self.settings.restarts == 1:  # there is nothing to choose
            return 0.0, g
        fit = fit_graph(self.scored, g, tolerance=1e-3, sweeps=12, monitor=self.monitor)
        return fit.rows * fit.discrepancy + self.penalty * graph_price(self.scored, g), g


class _Worker:
    """The caches and working memory of one thread."""

    def __init__(self, search: _Search) -> None:
        self.settings = search.settings
        self.rules = search.rules
        self.size = search.size
        self.monitor = search.monitor
        self.seeds = search.seeds
        self.penalty = search.start_penalty
        self.scored = search.scored
        self.separate = search.separate
        self.tester = make_tester(search.source, self.settings.alpha)
        self.spare = new_spare(self.size)
        depth = self.settings.depth
        self.starts = Starts(self.tester, self.rules, depth, self.monitor)
        budget = walk.plateau_moves(depth)
        if self.scored is not None and depth is not None:
            budget = 0  # after BOSS, the walks around each node leave nothing to find
        self.marks = walk.make_walk(self.size, depth, budget)

    @cached_property
    def coarse(self) -> Tester:
        """Fine terms are slow, and needed only to delete the edges that patch a curve."""
        if self.scored is None or (coarse := self.scored.with_bends(CURVE_TERMS)) is self.scored:
            return self.tester
        return make_tester(coarse, self.settings.alpha)

    @cached_property
    def families(self) -> Families:
        return make_families(self.coarse, self.penalty)

    def boss(self, rules: RuleBits, stream: Stream, patience: int = 0) -> Ordered:
        signals = self.monitor.signals
        return boss_dag(self.coarse, self.families, rules, patience, stream, signals, self.spare)

    def lawful(self, dag: Graph) -> Graph:
        return lift_banned_causes(dag, self.rules) if self.rules.any else dag

    def _start(self, number: int, stream: Stream) -> Graph:
        rules = self.rules
        init = self.settings.init
        if init == "empty":
            return self.starts.empty()
        if init == "boss":
            # A DAG may need a forbidden edge as a stand-in for a hidden cause. So every other
            # restart may use them until GSPo has had its turn, and the BIC decides.
            strict = self.scored is not None and number % 2 == 0
            bits = rules.bits if strict else rules.order_bits
            dag = self.boss(bits, stream)[0]
        elif init == "gsp":
            dag = self.starts.gsp(stream)
        else:
            dag = self.starts.min_degree(stream)
        return self.lawful(dag)

    def search(self, number: int, stream: Stream) -> Graph:
        g = self._start(number, stream)
        if self.settings.method == "hasse":
            order = unpack(g[BELOW], self.size)
            rng = np.random.default_rng(self.seeds[number])
            depth = self.settings.depth
            return self.separate(
                sparsest.hasse_descent(self.tester, self.rules, order, depth, rng, self.monitor)
            )
        return self.descend(g, stream)

    def set_marks(self, dag: Graph, tested: Array) -> Graph:
        """A BOSS start in which tests have confirmed and directed the edges of `tested` pairs."""
        rules = self.rules
        seed = self.seeds[-1]
        drop_patches(self.coarse, rules, dag, tested, self.monitor.signals, self.spare)
        g = reorient(self.coarse, rules, dag, tested, seed, self.monitor.signals, self.spare)
        return self.descend(g, np.array([seed]))

    def descend(self, g: Graph, stream: Stream) -> Graph:
        while True:
            walk.descend(
                self.tester,
                self.rules.bits,
                g,
                self.marks,
                stream,
                self.monitor.signals,
                self.spare,
            )
            before = g
            g = self.separate(g)
            if g is before:
                return g
