"""The DAGs over the variables and some hidden causes, as the contest searches them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import to_edges
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.rules import Rules, padded
from gspo_app.core.hidden.estimate import Equations
from gspo_app.core.jit import Array
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.boss import boss_dag, repaired_dag
from gspo_app.core.search.nodes import hidden_rules, with_hidden_nodes
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import make_tester
from gspo_app.core.stats.scoring.score import REFERENCE_ALPHA, make_families

CLEAR_GAIN = 2.0  # in edge penalties
HOPELESS = 3.0  # edge penalties behind, after the first fit
TURNS = 4  # of fitting a cause, at most
SAME = 0.99  # a correlation from which a cause only imitates a column
_PATIENCE = 1  # of the first search for direct links


class Dag(NamedTuple):
    directed: Array
    order: Array
    score: float

    def with_roots(self, count: int) -> Dag:
        """The start of a repair. The new nodes have the last numbers, and the first places."""
        roots = len(self.order) + np.arange(count)
        return Dag(padded(self.directed, count), np.concatenate([roots, self.order]), math.inf)

    def among(self, is_kept: Array) -> Dag:
        """The start of a repair, without the other nodes."""
        numbers = np.cumsum(is_kept) - 1
        order = numbers[self.order[is_kept[self.order]]]
        return Dag(self.directed[np.ix_(is_kept, is_kept)], order, math.inf)


class Model:
    """It holds the caches for searching. Its hidden causes are its last variables."""

    def __init__(self, moments: Moments, rules: Rules, penalty: float, monitor: Monitor) -> None:
        self.moments = moments
        self.rules = rules
        self.penalty = penalty
        self.monitor = monitor
        self._tester = make_tester(moments, REFERENCE_ALPHA)
        self._families = make_families(self._tester, penalty)

    def with_causes(self, links: Array, among: Array, barred: Array, are_normal: bool) -> Model:
        """A normal cause could stand in for what curves miss, so it pays their price."""
        moments = with_hidden_nodes(self.moments, links, among, are_normal)
        return Model(moments, hidden_rules(self.rules, barred), self.penalty, self.monitor)

    def fitted_members(self, members: Array) -> Array:
        """Categories take no part in the fit of a cause."""
        return np.asarray(members[self.moments.heads[members] == 1])

    def equations(self, members: Array, directed: Array) -> Equations | None:
        members = self.fitted_members(members)
        if len(members) < 2:
            return None
        return Equations(self.moments, members, directed[: self.moments.size, members])

    def forerunners(self, members: Array) -> Array:
        """The member, if any, that the order puts before all others, such as a treatment.

        It may just as well be a cause of the cause, so it keeps its own links.
        """
        followers = self.rules.precedes[np.ix_(members, members)].sum(axis=1)
        return np.asarray(members[followers == len(members) - 1])

    def _working_memory(self) -> tuple[Array, Array, Array]:
        return np.array([1]), self.monitor.signals, new_spare(self.moments.size)

    def search(self) -> Dag:
        memory = self._working_memory()
        g, score, order = boss_dag(
            self._tester, self._families, self.rules.bits, _PATIENCE, *memory
        )
        return Dag(to_edges(g)[0], order, score)

    def repair(self, start: Dag) -> Dag:
        g, score, order = repaired_dag(
            self._tester,
            self._families,
            self.rules.bits,
            start.order,
            start.directed,
            *self._working_memory(),
        )
        return Dag(to_edges(g)[0], order, score)
