"""What the data says about one pair of variables, and about a whole DMAG."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gspo_app.core.graphs import separation
from gspo_app.core.graphs.bitgraph import BELOW, PARENTS
from gspo_app.core.graphs.bitset import new_spare, pack, unpack
from gspo_app.core.graphs.mixed import DIRECTED, DMAG, Edge
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.dependence import is_singular
from gspo_app.core.stats.outcome import run_test
from gspo_app.core.stats.moments import Moments
from gspo_app.core.stats.ricf import GaussianFit, fit_graph

_PAIRS_TESTED = 400  # in a larger graph, those with the largest residuals


@dataclass(frozen=True)
class Evidence:
    """The test behind an edge, or behind the lack of one.

    With a category of more than two levels, the partial correlation is the largest canonical
    one and there is no coefficient. For a bidirected edge the coefficient is the correlation
    of the two errors.
    """

    a: str
    b: str
    given: tuple[str, ...]
    partial_correlation: float
    p_value: float
    coefficient: float | None = None


@dataclass(frozen=True)
class Fit:
    """The DMAG against the model with all edges. NaN marks what the data cannot give."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    rmsea: float
    bic: float
    contradicted: tuple[Evidence, ...]  # the implied independences with the smallest p-values
    implied: int  # how many the graph implies: one for each pair without an edge

    @property
    def verdict(self) -> str:
        if self.degrees_of_freedom == 0:
            return "Every pair is connected, so the graph fits any data and cannot be tested."
        if math.isnan(self.p_value):
            return "There are too few rows, for this many variables, to test the fit."
        failures = sum(e.p_value * self.implied < 0.05 for e in self.contradicted)
        if self.p_value >= 0.05 and not failures:
            return "Good fit: the data does not contradict the graph. Other graphs may fit too."
        if self.rmsea <= 0.05:
            return "Close fit: the data shows a little more than the graph has, such as weak edges."
        if self.rmsea <= 0.08:
            return (
                "Fair fit: the graph misses some dependence. Check the pairs listed, or raise "
                "alpha."
            )
        return (
            "Poor fit: the data contradicts the graph. Check the knowledge, try ranks or a larger "
            "alpha, and do not rely on missing edges."
        )


class Appraisal:
    """A DMAG with the moments of its variables, in the same order."""

    def __init__(self, moments: Moments, graph: DMAG) -> None:
        self._moments, self._graph, self._names = moments, graph, graph.nodes
        self._bits = graph.to_bits()
        self._model: GaussianFit | None = None

    def model(self, monitor: Monitor | None = None) -> GaussianFit:
        if self._model is None:
            model = fit_graph(self._moments, self._bits, 1e-6, 200, monitor)
            if monitor is not None:
                monitor.check()
            self._model = model
        return self._model

    @cached_property
    def _below(self) -> np.ndarray:
        return unpack(self._bits[BELOW], len(self._names))

    def _conditioning(self, x: int, y: int) -> list[int]:
        """For an edge, the set of the search's own test; else a minimal set that separates."""
        g, size = self._bits, len(self._names)
        spare, sets = new_spare(size), np.zeros((2, g.shape[2]), dtype=np.int64)
        if self._below[y, x]:
            x, y = y, x
        if self._below[x, y]:
            sets[0] = g[PARENTS, y]
        else:
            separation.blanket_of(g, x, y, sets[0], spare)
            separation.blanket_of(g, y, x, sets[1], spare)
        given = unpack(sets[0] | sets[1], size)
        given[[x, y]] = False
        if not self._graph.marks[x, y]:
            for v in sorted(np.flatnonzero(given).tolist(), key=self._names.__getitem__):
                given[v] = False
                given[v] = not separation.separated(g, x, y, pack(given), spare)
        return np.flatnonzero(given).tolist()

    def _coefficient(self, edge: Edge) -> float | None:
        ends = [self._graph.index[edge.source], self._graph.index[edge.target]]
        if self._moments.widths[ends].max() > 1:
            return None
        (a, b), model = self._moments.offsets[ends], self.model()
        if edge.type == DIRECTED:
            return float(model.coefficients[b, a])
        return float(model.errors[a, b] / np.sqrt(model.errors[a, a] * model.errors[b, b]))

    def test(self, a: str, b: str) -> Evidence:
        """The evidence without the coefficient, which takes a fit of the whole model."""
        x, y = self._graph.index[a], self._graph.index[b]
        given = self._conditioning(x, y)
        outcome = run_test(self._moments, x, y, given)
        names = tuple(sorted(self._names[v] for v in given))
        return Evidence(a, b, names, outcome.correlation, outcome.p_value)

    def evidence(self, a: str, b: str) -> Evidence:
        edge = self._graph.edge(a, b)
        return replace(self.test(a, b), coefficient=self._coefficient(edge) if edge else None)

    def _contradicted(self, pairs: np.ndarray, monitor: Monitor) -> tuple[Evidence, ...]:
        if len(pairs) > _PAIRS_TESTED:
            model, moments = self.model(), self._moments
            errors = np.eye(len(model.errors)) - model.coefficients
            residuals = errors @ moments.correlation @ errors.T
            scale = np.sqrt(np.maximum(np.diag(residuals), 1e-12))
            links = Moments(residuals / np.outer(scale, scale), moments.widths, 0).squared_links()
            pairs = pairs[np.argsort(-links[pairs[:, 0], pairs[:, 1]])[:_PAIRS_TESTED]]
        tests = []
        for x, y in pairs.tolist():
            monitor.check()
            tests.append(self.evidence(*sorted((self._names[x], self._names[y]))))
        tests = [test for test in tests if test.p_value < 0.05]
        return tuple(sorted(tests, key=lambda e: (e.p_value, -abs(e.partial_correlation)))[:10])

    def fit(self, monitor: Monitor | None = None) -> Fit:
        from scipy.special import chdtrc

        monitor = monitor or Monitor()
        moments, model = self._moments, self.model(monitor)
        size, rows = len(moments.correlation), moments.rows
        freedom = (size**2 - int((moments.widths**2).sum())) // 2 - model.edge_parameters
        chi_square = p_value = rmsea = math.nan
        if rows > size + 2 and not is_singular(moments.correlation):
            excess = model.discrepancy - np.linalg.slogdet(moments.correlation)[1] - size
            chi_square = max(0.0, float((rows - 1 - (2 * size + 5) / 6) * excess))  # Bartlett
            if freedom:
                p_value = float(chdtrc(freedom, chi_square))
                rmsea = math.sqrt(max(chi_square - freedom, 0) / (freedom * (rows - 1)))
        pairs = np.argwhere(np.triu(self._graph.marks == 0, 1))
        contradicted = self._contradicted(pairs, monitor)
        return Fit(chi_square, freedom, p_value, rmsea, model.bic, contradicted, len(pairs))
