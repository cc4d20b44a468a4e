"""What the data says about each pair of variables of a DMAG."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gspo_app.core.errors import names_text
from gspo_app.core.graphs import separation
from gspo_app.core.graphs.bitgraph import BELOW, PARENTS
from gspo_app.core.graphs.bitset import new_spare, pack, unpack
from gspo_app.core.graphs.mixed import DIRECTED, DMAG, Edge
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.models.ricf import GaussianFit, fit_graph
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.outcome import Outcome, p_text, run_test


@dataclass(frozen=True)
class Evidence:
    """The test behind an edge, or behind the lack of one.

    With a category of more than two levels or a curve, the partial correlation is the largest
    canonical one. Such a category has no coefficient, nor has a curve that no slope sums up. For
    a bidirected edge the coefficient is the correlation of the two errors.
    """

    a: str
    b: str
    given: tuple[str, ...]
    partial_correlation: float
    p_value: float
    coefficient: float | None = None
    curved: bool = False

    @classmethod
    def of(cls, a: str, b: str, given: Iterable[str], outcome: Outcome) -> Evidence:
        is_curved = outcome.curve_gain > 0
        return cls(
            a, b, tuple(sorted(given)), outcome.correlation, outcome.p_value, None, is_curved
        )

    @property
    def size(self) -> str:
        """In words, to follow "with"."""
        kind = "partial correlation" if self.given else "correlation"
        if self.curved:
            kind = f"curved {kind}"
        value = f"{self.partial_correlation:.2g}".replace("-", "−")
        held = f" given {names_text(self.given, 4)}" if self.given else ""
        return f"a {kind} of {value}{held} ({p_text(self.p_value)})"


class Appraisal:
    """A DMAG with the moments of its variables, in the same order.

    A pair without an edge is tested given a `minimal` set. A series needs all its past.
    """

    def __init__(self, moments: Moments, graph: DMAG, minimal: bool = True) -> None:
        self._minimal = minimal
        self.moments = moments
        self.graph = graph
        self._names = graph.nodes
        self._bits = graph.to_bits()
        self._model: GaussianFit | None = None

    def model(self, monitor: Monitor | None = None) -> GaussianFit:
        """The linear model; of the heads alone, if the moments are flexible."""
        if self._model is None:
            model = fit_graph(self.moments.straight, self._bits, 1e-6, 200, monitor)
            if monitor is not None:
                monitor.check()
            self._model = model
        return self._model

    @cached_property
    def _below(self) -> np.ndarray:
        return unpack(self._bits[BELOW], len(self._names))

    def _conditioning(self, x: int, y: int, minimal: bool) -> list[int]:
        """For an edge, the set of the search's own test; else a minimal set that separates."""
        g = self._bits
        size = len(self._names)
        spare = new_spare(size)
        sets = np.zeros((2, g.shape[2]), dtype=np.int64)
        if self._below[y, x]:
            x, y = y, x
        if self._below[x, y]:
            sets[0] = g[PARENTS, y]
        else:
            separation.blanket_of(g, x, y, sets[0], spare)
            separation.blanket_of(g, y, x, sets[1], spare)
        given = unpack(sets[0] | sets[1], size)
        given[[x, y]] = False
        if minimal and not self.graph.marks[x, y]:
            for v in sorted(np.flatnonzero(given).tolist(), key=self._names.__getitem__):
                given[v] = False
                given[v] = not separation.separated(g, x, y, pack(given), spare)
        return np.flatnonzero(given).tolist()

    def outcome(self, x: int, y: int, minimal: bool = True) -> tuple[list[int], Outcome]:
        given = self._conditioning(x, y, minimal and self._minimal)
        return given, run_test(self.moments, x, y, given)

    def _coefficient(self, edge: Edge) -> float | None:
        ends = [self.graph.index[edge.source], self.graph.index[edge.target]]
        if self.moments.is_flexible:
            outcome = self.outcome(ends[0], ends[1])[1]
            is_slope = edge.type == DIRECTED or outcome.slope is None
            return outcome.slope if is_slope else outcome.correlation
        if self.moments.widths[ends].max() > 1:
            return None
        a, b = self.moments.offsets[ends]
        model = self.model()
        if edge.type == DIRECTED:
            return float(model.coefficients[b, a])
        return float(model.errors[a, b] / np.sqrt(model.errors[a, a] * model.errors[b, b]))

    def test(self, a: str, b: str) -> Evidence:
        """The evidence without the coefficient, which takes a fit of the whole model."""
        given, outcome = self.outcome(self.graph.index[a], self.graph.index[b])
        return Evidence.of(a, b, (self._names[v] for v in given), outcome)

    def evidence(self, a: str, b: str) -> Evidence:
        edge = self.graph.edge(a, b)
        return replace(self.test(a, b), coefficient=self._coefficient(edge) if edge else None)

    def bic(self, monitor: Monitor | None = None) -> float:
        """Of the linear model, less what the curve of each edge gains over its price."""
        total = self.model(monitor).bic
        edges = np.argwhere(np.triu(self.graph.marks)) if self.moments.is_flexible else ()
        return total - sum(self.outcome(x, y)[1].curve_gain for x, y in edges)
