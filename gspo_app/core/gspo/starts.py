"""The paper's three starts (section 4.2). Each is a minimal independence map."""

from __future__ import annotations

from functools import cached_property

from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo import walk
from gspo_app.core.gspo.imap import minimal_imap
from gspo_app.core.gspo.mindegree import min_degree_dag, starting_precision
from gspo_app.core.jit import Array, Graph, Stream
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.scoring.independence import Tester


class Starts:
    """Keeps what the restarts of one thread have in common."""

    def __init__(self, tester: Tester, rules: Rules, depth: int | None, monitor: Monitor) -> None:
        self._tester = tester
        self._rules = rules
        self._depth = depth
        self._monitor = monitor
        self._size = len(rules.banned)

    def empty(self) -> Graph:
        """G_π of the empty poset, or of the least one that has the required edges."""
        return self._of_least_poset.copy()

    def min_degree(self, stream: Stream) -> Graph:
        """The DAG of a minimum-degree elimination."""
        signals = self._monitor.signals
        order = self._rules.order_bits
        spare = new_spare(self._size)
        return min_degree_dag(self._tester, order, self._precision, stream, signals, spare)

    def gsp(self, stream: Stream) -> Graph:
        """That DAG after Greedy Sparsest Permutation search."""
        dag = self.min_degree(stream)
        signals = self._monitor.signals
        order = self._rules.order_bits
        spare = new_spare(self._size)
        walk.descend(self._tester, order, dag, self._reversals, stream, signals, spare)
        return dag

    @cached_property
    def _of_least_poset(self) -> Graph:
        return minimal_imap(self._tester, self._rules, self._rules.least_poset, self._monitor)

    @cached_property
    def _precision(self) -> Array:
        return starting_precision(self._tester)

    @cached_property
    def _reversals(self) -> walk.Walk:
        budget = walk.plateau_moves(self._depth)
        return walk.make_walk(self._size, self._depth, budget, reversals=True)
