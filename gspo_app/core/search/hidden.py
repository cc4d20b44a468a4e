"""Into the refinement and out of it: from a DMAG of variables to a model of columns, and back.

The refinement knows only single columns. So each column of a category becomes a node, and the
directed edges at a category are held as the search found them. The rest is free.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import from_edges, to_edges
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.graphs.separation import close
from gspo_app.core.jit import Array, Graph, Signals
from gspo_app.core.search.refine import Refined, plain_score, refine
from gspo_app.core.stats.models.ricf import fit_graph
from gspo_app.core.stats.moments.matrix import Moments

_TRIANGLES = 3  # on one edge, which make it part of a tangle
_FEWEST_ITEMS, _ITEMS_A_FACTOR = 5, 5


class Found(NamedTuple):
    """A DMAG as a bit graph. After a refinement, also the model that it is the projection of."""

    g: Graph
    model: Refined | None = None
    is_capped: bool = False  # some variable has as many parents as the flexible model allows


def _by_columns(moments: Moments, rules: Rules, g: Graph) -> tuple[Moments, Rules, Array]:
    """A category's first column is turned to where it has most in common with the others."""
    matrix, owners = moments.correlation.copy(), moments.owners
    for v in np.flatnonzero(moments.widths > 1):
        block = owners == v
        turn = np.linalg.svd(matrix[np.ix_(block, ~block)])[0].T
        matrix[block] = turn @ matrix[block]
        matrix[:, block] = matrix[:, block] @ turn.T
    grid, wide = np.ix_(owners, owners), moments.widths[owners] > 1
    directed, bidirected = (edges[grid] for edges in to_edges(g))
    directed |= np.triu(owners[:, None] == owners, 1)
    first = np.isin(np.arange(len(owners)), moments.offsets)
    fixed, own = wide | wide[:, None], rules.select(owners)
    own = replace(
        own,
        required=own.required | (fixed & directed),
        apart=own.apart | (fixed & ~(directed | directed.T)),
    )
    shared, trust = (None if m is None else m[grid] for m in (moments.shared, moments.trust))
    plain = Moments(matrix.round(12), np.ones_like(owners), moments.rows, None, shared, trust)
    return plain, own, from_edges(directed, bidirected & np.outer(first, first))


def _linked(directed: Array, hidden: Array) -> Array:
    loads = hidden.astype(np.float32)
    return (directed | directed.T | (loads.T @ loads > 0)) & ~np.eye(len(directed), dtype=bool)


def _with_scales(
    moments: Moments, rules: Rules, g: Graph, model: Refined | None
) -> tuple[Array, Array] | None:
    """Another start, if the graph has a tangle that a few common factors would explain.

    The items of a questionnaire's scale make one, and local trials seldom undo it. The start is a
    graph without its edges, and loadings that give each item the factor that it is nearest to.
    """
    directed, bidirected = to_edges(g)
    linked = directed | directed.T | bidirected
    if model is not None:
        linked |= _linked(model.directed, model.hidden)
    busy = np.flatnonzero(linked.sum(axis=0) > _TRIANGLES)
    if len(busy) < _FEWEST_ITEMS:
        return None
    near = linked[np.ix_(busy, busy)].astype(np.float32)
    items = busy[(near @ near * near >= _TRIANGLES).any(axis=0)]
    if len(items) < _FEWEST_ITEMS:
        return None
    sizes, axes = np.linalg.eigh(moments.correlation[np.ix_(items, items)])
    shares = (axes * np.sqrt(np.abs(sizes)))[:, sizes > 1]  # [item, factor]
    if not 0 < _ITEMS_A_FACTOR * shares.shape[1] <= len(items):
        return None
    rest, pivots = shares, []
    for _ in range(shares.shape[1]):  # the items that differ most stand for the factors
        pivots.append(int((rest**2).sum(axis=1).argmax()))
        axis = rest[pivots[-1]] / np.linalg.norm(rest[pivots[-1]])
        rest = rest - np.outer(rest @ axis, axis)
    along = shares @ np.linalg.inv(shares[pivots])
    nearest, loadings = np.abs(along).argmax(axis=1), np.zeros((len(pivots), moments.size))
    signs = np.sign(along[np.arange(len(items)), nearest])
    loadings[nearest, items] = (0.9 * signs * np.linalg.norm(shares, axis=1)).round(6)
    loadings[:, rules.required.any(axis=0)] = 0.0
    directed, bidirected = directed.copy(), bidirected.copy()
    directed[:, items], bidirected[np.ix_(items, items)] = rules.required[:, items], False
    return from_edges(directed, bidirected), loadings


def with_hidden_causes(
    moments: Moments,
    rules: Rules,
    g: Graph,
    fit: float,
    penalty: float,
    heat: float,
    seed: int,
    signals: Signals,
) -> Found:
    """The refined model, projected; or `g`, whose discrepancy is `fit`, if that is better."""
    columns, start = moments, g
    if not moments.is_plain:
        columns, rules, start = _by_columns(moments, rules, g)
        fit = fit_graph(columns, start, tolerance=1e-3, sweeps=12).discrepancy
    score, stream = plain_score(columns, start, fit, penalty), np.array([seed])
    model = refine(columns, rules.bits, start, score, penalty, heat, stream, signals)
    if (scales := _with_scales(columns, rules, start, model)) is not None:
        score = score if model is None else model.score
        start, loadings = scales
        better = refine(columns, rules.bits, start, score, penalty, heat, stream, signals, loadings)
        model = better or model
    if model is None:
        return Found(g)
    directed, hidden, score = model
    if not moments.is_plain:
        starts = moments.offsets[:-1]
        directed = directed[np.ix_(starts, starts)]
        hidden = np.logical_or.reduceat(hidden, starts, axis=1)
    loads = hidden.astype(np.float32)
    shared = loads.T @ loads > 0
    np.fill_diagonal(shared, False)
    refined = from_edges(directed, shared)
    close(refined, new_spare(moments.size))
    return Found(refined, Refined(directed, hidden, score))
