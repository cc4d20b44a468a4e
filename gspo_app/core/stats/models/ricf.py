"""Maximum likelihood for a Gaussian mixed graph by RICF (Drton and Richardson 2004).

The model is X = BX + ε with Cov(ε) = Ω; B has the directed edges and Ω the bidirected ones.
With all other equations held fixed, the best equation for v is a plain regression: on its
parents, and on one pseudo-variable for each spouse. The pseudo-variables are Ω⁻¹ε, taken over
the errors other than v's. We keep their covariances with the data up to date, so a step is to
`detach` v, to regress, and to `attach` it again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.graphs.bitgraph import PARENTS, SPOUSES, edge_count, to_edges
from gspo_app.core.graphs.bitset import members, pack, size_of
from gspo_app.core.jit import Array, Graph, Signals, helper, kernel
from gspo_app.core.monitor import STOP, Monitor
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.linalg import TINY, factor, gather

_NEGLIGIBLE = 1e-13  # what rounding leaves in Ω⁻¹ between nodes that are not linked


class Equations(NamedTuple):
    """A model of p columns. Regressor u < p is column u; p + u is the pseudo-variable of u."""

    joint: Array  # the covariance of all 2p regressors
    precision: Array  # Ω⁻¹
    coefficients: Array  # [v, u]: the weight of u in v's equation
    errors: Array  # Ω
    log_det: Array  # ln det Ω, as an array of one
    terms: Array  # the regressors of the equation at hand,
    weights: Array  # and their weights
    shift: Array
    matrix: Array


def independent_equations(correlation: Array) -> Equations:
    """The model without edges."""
    size = len(correlation)
    joint = np.empty((2, size, 2, size))
    joint[:] = correlation[:, None, :]
    matrices = np.zeros((3, size, size))
    matrices.reshape(3, -1)[:2, :: size + 1] = 1.0
    return Equations(
        joint.reshape(2 * size, 2 * size),
        matrices[0],
        matrices[2],
        matrices[1],
        np.zeros(1),
        np.empty(2 * size + 1, dtype=np.int64),
        np.empty(2 * size + 1),
        np.empty(size),
        np.empty((size + 1, size + 1)),
    )


@helper
def _shift_pseudo(e: Equations, v: int, sign: float) -> None:
    """Subtract `shift[u]` times v's pseudo-variable from each u's, and update Ω⁻¹ to match."""
    size = len(e.shift)
    pseudo = e.joint[size + v]
    scale = sign * e.precision[v, v]
    for u in range(size):
        weight = e.shift[u]
        if weight != 0.0:
            row = e.joint[size + u]
            for c in range(2 * size):
                row[c] -= weight * pseudo[c]
            along = row[size + v]
            precision = e.precision[u]
            for c in range(size):
                row[size + c] -= along * e.shift[c]
                precision[c] += scale * weight * e.shift[c]
    for u in range(size):
        if e.shift[u] != 0.0:
            row = e.joint[size + u]
            for c in range(2 * size):
                e.joint[c, size + u] = row[c]


@helper
def detach(e: Equations, v: int) -> None:
    """Take v's error out of all pseudo-variables."""
    size = len(e.shift)
    e.log_det[0] += math.log(e.precision[v, v])
    for u in range(size):
        e.shift[u] = 0.0
        if u != v and e.precision[v, u] != 0.0:
            weight = e.precision[v, u] / e.precision[v, v]
            e.shift[u] = weight if abs(weight) > _NEGLIGIBLE else 0.0
            e.precision[u, v] = e.precision[v, u] = 0.0
    _shift_pseudo(e, v, -1.0)


@helper
def attach(e: Equations, g: Graph, v: int) -> float:
    """Fit v's equation to its edges in `g`. Return the largest change of a parameter."""
    size = len(e.shift)
    count = 0
    for u in members(g[PARENTS, v]):
        e.terms[count] = u
        count += 1
    for u in members(g[SPOUSES, v]):
        e.terms[count] = size + u
        count += 1
    e.terms[count] = v
    m = e.matrix
    gather(e.joint, e.terms, count + 1, m)
    factor(m, count + 1, count)
    variance = max(m[count, count], TINY)
    pseudo = e.joint[size + v]
    for c in range(2 * size):
        pseudo[c] = e.joint[v, c] / variance
    for u in range(size):
        e.shift[u] = 0.0
    change = 0.0
    for i in range(count - 1, -1, -1):
        weight = m[count, i]
        for j in range(i + 1, count):
            weight -= m[j, i] * e.weights[j]
        weight /= m[i, i]
        e.weights[i] = weight
        term = e.terms[i]
        row = e.joint[term]
        scaled = weight / variance
        for c in range(2 * size):
            pseudo[c] -= scaled * row[c]
        if term < size:
            change = max(change, abs(weight - e.coefficients[v, term]))
            e.coefficients[v, term] = weight
        else:
            u = term - size
            change = max(change, abs(weight - e.errors[v, u]))
            e.errors[v, u] = e.errors[u, v] = weight
            for c in range(size):
                e.shift[c] += weight * e.precision[u, c]
    pseudo[size + v] = e.precision[v, v] = 1.0 / variance
    for c in range(2 * size):
        e.joint[c, size + v] = pseudo[c]
    e.errors[v, v] = variance
    for u in members(g[SPOUSES, v]):
        e.errors[v, v] += e.errors[v, u] * e.shift[u]
    for u in range(size):
        if abs(e.shift[u]) > _NEGLIGIBLE:
            e.precision[u, v] = e.precision[v, u] = -e.shift[u] / variance
        else:
            e.shift[u] = 0.0
    _shift_pseudo(e, v, 1.0)
    e.log_det[0] += math.log(variance)
    return change


@helper
def discrepancy(e: Equations, g: Graph) -> float:
    """ln det Σ + tr Σ⁻¹S: the deviance of one row, up to a constant."""
    size = len(e.shift)
    total = e.log_det[0]
    for v in range(size):
        total += e.joint[size + v, v]
        for u in members(g[PARENTS, v]):
            total -= e.coefficients[v, u] * e.joint[size + v, u]
    return total


@kernel
def iterate(e: Equations, g: Graph, tolerance: float, sweeps: int, signals: Signals) -> float:
    """Refit the equations in turn until they settle, and return the discrepancy."""
    for sweep in range(sweeps):
        change = 0.0
        for v in range(len(e.shift)):
            if signals[STOP]:
                return math.inf
            if sweep == 0 or size_of(g[SPOUSES, v]) > 0:
                detach(e, v)
                change = max(change, attach(e, g, v))
        if change < tolerance:
            break
    return discrepancy(e, g)


@dataclass(frozen=True, eq=False)
class GaussianFit:
    """A fitted model of the standardised columns. A stopped fit has likelihood −∞."""

    coefficients: np.ndarray  # [effect, cause]
    errors: np.ndarray
    discrepancy: float
    edge_parameters: int
    rows: float

    @property
    def log_likelihood(self) -> float:
        return -self.rows / 2 * (self.discrepancy + len(self.errors) * math.log(2 * math.pi))

    @property
    def bic(self) -> float:
        """Lower is better."""
        parameters = self.edge_parameters + len(self.errors)
        return -2 * self.log_likelihood + parameters * math.log(self.rows)

    def implied_correlation(self) -> np.ndarray:
        total = lu.inverse(np.eye(len(self.errors)) - self.coefficients)
        return total @ self.errors @ total.T


def fit_graph(
    moments: Moments,
    g: Graph,
    tolerance: float = 1e-7,
    sweeps: int = 500,
    monitor: Monitor | None = None,
) -> GaussianFit:
    """Fit a bit graph. An edge between blocks frees every pair of their columns."""
    if moments.is_plain:
        parameters = edge_count(g)
    else:
        directed, bidirected = to_edges(g)
        parameters = int(moments.widths @ (2 * directed + bidirected) @ moments.widths) // 2
        grid = np.ix_(moments.owners, moments.owners)
        within = (grid[0] == grid[1]) & ~np.eye(len(moments.owners), dtype=bool)
        g = pack(np.array([directed[grid].T, directed[grid], bidirected[grid] | within]))
    e = independent_equations(moments.correlation)
    value = iterate(e, g, tolerance, sweeps, (monitor or Monitor()).signals)
    if math.isnan(value):
        value = math.inf
    return GaussianFit(e.coefficients, e.errors, value, parameters, moments.rows)
