"""A linear model with explicit hidden causes, refitted one equation at a time.

Nodes under p are observed; the rest are slots for hidden causes, independent and of variance 1.
An observed node is a weighted sum of its parents plus noise. Seen as a Kalman filter, every
equation is one observation of the hidden causes. Take one out, and the exact likelihood of its
weights is that of a regression on the observed parents and on the *estimates* of the hidden
ones. So we keep the covariances of those estimates with everything, and their remaining
uncertainty.

The model is held three times, so that changes can be kept or undone cheaply: LIVE is worked on,
SAVED is from before the trial at hand, and BEST is from before a whole series of trials.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitset import add, clear, drop, has, members, unite, words
from gspo_app.core.jit import Array, helper
from gspo_app.core.stats.scoring.linalg import TINY, factor

LIVE, SAVED, BEST = range(3)
MOST_TERMS = 24  # the parents of one node
LEAST_NOISE = 0.1  # the share of an equation's unexplained variance that must be its own
_NEGLIGIBLE = 1e-11


class LatentModel(NamedTuple):
    """An equation is a row of `terms` (count, then parents) and of `weights` (noise, then each)."""

    correlation: Array
    rows: float
    markups: Array  # as in `Moments`
    estimates: Array  # [copy, slot]: covariance with each node, then uncertainty with each slot
    terms: Array  # [copy, observed node]
    weights: Array
    deviances: Array  # [copy]: −2 log likelihood, up to a constant
    children: Array  # bitsets, of the live copy
    dirty: Array  # two sets of nodes: those whose equations, and whose estimates, differ from SAVED
    strayed: Array  # the same for SAVED against BEST
    work: Array


def make_model(
    correlation: Array, rows: float, slots: int, markups: Array | None = None
) -> LatentModel:
    """The model without edges."""
    nodes = len(correlation) + slots
    estimates = np.zeros((3, slots, nodes + slots))
    estimates[:, :, nodes:] = np.eye(slots)
    weights = np.zeros((3, len(correlation), MOST_TERMS + 1))
    weights[:, :, 0] = 1.0
    return LatentModel(
        correlation,
        rows,
        np.empty((0, 0)) if markups is None else markups,
        estimates,
        np.zeros(weights.shape, dtype=np.int64),
        weights,
        np.full(3, rows * len(correlation), dtype=float),
        np.zeros((nodes, words(nodes)), dtype=np.int64),
        np.zeros((2, words(nodes)), dtype=np.int64),
        np.zeros((2, words(nodes)), dtype=np.int64),
        np.empty((MOST_TERMS + 6, max(nodes, MOST_TERMS + 1))),
    )


@helper
def covariance(m: LatentModel, a: int, b: int, uncertainty_weight: float) -> float:
    """Of two nodes or their estimates, plus the weighted uncertainty that they share."""
    size = len(m.correlation)
    a, b = max(a, b), min(a, b)
    if a < size:
        return m.correlation[a, b]
    value = m.estimates[LIVE, a - size, b]
    if b >= size:
        value += uncertainty_weight * m.estimates[LIVE, a - size, len(m.children) + b - size]
    return value


@helper
def add_covariances(m: LatentModel, u: int, weight: float, out: Array) -> None:
    """Add `weight` times u's covariance with every node."""
    size = len(m.correlation)
    source = m.correlation[u] if u < size else m.estimates[LIVE, u - size, : len(m.children)]
    for x in range(len(source)):
        out[x] += weight * source[x]
    for x in range(len(source), len(m.children)):
        out[x] += weight * m.estimates[LIVE, x - size, u]


@helper
def observe(m: LatentModel, v: int, sign: float) -> bool:
    """Feed v's equation to the filter (sign 1) or take it out (−1).

    False, with nothing done, if little else is known of the hidden causes in it.
    """
    size = len(m.correlation)
    nodes = len(m.children)
    slots = nodes - size
    terms = m.terms[LIVE, v]
    weights = m.weights[LIVE, v]
    state = m.estimates[LIVE]
    gain = m.work[0]
    link = m.work[1]
    has_hidden_parent = False
    for i in range(1, terms[0] + 1):
        has_hidden_parent |= terms[i] >= size
    if not has_hidden_parent:
        return True
    for x in range(nodes):
        gain[x] = link[x] = 0.0
    for i in range(terms[0] + 1):
        u, weight = (terms[i], -weights[i]) if i else (v, 1.0)
        add_covariances(m, u, weight, link)
        if u >= size:
            for k in range(slots):
                gain[k] += weight * state[u - size, nodes + k]
    innovation_variance = sign * weights[0]
    residual_variance = 0.0
    for i in range(terms[0] + 1):
        u, weight = (terms[i], -weights[i]) if i else (v, 1.0)
        residual_variance += weight * link[u]
        if u >= size:
            innovation_variance += weight * gain[u - size]
    if sign * innovation_variance < 1e-4 * weights[0]:
        return False
    for k in range(slots):
        gain[k] /= innovation_variance
        if abs(gain[k]) < _NEGLIGIBLE:
            gain[k] = 0.0
    for k in range(slots):
        if gain[k] != 0.0:
            add(m.dirty[1], size + k)
            row = state[k]
            weight = gain[k]
            along = link[size + k] - weight * residual_variance
            for x in range(nodes):
                row[x] -= weight * link[x]
            covariances = row[size:nodes]
            uncertainties = row[nodes:]
            for j in range(slots):
                covariances[j] -= along * gain[j]
                uncertainties[j] -= weight * innovation_variance * gain[j]
            for j in range(slots):
                if gain[j] == 0.0:
                    state[j, size + k] = covariances[j]
    return True


@helper
def _residual_variances(
    m: LatentModel, v: int, terms: Array, weights: Array
) -> tuple[float, float]:
    """The variance of an equation's residual, and the part that uncertainty accounts for."""
    size = len(m.correlation)
    nodes = len(m.children)
    variance = uncertainty = 0.0
    for i in range(terms[0] + 1):
        a, weight = (terms[i], -weights[i]) if i else (v, 1.0)
        for j in range(terms[0] + 1):
            b, product = (terms[j], -weight * weights[j]) if j else (v, weight)
            variance += product * covariance(m, a, b, 0.0)
            if a >= size and b >= size:
                uncertainty += product * m.estimates[LIVE, a - size, nodes + b - size]
    return max(variance, TINY), uncertainty


@helper
def deviance(m: LatentModel, v: int, terms: Array, weights: Array) -> float:
    """What an equation for v adds to −2 log likelihood. v's current one must be taken out first."""
    variance, uncertainty = _residual_variances(m, v, terms, weights)
    return m.rows * (math.log(weights[0] + uncertainty) + variance / (weights[0] + uncertainty))


@helper
def factor_terms(
    m: LatentModel, v: int, terms: Array, uncertainty_weight: float, out: Array
) -> None:
    """The Cholesky factor of the covariance of the parents, then v."""
    count = terms[0]
    for i in range(count + 1):
        for j in range(i + 1):
            a = terms[i + 1] if i < count else v
            b = terms[j + 1] if j < count else v
            out[i, j] = covariance(m, a, b, uncertainty_weight)
    factor(out, count + 1, count + 1)


@helper
def fit_equation(m: LatentModel, v: int, terms: Array, weights: Array) -> None:
    """Fit the weights. Where v would be left no noise, a ridge found by bisection keeps some."""
    count = terms[0]
    matrix = m.work[2:]
    low = 0.0
    high = 1.0
    ridge = 0.0
    for _ in range(8):
        factor_terms(m, v, terms, ridge, matrix)
        for i in range(count - 1, -1, -1):
            value = matrix[count, i]
            for j in range(i + 1, count):
                value -= matrix[j, i] * weights[j + 1]
            weights[i + 1] = value / matrix[i, i]
        variance, uncertainty = _residual_variances(m, v, terms, weights)
        total_variance = max(variance, uncertainty / (1 - LEAST_NOISE))
        weights[0] = total_variance - uncertainty
        if ridge == 0.0 and total_variance == variance:
            return
        if 1 - variance / total_variance > ridge:
            low = ridge
            high = min(high, 1 - variance / total_variance)
        else:
            high = ridge
        ridge = (low + high) / 2


@helper
def set_equation(m: LatentModel, copy: int, v: int, terms: Array, weights: Array) -> None:
    stored = m.terms[copy, v]
    if copy == LIVE:
        add(m.dirty[0], v)
        for i in range(1, stored[0] + 1):
            drop(m.children[stored[i]], v)
        for i in range(1, terms[0] + 1):
            add(m.children[terms[i]], v)
    for i in range(terms[0] + 1):
        stored[i] = terms[i]
        m.weights[copy, v, i] = weights[i]


@helper
def are_other_parents(m: LatentModel, v: int, terms: Array) -> bool:
    """Do these terms differ from v's live parents?"""
    differs = terms[0] != m.terms[LIVE, v, 0]
    for i in range(1, terms[0] + 1):
        differs |= not has(m.children[terms[i]], v)
    return differs


@helper
def vacate(m: LatentModel, v: int) -> None:
    """Reset the slot of a hidden cause that has no children, and so no bearing on the data."""
    size = len(m.correlation)
    nodes = len(m.children)
    state = m.estimates[LIVE]
    for x in range(state.shape[1]):
        state[v - size, x] = 0.0
    for k in range(nodes - size):
        state[k, v] = state[k, nodes + v - size] = 0.0
    state[v - size, nodes + v - size] = 1.0
    add(m.dirty[1], v)


@helper
def _copy(m: LatentModel, to: int, source: int, differing: Array) -> None:
    size = len(m.correlation)
    nodes = len(m.children)
    m.deviances[to] = m.deviances[source]
    for v in members(differing[0]):
        set_equation(m, to, v, m.terms[source, v], m.weights[source, v])
    target = m.estimates[to]
    for v in members(differing[1]):
        row = m.estimates[source, v - size]
        target_row = target[v - size]
        for x in range(len(row)):
            target_row[x] = row[x]
        for k in range(nodes - size):
            target[k, v] = row[size + k]
            target[k, nodes + v - size] = row[nodes + k]


@helper
def conclude(m: LatentModel, keep: bool) -> None:
    """Keep or undo all that was changed since the last call."""
    to, source = (SAVED, LIVE) if keep else (LIVE, SAVED)
    _copy(m, to, source, m.dirty)
    for k in range(2):
        if keep:
            unite(m.strayed[k], m.dirty[k])
        clear(m.dirty[k])


@helper
def conclude_series(m: LatentModel, keep: bool) -> None:
    """Keep or undo all that `conclude` has kept since the last call."""
    for copy in range(3):
        source = SAVED if keep else BEST
        if copy != source:
            _copy(m, copy, source, m.strayed)
    for k in range(2):
        clear(m.dirty[k])
        clear(m.strayed[k])
